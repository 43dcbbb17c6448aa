"""Reads and writes a device that has a `Pace`. Everything here runs on its bus's thread."""

from bridge.chips.registers import Mismatch
from bridge.config.settings import Settings
from bridge.features.monitors.ddc.paced import PacedDriver, Reading
from bridge.writer.controller import Controller


class NotKept(Mismatch):
    """The device does not hold the code that was just written."""

    @classmethod
    def by(cls, chip: str) -> "NotKept":
        return cls(
            f"the {chip} did not keep its brightness, or else misreads it; try another picture "
            "mode, switch HDR off, and stop other programs that set it, or if the light did "
            "change, set readable = false"
        )


class PacedController(Controller):
    """Makes single exchanges. `PacedLink` decides when, and what a reading means."""

    driver: PacedDriver

    def read(self, settings: Settings, expected: int | None) -> Reading:
        """Return a reading that counts, or raise Unbelievable."""
        self._adopt(settings)
        return self.driver.confirmed_reading(expected)

    def write(self, settings: Settings, code: int) -> None:
        """Set this code, whatever the device holds."""
        self._adopt(settings)
        self.driver.set_code(code)

    def _adopt(self, settings: Settings) -> None:
        if (settings.options, settings.ceiling) != (self.driver.options, self.driver.ceiling):
            self._configure(settings)
