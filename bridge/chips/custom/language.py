"""The keys that describe a chip, and their values. Each prints as the TOML that gives it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from bridge.chips.registers import Transfer, register_address, shown_address, shown_bytes
from bridge.common import values
from bridge.common.errors import InvalidValue

WIDEST_LEVEL = 24
NO_REGISTER = -1  # stands for the one value of a chip that has no registers


def _inline(*pairs: str | None) -> str:
    return f"{{ {', '.join(filter(None, pairs))} }}"


def _transfer_key(transfer: Transfer) -> str | None:
    return None if transfer is Transfer.BYTE else f'transfer = "{transfer.value}"'


class LevelField(NamedTuple):
    """Bits `high` to `low` of a register hold the level's bits from `from_bit` up."""

    register: int
    high: int = 7
    low: int = 0
    from_bit: int = 0
    reversed: bool = False
    set: int = 0  # constant bits beside them
    transfer: Transfer = Transfer.BYTE

    @property
    def mask(self) -> int:
        return (2 << self.high) - (1 << self.low)

    @property
    def width(self) -> int:
        return self.high - self.low + 1

    def encode(self, code: int) -> int:
        """Return this field's part of a level's code, in its place in the register."""
        own_bits = (code >> self.from_bit) & (self.mask >> self.low)
        return (self._ordered(own_bits) << self.low) | self.set

    def decode(self, value: int) -> int:
        """Return the part of the level's code that a register's value holds."""
        return self._ordered((value & self.mask) >> self.low) << self.from_bit

    def _ordered(self, bits: int) -> int:
        return int(f"{bits:0{self.width}b}"[::-1], 2) if self.reversed else bits

    def __str__(self) -> str:
        return _inline(
            f"register = {shown_address(self.register)}" if self.transfer.addressed else None,
            f'bits = "{self.high}:{self.low}", from_bit = {self.from_bit}',
            "reversed = true" if self.reversed else None,
            f"set = {self.set:#04x}" if self.set else None,
            _transfer_key(self.transfer),
        )


class Write(NamedTuple):
    """A step that sets the bits of `mask` in a register."""

    register: int
    value: int
    mask: int = 0xFF
    transfer: Transfer = Transfer.BYTE
    clears: bool = False  # its bits clear themselves

    def __str__(self) -> str:
        register = shown_address(self.register)
        if self.transfer is Transfer.BYTE and not self.clears:
            return f"[{register}, {self.value:#04x}, {self.mask:#04x}]"
        return _inline(
            f"register = {register}, value = {self.value:#06x}, mask = {self.mask:#06x}",
            _transfer_key(self.transfer),
            "clears = true" if self.clears else None,
        )


class Plain(NamedTuple):
    """A step that sends bytes as they are."""

    message: bytes

    def __str__(self) -> str:
        return _inline(f"bytes = {shown_bytes(self.message)}")


class Wait(NamedTuple):
    """A step that pauses."""

    ms: float

    def __str__(self) -> str:
        return _inline(f"wait_ms = {values.shown(self.ms)}")


class Bits(NamedTuple):
    """Some bits of a register that belong to the board, for the key `keep`."""

    register: int
    mask: int = 0xFF
    fallback: int = 0  # for bits that are all found clear

    def __str__(self) -> str:
        if self.fallback:
            return f"[{self.register:#04x}, {self.mask:#04x}, {self.fallback:#04x}]"
        return f"[{self.register:#04x}, {self.mask:#04x}]"


class FaultBits(NamedTuple):
    """The bits of a register that signal a fault, and the words that describe the fault."""

    register: int
    mask: int
    words: str

    def __str__(self) -> str:
        return f"[{self.register:#04x}, {self.mask:#04x}, {values.shown(self.words)}]"


class Identity(NamedTuple):
    """The values that an ID register may hold."""

    register: int
    values: tuple[int, ...]
    mask: int = 0xFF

    def __str__(self) -> str:
        listed = ", ".join(f"{value:#04x}" for value in self.values)
        return _inline(
            f"register = {self.register:#04x}, values = [{listed}], mask = {self.mask:#04x}"
        )


class Code(NamedTuple):
    """One code of a chip, with its light, as the setting `codes` lists them."""

    code: int
    percent: float

    def __str__(self) -> str:
        return f"[{self.code}, {self.percent!r}]"


Step = Write | Plain | Wait


def writes_of(*sequences: Iterable[Step]) -> Iterator[Write]:
    """Yield the steps that are writes."""
    return (step for steps in sequences for step in steps if isinstance(step, Write))


def messages_of(*sequences: Iterable[Step]) -> list[bytes]:
    """Return the bytes of the steps that are plain."""
    return [step.message for steps in sequences for step in steps if isinstance(step, Plain)]


_word = values.integer(0, 0xFFFF)
_code = values.integer(0, 2**WIDEST_LEVEL - 1)


def _byte(value: object) -> int:
    if type(value) is int and 0xFF < value < 2**32:
        raise InvalidValue(f"{value:#x} is over 0xff, and these are bytes only")
    return values.byte(value)


def _address(value: object) -> int:
    if type(value) is int and 0xFF < value < 2**32:
        raise InvalidValue(f"{value:#x} is over 0xff; list an address's bytes, as in [0x03, 0x50]")
    parts = values.list_of(_byte, 1, 4)(value if isinstance(value, list) else [value])
    return register_address(bytes(parts))


def _table(value: object, parsers: Mapping[str, values.Parser[Any]], *required: str) -> Any:
    """Parse an inline table."""
    if not isinstance(value, dict):
        raise InvalidValue(f"{values.brief(value)} is not a table in {{ }}")
    given = {key: values.field(key, part, parsers) for key, part in value.items()}
    for key in required:
        if key not in given:
            raise InvalidValue(f"{key}: missing")
    return given


def _transfer(value: object) -> Transfer:
    return Transfer(values.one_of(*(transfer.value for transfer in Transfer))(value))


def _bit_range(value: object) -> tuple[int, int]:
    text = values.shown(value) if isinstance(value, int) else values.text(value)
    bits = re.fullmatch(r"([0-9]|1[0-5])(?::([0-9]|1[0-5]))?", text)
    if not bits or int(bits[1]) < int(bits[2] or 0):
        raise InvalidValue(f'{values.brief(value)} is not a bit, or a range of bits such as "7:2"')
    return int(bits[1]), int(bits[2] or bits[1])


def _level_field(value: object) -> LevelField:
    if not isinstance(value, dict):
        return LevelField(_address(value))
    given = _table(
        value,
        {
            "register": _address,
            "bits": _bit_range,
            "from_bit": values.integer(0, WIDEST_LEVEL - 1),
            "reversed": values.boolean,
            "set": _word,
            "transfer": _transfer,
        },
    )
    transfer = given.get("transfer", Transfer.BYTE)
    if transfer.addressed != ("register" in given):
        needs = "a register" if transfer.addressed else "no register with this transfer"
        raise InvalidValue(f"each field needs {needs}")
    high, low = given.pop("bits", (transfer.all_ones.bit_length() - 1, 0))
    field = LevelField(given.pop("register", NO_REGISTER), high, low, **given)
    if field.mask | field.set > transfer.all_ones:
        raise InvalidValue(f'{field} is wider than a byte; give it transfer = "word"')
    if field.mask & field.set:
        raise InvalidValue(f"set: {field.set:#04x} overlaps the level's bits")
    return field


def _level(value: object) -> tuple[LevelField, ...]:
    fields = values.list_of(_level_field, 1, 8)(value if isinstance(value, list) else [value])
    spans = {(field.from_bit, field.width) for field in fields}  # equal ones are copies
    bits = sorted(first + n for first, width in spans for n in range(width))
    if bits != list(range(len(bits))) or len(bits) > WIDEST_LEVEL:
        raise InvalidValue(
            f"the fields must hold each bit of the level, {WIDEST_LEVEL} at most, and not overlap; "
            "give from_bit for the higher ones"
        )
    if len({field.register for field in fields}) < len(fields):
        raise InvalidValue("each field needs a register of its own")
    return fields


_WRITE_KEYS: dict[str, values.Parser[Any]] = {
    "register": _address,
    "value": _word,
    "mask": _word,
    "transfer": _transfer,
    "clears": values.boolean,
    # These two are parsed elsewhere, and are here so that a misspelling gets its hint.
    "wait_ms": _word,
    "bytes": _word,
}


def _step(value: object) -> Step:
    if not isinstance(value, dict):
        register, *rest = values.list_of(lambda part: part, 2, 3)(value)
        numbers: list[Any] = [_byte(number) for number in rest]
        write = Write(_address(register), *numbers)
    elif "bytes" in value:
        return Plain(bytes(_table(value, {"bytes": values.list_of(_byte, 1, 32)})["bytes"]))
    elif "wait_ms" in value:
        wait = values.duration(values.TimeUnit.MILLISECONDS, 0, 500)
        return Wait(_table(value, {"wait_ms": wait})["wait_ms"])
    else:
        given = _table(value, _WRITE_KEYS, "register", "value")
        transfer = given.get("transfer", Transfer.BYTE)
        write = Write(**{"mask": transfer.all_ones, **given})
        if not transfer.addressed or write.mask > transfer.all_ones:
            raise InvalidValue(f'transfer: "{transfer.value}" cannot carry this write')
    if write.value & ~write.mask:
        raise InvalidValue(f"{write} sets bits outside its mask")
    return write


def _steps(value: object) -> tuple[Step, ...]:
    steps = values.list_of(_step, 0, 32)(value)
    if sum(step.ms for step in steps if isinstance(step, Wait)) > 500:
        raise InvalidValue("waits for over 500 ms in all, which would hold up its bus")
    return steps


def _bits(value: object) -> Bits:
    bits = Bits(*values.list_of(_byte, 1, 3)(value if isinstance(value, list) else [value]))
    if bits.fallback & ~bits.mask:
        raise InvalidValue(f"{bits} sets bits outside its mask")
    return bits


def _condition(value: object) -> Write:
    values.list_of(lambda part: part, 2, 3)(value)  # which refuses a table, such as a wait
    step = _step(value)
    assert isinstance(step, Write)
    return step


def _fault(value: object) -> FaultBits:
    register, mask, words = values.list_of(lambda part: part, 3, 3)(value)
    return FaultBits(_byte(register), values.integer(1, 0xFF)(_byte(mask)), values.text(words))


def _identity(value: object) -> Identity | bool:
    if value is False:
        return False
    listed = values.list_of(_byte, 1, 16)
    parsers = {"register": _byte, "values": listed, "mask": _byte}
    return Identity(**_table(value, parsers, "register", "values"))


def _codes(value: object) -> tuple[Code, ...]:
    rows = values.list_of(lambda row: row, 2, 256)(value)
    if any(isinstance(row, list) for row in rows):
        pairs = map(values.list_of(lambda part: part, 2, 2), rows)
        codes = [Code(_code(code), values.percent(1e-6)(light)) for code, light in pairs]
    else:
        codes = [Code(_code(row), 100 * (n + 1) / len(rows)) for n, row in enumerate(rows)]
    lights = [code.percent for code in codes]
    if lights != sorted(set(lights)) or len({code.code for code in codes}) < len(codes):
        raise InvalidValue("give each code once, from the dimmest to the brightest")
    return tuple(codes)


def _never(value: object) -> tuple[int, ...]:
    low, high = values.list_of(_byte, 2, 2)(value)
    if low > high:
        raise InvalidValue("give the lowest byte, then the highest")
    return low, high


SEQUENCES = ("hold", "board", "startup", "before_level", "after_level", "on", "off")
AROUND_A_LEVEL = ("before_level", "after_level")

OPTIONS: dict[str, values.Parser[Any]] = {
    "level": _level,
    "range": values.list_of(_code, 2, 2),
    "inverted": values.boolean,
    "readable": values.boolean,
    "startup": _steps,
    "on": _steps,
    "off": _steps,
    "exponential": values.number(2, 1_000_000),
    "codes": _codes,
    "read_level": _level,
    "buttons": values.boolean,
    "after_level": _steps,
    "hold": _steps,
    "board": _steps,
    "keep": values.list_of(_bits, 0, 32),
    "at_shutdown": values.list_of(_byte, 0, 32),
    "id": _identity,
    "faults": values.list_of(_fault, 0, 32),
    "never": _never,
    "needs": values.list_of(_fault, 0, 32),
    "dark_if": values.list_of(_condition, 0, 32),
    "dimmest": values.number(0, 99),
    "set_up_once": values.boolean,
    "before_level": _steps,
    "dark_code": _code,
    "wears": values.boolean,
}
