"""A chip that behaves as a `chip = "custom"` entry describes it."""

from collections.abc import Mapping
from typing import Any

from bridge.sim.chip import SimulatedChip


class SimulatedCustom(SimulatedChip):
    def __init__(self, description: Mapping[str, Any]) -> None:
        self.description = description
        super().__init__()

    def reset(self) -> None:
        self.registers = bytearray(256)

    def read(self, register: int) -> int:
        if not self.description.get("readable"):
            self.violations.append("read")
        return self.registers[register]

    def write(self, register: int, value: int) -> None:
        self.registers[register] = value

    @property
    def light(self) -> float:
        description = self.description
        switch = {(at, mask): value for at, value, mask in description.get("on", ())}
        if any(self.registers[at] & mask != value for (at, mask), value in switch.items()):
            return 0
        code = top = 0
        for at, high, low, from_bit in description["level"]:
            ones = 2 ** (high - low + 1) - 1
            code |= (self.registers[at] >> low & ones) << from_bit
            top |= ones << from_bit
        lowest, highest = description.get("range", (0, top))
        return float(
            (top - code) / (top - lowest) if description.get("inverted") else code / highest
        )
