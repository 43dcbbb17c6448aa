"""The one driver for every described chip: `custom` entries, the catalogue, and users' files."""

from collections.abc import Sequence

from bridge.chips.custom import description, steps
from bridge.chips.custom.as_found import AsFound
from bridge.chips.custom.ladder import Ladder
from bridge.chips.custom.language import OPTIONS, Identity, LevelField, Wait, writes_of
from bridge.chips.custom.setup import SetUp
from bridge.chips.driver import Driver, Options, Power
from bridge.chips.registers import Mismatch, Registers

ID_ATTEMPTS = 3  # some microcontrollers garble a read now and then


def read_identity(registers: Registers, identity: Identity) -> tuple[bool, int]:
    """Whether the ID register holds one of its values, and what it read."""
    for _ in range(ID_ATTEMPTS):
        if (found := registers.read(identity.register)) & identity.mask in identity.values:
            return True, found
    return False, found


class Custom(Driver):
    NAME = PART_NUMBER = "custom"
    TITLE = "Any simple chip, described in its own entry"
    ADDRESSES = ()
    OPTIONS = OPTIONS
    POWERS_UP_LIT = True

    _code: int | None = None  # on the chip, as far as we know
    _left: tuple[int | None, bool] | None = None  # the code and the switch, as we left them
    _lost = False  # they have changed behind our back, and no set-up has followed yet
    _is_set_up = False  # of a chip that cannot be asked
    _switch_fails = False
    _stays_lit = False  # it takes the dark code for its dimmest

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        description.check(options)
        return Ladder(options, ceiling).lights

    @classmethod
    def readable(cls, options: Options) -> bool:
        return bool(options.get("readable"))

    def configure(self, options: Options, ceiling: float) -> None:
        if options != getattr(self, "options", None):
            description.check(options)
            self.registers.declare(description.registers(options), description.never(options))
            self._set_up = SetUp(self.registers, options, self.memory)
            self._as_found = AsFound(self.registers, options, self.memory)
            self._left, self._is_set_up = None, False
        self.options, self.ceiling = options, ceiling
        self._ladder = Ladder(options, ceiling)
        self.lights = self._ladder.lights
        self._readable = self.readable(options)
        self._level: Sequence[LevelField] = options["level"]
        self._on, self._off = options.get("on", ()), options.get("off", ())
        bits = description.level_bits(options)
        self._level_lights_it = description.overlaps(writes_of(self._off), bits)

    def wrong_identity(self) -> str | None:
        if isinstance(identity := self.options.get("id"), Identity):
            right, found = read_identity(self.registers, identity)
            if not right:
                listed = " or ".join(f"{value:#04x}" for value in identity.values)
                return f"its ID register {identity.register:#04x} reads {found:#04x}, not {listed}"
        return None

    def inspect(self) -> float | None:
        self.moved, self._code = False, None
        if not self._readable:
            return None
        self._code = self._read_level()
        light = self._ladder.light(self._listed(self._code)) if self._switched_on() else None
        if self._left and self._left != (self._code, self._switched_on()):
            self.moved = bool(self.options.get("buttons") and light and self._set_up.intact)
            self._lost |= not self.moved
        self._set_up.note_the_board(self._lost or light is None)
        self._as_found.note(self._code == self._ladder.dark)
        return light if self._set_up.intact else None

    def apply(self, setting: int, power: Power) -> None:
        lit = power is Power.ON
        # Without writes that switch it off, the dark code does.
        code = self._ladder.code(setting) if lit or self._off else self._ladder.dark
        if self._code is not None and self._listed(self._code) == code:
            code = self._code
        if self.registers.careful:
            self._takes_levels = lit or not self._level_lights_it
            (self._bring_up if self._readable else self._bring_up_blind)(code, power)
        elif self._takes_levels:
            self._write_level(code)
        switched_on = self._switched_on() if self._readable else lit
        self._left = self._code, switched_on

    def distrust(self) -> None:
        self._is_set_up = False

    def _listed(self, code: int) -> int:
        """A chip's own buttons may choose codes that lie between ours."""
        return self._ladder.nearest(code) if self.options.get("buttons") else code

    def _bring_up(self, code: int, power: Power) -> None:
        registers = self.registers
        if not self._left:  # a chip that a restart finds as it should be has not reset
            self._lost |= self._code != code or not self._switched_on()
        needed = self._set_up.needed(self._lost)
        if power is not Power.ON and self._off:
            if not steps.holds(registers, steps.outcome(self._off)):
                steps.play(registers, self._off)
            self._takes_levels &= not needed
            self._lost &= needed
            if self._takes_levels:
                self._write_level(code)
            else:
                self._code = self._read_level()
            return

        if needed:
            self._set_up.run(lambda: self._write_level(code, self._read_level()))
        else:
            self._write_level(code)
        if not steps.holds(registers, on := steps.outcome(self._on)):
            steps.play(registers, self._on)
            registers.forget()
            self._set_up.restore_the_board()  # waking may have reloaded the chip's defaults
        self._switch_fails = not steps.holds(registers, on)
        if needed:
            self._set_up.learn()
        self._lost = False

    def _bring_up_blind(self, code: int, power: Power) -> None:
        """A reset cannot be seen, so every check writes all that is safe to repeat."""
        again = not (self._is_set_up and self.options.get("set_up_once"))
        was_off = bool(self._off) and not (self._left and self._left[1])
        if power is not Power.ON:
            steps.play(self.registers, self._off)
        elif again:
            start = (*self.options.get("board", ()), *self.options.get("startup", ()))
            if self._left and self._left[1]:
                # These would blink a running chip, and what follows overwrites them anyway.
                in_use = {field.register for field in self._level} | steps.outcome(self._on).keys()
                start = tuple(s for s in start if isinstance(s, Wait) or s.register not in in_use)
            steps.play(self.registers, start, may_reset=True)
        if self._takes_levels:
            self._write_level(code)
        if power is Power.ON and (again or was_off):
            steps.play(self.registers, self._on)
        if power is not Power.OFF:
            self._is_set_up = power is Power.ON

    def _switched_on(self) -> bool:
        """A chip that only its level switches on is off while it holds `off`."""
        if self._off and not self._on:
            return not steps.holds(self.registers, steps.outcome(self._off))
        return steps.holds(self.registers, steps.outcome(self._on))

    def _read_level(self) -> int:
        """Copies that disagree give a code that is neither's, so that all are written again."""
        fields = self.options.get("read_level", self._level)
        parts = {
            (field.from_bit, field.decode(self.registers.get(field.register))) for field in fields
        }
        if len(parts) > len({field.from_bit for field in fields}):
            return self._ladder.dark
        return sum(bits for _, bits in parts)

    def _write_level(self, code: int, held: int | None = None) -> None:
        registers = self.registers
        held = self._code if held is None else held
        if "read_level" in self.options and held == code:
            self._code = code
            return
        fields = self._level
        if held is not None and registers.careful and self._too_bright(held):
            # New low bits must not meet high ones that are over the limit already.
            fields = (*sorted(fields, key=lambda field: -field.from_bit)[:-1], *fields)
        self._code, changed = None, "read_level" in self.options
        for field in fields:
            value = steps.merged(
                registers, field.register, field.encode(code), field.mask | field.set
            )
            # Chips with a wide level latch it when its last part is written.
            if changed or registers.known(field.register) != value:
                registers.write(field.register, value, check=False)
                changed = True
        if changed:
            steps.play(registers, self.options.get("after_level", ()))
        if changed and registers.careful and self._readable:
            registers.forget()
            found = self._read_level()
            if code == self._ladder.dark:
                self._stays_lit = found == self._ladder.code(0)
            if found != code and not (code == self._ladder.dark and self._stays_lit):
                raise Mismatch.of("the level", found, code)
            code = found
        self._code = code

    def _too_bright(self, code: int) -> bool:
        split = any(field.from_bit for field in self._level)
        return split and (self._ladder.light(code) or 0) > self.lights[-1]

    def faults(self, lit: bool) -> list[str]:
        faults = self.options.get("faults", ()) if lit else ()
        found = {at: self.registers.read(at) for at in dict.fromkeys(f.register for f in faults)}
        needs = self.options.get("needs", ()) if lit else ()
        return [words for at, mask, words in needs if not self.registers.get(at) & mask] + [
            words + (f" ({at:#04x} reads {found[at]:#04x})" if mask.bit_count() > 1 else "")
            for at, mask, words in faults
            if found[at] & mask
        ]

    @property
    def owes_registers(self) -> bool:
        return self._as_found.noted

    @property
    def found_dark(self) -> bool:
        return self._as_found.dark

    def hand_back(self) -> None:
        self._as_found.put_back(self._ladder)

    def notes(self) -> list[str]:
        if not self._readable:
            return ["the level is remembered, not read"]
        switch = ["the writes of `on` do not read back, so the light may be off"]
        limit = ["even this chip's dimmest light is above max_output"]
        floor = ["this chip does not go dark, so off is its dimmest light"]
        return [
            *self._set_up.notes(),
            *switch * self._switch_fails,
            *floor * self._stays_lit,
            *limit * self._ladder.over_the_limit,
        ]
