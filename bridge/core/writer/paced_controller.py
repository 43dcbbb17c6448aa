"""Reads and writes a device that has a `Pace`. Everything here runs on its bus's thread."""

from enum import Enum, auto
from typing import NamedTuple

from bridge.chips.driver import Power
from bridge.chips.paced import PacedDriver, Reading
from bridge.chips.registers import Mismatch
from bridge.core.configuration.settings import Settings
from bridge.core.writer.codes import Codes
from bridge.core.writer.controller import Controller, Report


class Look(Enum):
    """Whether `visit` reads first, and what a code that we did not write then means."""

    NONE = auto()
    BUTTONS = auto()  # it is the user's
    CHECK = auto()  # our write was not kept


class Visit(NamedTuple):
    """What `visit` found and did."""

    report: Report
    read: bool
    wrote: bool


class NotKept(Mismatch):
    """The device does not hold the code that was just written."""

    @classmethod
    def by(cls, chip: str) -> "NotKept":
        return cls(
            f"the {chip} did not keep its brightness, or else misreads it; try another picture "
            "mode, and stop other programs that set it, or if the light did change, "
            "set readable = false"
        )


class PacedController(Controller):
    """Makes single exchanges. `PacedLink` decides when, and what a reading means."""

    driver: PacedDriver
    seen = False  # `visit` has had an answer under these settings

    def read(self, settings: Settings, expected: int | None) -> Reading:
        """Return a reading that counts, or raise Unbelievable."""
        self._adopt(settings)
        return self.driver.confirmed_reading(expected)

    def write(self, settings: Settings, code: int) -> None:
        """Set this code, whatever the device holds."""
        self._adopt(settings)
        self.driver.set_code(code)

    def visit(
        self, settings: Settings, level: int | None, power: Power, look: Look, asked: bool
    ) -> Visit:
        """Read if need be, and then write, for a tool that has no link.

        A level that was `asked` for wins over the device's buttons.
        """
        driver = self.driver
        self._adopt(settings)
        writes_before = driver.writes
        read = look is not Look.NONE or not self.seen
        light = driver.inspect() if read else None
        self.seen = True
        codes = Codes(settings, len(driver.lights) - 1)
        found = None if light is None else codes.level(round(light * codes.maximum))
        foreign = found is not None and driver.moved
        if foreign and look is Look.CHECK:
            error = NotKept.by(settings.chip)
            error.level = found
            raise error
        adopted = foreign and (level is None or not asked)
        moved = adopted and level is not None
        if level is None or adopted:
            level = settings.start_level(found)
        if not adopted:
            driver.apply(codes.scale.setting(level), power)
        report = Report(level, driver.notes(), dict(driver.memory), scale=codes.scale, moved=moved)
        return Visit(report, read, wrote=driver.writes != writes_before)

    def _adopt(self, settings: Settings) -> None:
        if (settings.options, settings.ceiling) != (self.driver.options, self.driver.ceiling):
            self._configure(settings)
            self.seen = False
