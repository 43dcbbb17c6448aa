"""The one driver for every described chip: `custom` entries, the catalogue, and users' files."""

from collections.abc import Sequence
from typing import NamedTuple

from bridge.chips.custom import checks, description, steps
from bridge.chips.custom.as_found import AsFound
from bridge.chips.custom.ladder import Ladder
from bridge.chips.custom.language import OPTIONS, Identity, LevelField, Step, Write
from bridge.chips.custom.setup import SetUp
from bridge.chips.driver import Driver, Options, Power
from bridge.chips.registers import Mismatch, Registers
from bridge.common.faults import Fault, code_for
from bridge.common.notes import AnyNote

ID_ATTEMPTS = 3  # some microcontrollers garble a read now and then


def read_identity(registers: Registers, identity: Identity) -> tuple[bool, int]:
    """Return whether the ID register holds one of its values, and what it read."""
    for _ in range(ID_ATTEMPTS):
        found = registers.read(identity.register)
        if (found & identity.mask) in identity.values:
            return True, found
    return False, found


class _Left(NamedTuple):
    """The code and the power state that were last written to the chip."""

    code: int | None
    switched_on: bool


class Custom(Driver):
    """Drives a chip from its options. A readable chip is set up only when it needs to be."""

    NAME = "custom"
    PART_NUMBER = NAME
    TITLE = "Any simple chip, described in its own entry"
    ADDRESSES = ()
    OPTIONS = OPTIONS
    POWERS_UP_LIT = True

    _code: int | None = None  # on the chip, as far as we know
    _left: _Left | None = None
    _lost = False  # that has changed behind our back, and no set-up has followed yet
    _rejected: tuple[int, int] | None = None  # a code that was read after another was written
    _is_set_up = False  # of a chip that cannot be asked
    _switch_fails = False
    _stays_lit = False  # it takes the dark code for its dimmest

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        checks.check(options)
        ladder = Ladder(options, ceiling)
        checks.check_limit(options, ladder)
        return ladder.lights

    @classmethod
    def wears(cls, options: Options) -> bool:
        return bool(options.get("wears"))

    @classmethod
    def readable(cls, options: Options) -> bool:
        return bool(options.get("readable"))

    def configure(self, options: Options, ceiling: float) -> None:
        if options != getattr(self, "options", None):
            checks.check(options)
            self.registers.declare(
                description.registers(options),
                description.never(options),
                description.messages(options),
            )
            self._set_up = SetUp(self.registers, options, self.memory)
            self._as_found = AsFound(self.registers, options, self.memory)
            self._left = None
            self._is_set_up = False
        self.options = options
        self.ceiling = ceiling
        self._ladder = Ladder(options, ceiling)
        self.lights = self._ladder.lights
        self._readable = self.readable(options)
        self._level: Sequence[LevelField] = options["level"]
        self._on = options.get("on", ())
        self._off = options.get("off", ())
        self._level_lights_it = description.level_lights_it(options)
        self._wears = self.wears(options)

    @property
    def identifies(self) -> bool:
        return isinstance(self.options.get("id"), Identity)

    def wrong_identity(self) -> str | None:
        identity = self.options.get("id")
        if not isinstance(identity, Identity):
            return None
        right, found = read_identity(self.registers, identity)
        if right:
            return None
        listed = " or ".join(f"{value:#04x}" for value in identity.values)
        return f"its ID register {identity.register:#04x} reads {found:#04x}, not {listed}"

    def inspect(self) -> float | None:
        self.moved = False
        self._code = None
        if not self._readable:
            return None
        self._code = self._read_level()
        light = self._ladder.light(self._listed(self._code)) if self._switched_on() else None
        if self._left and self._left != _Left(self._code, self._switched_on()):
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
        if self._wears and not self._readable and self._is_as_left(code, lit):
            self._is_set_up &= power is not Power.SLEEP
            return
        if self.registers.careful:
            self._takes_levels = lit or not self._level_lights_it
            if self._readable:
                self._bring_up(code, power)
            else:
                self._bring_up_blind(code, power)
        elif self._takes_levels:
            self._write_level(code)
        switched_on = self._switched_on() if self._readable else lit
        self._left = _Left(self._code, switched_on)

    def distrust(self) -> None:
        self._is_set_up = False
        if self._wears and not self._readable:
            self._left = None

    def _is_as_left(self, code: int, lit: bool) -> bool:
        """Whether the last `apply` has already written this code and power state."""
        left = self._left
        if not left or left.switched_on != lit:
            return False
        return left.code == code or not self._takes_levels

    def _listed(self, code: int) -> int:
        """Round a code to the nearest usable one, if the chip has buttons of its own.

        A chip's own buttons may choose codes that lie between ours.
        """
        return self._ladder.nearest(code) if self.options.get("buttons") else code

    def _bring_up(self, code: int, power: Power) -> None:
        registers = self.registers
        if not self._left:  # a chip that a restart finds as it should be has not reset
            self._lost |= self._code != code or not self._switched_on()
        needed = self._set_up.needed(self._lost)
        if power is not Power.ON and self._off:
            self._switch_off(code, needed)
            return
        if needed:
            self._set_up.run(lambda: self._write_level(code, self._read_level()))
        else:
            self._write_level(code)
        on = steps.outcome(self._on)
        if not steps.holds(registers, on):
            steps.play(registers, self._on)
            registers.forget()
            self._set_up.restore_the_board()  # waking may have reloaded the chip's defaults
        self._switch_fails = not steps.holds(registers, on)
        if needed:
            self._set_up.learn()
        self._lost = False

    def _switch_off(self, code: int, needs_set_up: bool) -> None:
        """Switch the chip off, and put off any set-up.

        A set-up could light it, so that waits until it is switched on again.
        """
        if not steps.holds(self.registers, steps.outcome(self._off)):
            steps.play(self.registers, self._off)
        if needs_set_up:
            self._takes_levels = False
        else:
            self._lost = False
        if self._takes_levels:
            self._write_level(code)
        else:
            self._code = self._read_level()

    def _bring_up_blind(self, code: int, power: Power) -> None:
        """Set up a chip that cannot be read.

        A reset cannot be seen, so every check writes all that is safe to repeat.
        """
        again = not (self._is_set_up and self.options.get("set_up_once"))
        running = bool(self._left and self._left.switched_on)
        was_off = bool(self._off) and not running
        if power is not Power.ON:
            steps.play(self.registers, self._off)
        elif again:
            steps.play(self.registers, self._blind_set_up(running), may_reset=True)
        if self._takes_levels:
            self._write_level(code)
        if power is Power.ON and (again or was_off):
            steps.play(self.registers, self._on)
        if power is not Power.OFF:
            self._is_set_up = power is Power.ON

    def _blind_set_up(self, running: bool) -> list[Step]:
        whole = [*self.options.get("board", ()), *self.options.get("startup", ())]
        if not running:
            return whole
        # These would blink a running chip, and what follows overwrites them anyway.
        in_use = {field.register for field in self._level} | steps.outcome(self._on).keys()
        return [step for step in whole if not (isinstance(step, Write) and step.register in in_use)]

    def _switched_on(self) -> bool:
        """Whether the chip's registers say that it is on.

        A chip that only its level switches on is off while it holds `off`.
        """
        if self._off and not self._on:
            return not steps.holds(self.registers, steps.outcome(self._off))
        return steps.holds(self.registers, steps.outcome(self._on))

    def _read_level(self) -> int:
        """Read the code. Copies that disagree give the dark one, so that all are written again."""
        fields = self.options.get("read_level", self._level)
        parts = {
            (field.from_bit, field.decode(self.registers.get(field.register))) for field in fields
        }
        if len(parts) > len({field.from_bit for field in fields}):
            return self._ladder.dark
        return sum(bits for _, bits in parts)

    def _write_level(self, code: int, held: int | None = None) -> None:
        """Write the fields that differ. `held` is a newer reading than `_code`."""
        registers = self.registers
        if held is None:
            held = self._code
        read_elsewhere = "read_level" in self.options  # so the cache says nothing of the level
        if read_elsewhere and held == code:
            self._code = code
            return
        if self._wears and held is not None and self._rejected == (held, code):
            raise Mismatch.of("the level", held, code)  # each retry would be one more store
        fields = self._level
        if held is not None and registers.careful and self._too_bright(held):
            # New low bits must not meet high ones that are over the limit already.
            highest_first = sorted(fields, key=lambda field: -field.from_bit)
            fields = (*highest_first[:-1], *fields)
        self._code = None
        changed = False
        for field in fields:
            mask = field.mask | field.set
            value = steps.merged(registers, field.register, field.encode(code), mask)
            # Chips with a wide level latch it when its last field is written.
            if not (changed or read_elsewhere) and registers.known(field.register) == value:
                continue
            if not changed:
                self.stores += self._wears
                steps.play(registers, self.options.get("before_level", ()))
            registers.write(field.register, value, check=False)
            changed = True
        if changed:
            steps.play(registers, self.options.get("after_level", ()))
            if registers.careful and self._readable:
                code = self._read_back(code)
        self._code = code

    def _read_back(self, code: int) -> int:
        """Read the chip's code after a write, and raise Mismatch if the write did not take."""
        self.registers.forget()
        found = self._read_level()
        if code == self._ladder.dark:
            self._stays_lit = found == self._ladder.code(0)
            if self._stays_lit:
                return found
        self._rejected = None if found == code else (found, code)
        if self._rejected:
            raise Mismatch.of("the level", found, code)
        return found

    def _too_bright(self, code: int) -> bool:
        split = any(field.from_bit for field in self._level)
        return split and (self._ladder.light(code) or 0) > self.lights[-1]

    def faults(self, lit: bool) -> list[Fault]:
        if not lit:
            return []
        faults = self.options.get("faults", ())
        addresses = dict.fromkeys(fault.register for fault in faults)
        found = {at: self.registers.read(at) for at in addresses}  # once, as a read may clear it
        needs = self.options.get("needs", ())
        unmet = [words for at, mask, words in needs if not self.registers.get(at) & mask]
        reports = [Fault(code_for(words), words) for words in unmet]
        for at, mask, words in faults:
            if found[at] & mask and mask.bit_count() > 1:
                detail = f"({at:#04x} reads {found[at]:#04x})"
                reports.append(Fault(code_for(words), f"{words} {detail}"))
            elif found[at] & mask:
                reports.append(Fault(code_for(words), words))
        return reports

    @property
    def owes_registers(self) -> bool:
        return self._as_found.noted

    @property
    def found_dark(self) -> bool:
        return self._as_found.dark

    def hand_back(self) -> None:
        self._as_found.put_back(self._ladder)

    def notes(self) -> list[AnyNote]:
        if not self._readable:
            return ["the level is remembered, not read"]
        notes = self._set_up.notes()
        if self._switch_fails:
            notes.append("the writes of `on` do not read back, so the light may be off")
        if self._stays_lit:
            notes.append("this chip does not go dark, so off is its dimmest light")
        if self._ladder.over_the_limit:
            notes.append("even this chip's dimmest light is above max_output")
        return notes
