"""Any simple controller, described in the configuration: a level, and lists of writes."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bridge import values
from bridge.chips.driver import ROUNDING, Driver, Options, Power
from bridge.chips.registers import Access, Register
from bridge.errors import InvalidValue

WIDEST_LEVEL = 16


class LevelField(NamedTuple):
    """Bits `high` to `low` of a register hold the level's bits from `from_bit` up."""

    register: int
    high: int = 7
    low: int = 0
    from_bit: int = 0

    @property
    def mask(self) -> int:
        return (2 << self.high) - (1 << self.low)

    def __str__(self) -> str:
        bits = f'bits = "{self.high}:{self.low}"'
        return f"{{ register = {self.register:#04x}, {bits}, from_bit = {self.from_bit} }}"


class Write(NamedTuple):
    register: int
    value: int
    mask: int = 0xFF

    def __str__(self) -> str:
        return f"[{', '.join(f'{part:#04x}' for part in self)}]"


def _bit_range(value: object) -> tuple[int, int]:
    bits = re.fullmatch(r"([0-7]):([0-7])", values.text(value))
    if not bits or bits[1] < bits[2]:
        raise InvalidValue(f'{values.brief(value)} is not a range of bits such as "7:2"')
    return int(bits[1]), int(bits[2])


def _level_field(value: object) -> LevelField:
    if not isinstance(value, dict):
        return LevelField(values.byte(value))
    parsers = {"register": values.byte, "bits": _bit_range, "from_bit": values.integer(0, 15)}
    given = {key: values.field(key, part, parsers) for key, part in value.items()}
    if "register" not in given:
        raise InvalidValue("each part needs a register")
    high, low = given.get("bits", (7, 0))
    return LevelField(given["register"], high, low, given.get("from_bit", 0))


def _level(value: object) -> tuple[LevelField, ...]:
    fields = values.list_of(_level_field, 1, 4)(value if isinstance(value, list) else [value])
    bits = sorted(f.from_bit + n for f in fields for n in range(f.high - f.low + 1))
    if bits != list(range(len(bits))) or len(bits) > WIDEST_LEVEL:
        raise InvalidValue(
            f"the parts must hold each bit of the level once, {WIDEST_LEVEL} at most; "
            "give from_bit for the higher ones"
        )
    if len({field.register for field in fields}) < len(fields):
        raise InvalidValue("each part needs a register of its own")
    return fields


def _write(value: object) -> Write:
    write = Write(*values.list_of(values.byte, 2, 3)(value))
    if write.value & ~write.mask:
        raise InvalidValue(f"{write} sets bits outside its mask")
    return write


_writes = values.list_of(_write, 0, 32)


def _all_ones(options: Options) -> int:
    return (1 << sum(field.mask.bit_count() for field in options["level"])) - 1


def _strengths(options: Options) -> range:
    """The lit codes, dimmest first, counted from dark whether or not the chip inverts them."""
    top, inverted = _all_ones(options), options.get("inverted", False)
    low, high = options.get("range", (0, top))
    if not low < high <= top:
        raise InvalidValue(f"range: give the lowest code, then the highest, which is {top} at most")
    if inverted:
        low, high = top - high, top - low
    return range(max(low, 1), high + 1)


class Custom(Driver):
    NAME = PART_NUMBER = "custom"
    ADDRESSES = ()
    OPTIONS = {
        "level": _level,
        "range": values.list_of(values.integer(0, 2**WIDEST_LEVEL - 1), 2, 2),
        "inverted": values.boolean,
        "readable": values.boolean,
        "startup": _writes,
        "on": _writes,
        "off": _writes,
    }
    POWERS_UP_LIT = True

    _power: Power | None = None  # what was last applied

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        if "level" not in options:
            raise InvalidValue("level: missing; name the register that holds the level")
        if bool(options.get("on")) < bool(options.get("off")):
            raise InvalidValue("on: missing; without it the light would stay off")
        for key in ("startup", "on", "off"):
            if not cls.readable(options) and any(w.mask != 0xFF for w in options.get(key, ())):
                raise InvalidValue(f"{key}: a mask needs readable = true")
        if not cls.readable(options):
            switched = {write.register for key in ("on", "off") for write in options.get(key, ())}
            if any(field.register in switched for field in options["level"]):
                raise InvalidValue("level: sharing a register with on or off needs readable = true")

        strengths = _strengths(options)
        top = int(strengths[-1] * ceiling + ROUNDING)
        # Between two writes, new low bits meet old high ones: the limit must hold for any of them.
        low_part = 1 << max(field.from_bit for field in options["level"])
        if ceiling < 1 and top >= low_part:
            top -= (top + 1) % low_part
        return [strength / strengths[-1] for strength in strengths if strength <= top]

    @classmethod
    def readable(cls, options: Options) -> bool:
        return bool(options.get("readable"))

    def configure(self, options: Options, ceiling: float) -> None:
        super().configure(options, ceiling)
        self._readable = self.readable(options)
        self._level: Sequence[LevelField] = options["level"]
        self._strengths = _strengths(options)
        self._invert = _all_ones(options) if options.get("inverted") else 0
        self._startup, self._on, self._off = (options.get(k, ()) for k in ("startup", "on", "off"))
        access = Access.READ_WRITE if self._readable else Access.WRITE
        self.registers.declare(
            [
                Register(w.register, "CONTROL", access)
                for w in (*self._startup, *self._on, *self._off)
            ]
            + [Register(f.register, "LEVEL", access, {"LEVEL": f.mask}) for f in self._level]
        )

    def inspect(self) -> float | None:
        if not self._readable or not self._holds(self._on):
            return None
        get = self.registers.get
        code = sum((get(f.register) & f.mask) >> f.low << f.from_bit for f in self._level)
        return (code ^ self._invert) / self._strengths[-1] or None

    def apply(self, setting: int, power: Power) -> None:
        lit = power is Power.ON
        # Without writes that switch it off, the dark code does.
        strength = self._strengths[setting] if lit or self._off else 0
        if not self.registers.careful:
            self._write_level(strength)
            return
        if lit:
            running = self._holds(self._on) if self._readable else self._power is Power.ON
            # Start-up writes to the level or the switch would blink a running chip at every poll.
            in_use = {part.register for part in (*self._level, *self._on)} if running else set()
            self._play(write for write in self._startup if write.register not in in_use)
        else:
            self._play(self._off)
        self._write_level(strength)
        if lit:
            self._play(self._on)
        self._power = power

    def _write_level(self, strength: int) -> None:
        registers, code = self.registers, strength ^ self._invert
        changed = False
        for field in self._level:
            bits = code >> field.from_bit << field.low & field.mask
            value = self._merged(Write(field.register, bits, field.mask))
            # Chips with a wide level latch it when its last part is written.
            if changed:
                registers.write(field.register, value)
            else:
                changed = registers.update(field.register, value)

    def _merged(self, write: Write) -> int:
        kept = self.registers.get(write.register) & ~write.mask if self._readable else 0
        return kept | write.value

    def _holds(self, writes: Iterable[Write]) -> bool:
        final = {(write.register, write.mask): write.value for write in writes}
        return all(self.registers.get(at) & mask == value for (at, mask), value in final.items())

    def _play(self, writes: Iterable[Write]) -> None:
        sequence = list(writes)
        if not self._readable or not self._holds(sequence):
            for write in sequence:  # unchecked, as command bits often clear themselves
                self.registers.write(write.register, self._merged(write), check=False)

    def notes(self) -> list[str]:
        return [] if self._readable else ["the level is remembered, not read"]
