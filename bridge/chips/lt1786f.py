"""Linear LT1786F: a CCFL regulator whose lamp current follows a 6-bit DAC.

It only receives, and a read's command byte could latch shutdown, so nothing is declared readable.
"""

from collections.abc import Sequence

from bridge.chips.driver import Driver, Options, Power
from bridge.chips.registers import Access, Register

# Command bytes. The data byte that follows either carries the DAC code in bits 7:2.
RUN = 0x00
SHUTDOWN = 0x80

FULL_SCALE_CODE = 63
FULL_SCALE_UA = 100


class LT1786F(Driver):
    """The LT1786F's driver. Each write carries both the switch and the level. Code 0 is dark."""

    NAME = "lt1786f"
    TITLE = "Linear LT1786F, a CCFL regulator"
    PART_NUMBER = r"lt1786f(cs(#(tr)?(pbf)?)?)?"
    ADDRESSES = (0x2C, 0x2D)
    REGISTERS = (Register(RUN, "RUN", Access.WRITE), Register(SHUTDOWN, "SHUTDOWN", Access.WRITE))
    # The datasheet's typical circuit reaches its full 6 mA lamp current at half scale.
    DEFAULT_MAX_OUTPUT = 50
    POWERS_UP_LIT = True

    _code = 0

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        return [code / FULL_SCALE_CODE for code in range(1, FULL_SCALE_CODE + 1)]

    def inspect(self) -> float | None:
        return None

    def apply(self, setting: int, power: Power) -> None:
        self.registers.update(RUN if power is Power.ON else SHUTDOWN, (setting + 1) << 2)
        self._code = setting + 1

    def notes(self) -> list[str]:
        current = self._code * FULL_SCALE_UA / FULL_SCALE_CODE
        return [f"DAC current {current:.1f} µA", "the level is remembered, not read"]
