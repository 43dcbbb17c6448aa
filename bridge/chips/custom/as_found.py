"""What firmware left in a described chip, and putting that back."""

from bridge.chips.custom import steps
from bridge.chips.custom.ladder import Ladder
from bridge.chips.driver import THIS_BOOT, Options
from bridge.chips.registers import Registers

DARK = f"{THIS_BOOT}dark"


class AsFound:
    def __init__(self, registers: Registers, options: Options, memory: dict[str, int]) -> None:
        self._registers = registers
        self._options = options
        self._memory = memory
        self._keys = {at: f"{THIS_BOOT}{at:02x}" for at in options.get("at_shutdown", ())}

    @property
    def noted(self) -> bool:
        return bool(self._keys) and all(key in self._memory for key in self._keys.values())

    @property
    def dark(self) -> bool:
        return bool(self._memory.get(DARK))

    def note(self, code_is_dark: bool) -> None:
        """Only the first look in a boot counts."""
        if self._keys and DARK not in self._memory:
            self._memory[DARK] = int(self._was_dark(code_is_dark))
        for at, key in self._keys.items():
            if key not in self._memory:
                self._memory[key] = self._registers.get(at)

    def put_back(self, ladder: Ladder) -> None:
        registers, hold = self._registers, self._options.get("hold", ())
        found = {at: self._memory[key] for at, key in self._keys.items()}
        fields = [field for field in self._options["level"] if field.register in found]
        brightest = {f.from_bit: 0 for f in fields}
        for field in fields:
            brightest[field.from_bit] |= field.decode(found[field.register])
        if min(ladder.light(sum(brightest.values())) or 0, 1) > ladder.ceiling:
            for field in fields:  # the limit holds to the last write
                top = field.encode(ladder.code(-1))
                found[field.register] = found[field.register] & ~field.mask | top
        registers.forget()
        if all(registers.get(at) == value for at, value in found.items()):
            return
        held = {at: registers.get(at) for at in steps.outcome(hold) if at not in found}
        steps.play(registers, hold)
        for at, value in (found | held).items():
            registers.write(at, value, check=False)

    def _was_dark(self, code_is_dark: bool) -> bool:
        options = self._options

        def holds(bits: dict[int, tuple[int, int]]) -> bool:
            # An earlier run, of a release that did not judge this, may have noted them.
            return all(
                self._memory.get(self._keys.get(at, ""), self._registers.get(at)) & mask == value
                for at, (mask, value) in bits.items()
            )

        signs = [options.get("off", ()), *([one] for one in options.get("dark_if", ()))]
        by_the_bus = steps.outcome(options.get("startup", ())) | steps.outcome(
            options.get("on", ())
        )
        return any(sign and holds(steps.outcome(sign)) for sign in signs) or (
            code_is_dark and holds(by_the_bus)
        )
