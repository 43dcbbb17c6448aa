"""An LT1786F, from the digital interface section of its datasheet."""

import errno
import os

from bridge.sim.chip import SimulatedChip


class SimulatedLT1786F(SimulatedChip):
    """Takes writes only. Its address decides how it powers up."""

    def __init__(self, address: int = 0x2C) -> None:
        self._midscale_at_power_up = address == 0b0101100  # ADR tied to VCC
        super().__init__()

    def reset(self) -> None:
        self.dac = 0b100000 if self._midscale_at_power_up else 0
        self.shut_down = False

    def read(self, register: int) -> int:
        """Fail to answer, after latching the read's command byte as the chip does."""
        self.violations.append("read")
        self.shut_down = register >= 128
        raise OSError(errno.ENXIO, os.strerror(errno.ENXIO))

    def write(self, register: int, value: int) -> None:
        self.shut_down = register >= 128
        self.dac = value // 4

    @property
    def microamps(self) -> float:
        return self.dac * 100 / 63

    @property
    def light(self) -> float:
        return 0 if self.shut_down else self.microamps / 100
