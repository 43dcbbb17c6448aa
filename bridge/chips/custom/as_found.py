"""What firmware left in a described chip, and putting that back."""

from bridge.chips.custom import steps
from bridge.chips.custom.ladder import Ladder
from bridge.chips.driver import THIS_BOOT, Options
from bridge.chips.registers import Registers

DARK = f"{THIS_BOOT}dark"


class AsFound:
    """Keeps the registers of `at_shutdown` in the driver's memory, until the next reboot."""

    def __init__(self, registers: Registers, options: Options, memory: dict[str, int]) -> None:
        self._registers = registers
        self._options = options
        self._memory = memory
        self._keys = {at: f"{THIS_BOOT}{at:02x}" for at in options.get("at_shutdown", ())}

    @property
    def noted(self) -> bool:
        """Whether the firmware's register values have been recorded, and so can be restored."""
        return bool(self._keys) and all(key in self._memory for key in self._keys.values())

    @property
    def dark(self) -> bool:
        """Whether restoring the registers as they were found would put the light out."""
        return bool(self._memory.get(DARK))

    def note(self, code_is_dark: bool) -> None:
        """Record the registers' values, unless that has been done in this boot."""
        if self._keys and DARK not in self._memory:
            self._memory[DARK] = int(self._was_dark(code_is_dark))
        for at, key in self._keys.items():
            if key not in self._memory:
                self._memory[key] = self._registers.get(at)

    def put_back(self, ladder: Ladder) -> None:
        """Write the noted registers, with the level within the limit."""
        registers = self._registers
        hold = self._options.get("hold", ())
        found = {at: self._memory[key] for at, key in self._keys.items()}
        self._limit_the_level(found, ladder)
        registers.forget()
        if all(registers.get(at) == value for at, value in found.items()):
            return
        held = {at: registers.get(at) for at in steps.outcome(hold) if at not in found}
        steps.play(registers, hold)
        for at, value in (found | held).items():
            registers.write(at, value, check=False)

    def _limit_the_level(self, found: dict[int, int], ladder: Ladder) -> None:
        fields = [field for field in self._options["level"] if field.register in found]
        brightest = 0  # of the copies, where the chip has several
        for field in fields:
            brightest |= field.decode(found[field.register])
        light = min(ladder.light(brightest) or 0, 1)
        if light > ladder.ceiling:
            for field in fields:
                highest_allowed = field.encode(ladder.code(-1))
                found[field.register] = (found[field.register] & ~field.mask) | highest_allowed

    def _was_dark(self, code_is_dark: bool) -> bool:
        options = self._options
        signs_of_dark = [[write] for write in options.get("dark_if", ())]
        if options.get("off"):
            signs_of_dark.insert(0, options["off"])
        if any(self._was_found(steps.outcome(sign)) for sign in signs_of_dark):
            return True
        # The level's code counts only where the chip took its level from the bus.
        bus_mode = steps.outcome(options.get("startup", ())) | steps.outcome(options.get("on", ()))
        return code_is_dark and self._was_found(bus_mode)

    def _was_found(self, bits: dict[int, steps.Masked]) -> bool:
        """Whether the registers held these bits when they were found.

        An earlier run, of a release that did not judge darkness, may have noted the values.
        """
        for at, (mask, value) in bits.items():
            found = self._memory.get(self._keys.get(at, ""), self._registers.get(at))
            if (found & mask) != value:
                return False
        return True
