"""Brings a device with its own buttons to a level, or takes that from it. On its bus's thread."""

from enum import Enum, auto
from typing import NamedTuple

from bridge import levels
from bridge.chips.driver import Power
from bridge.chips.registers import Mismatch
from bridge.core.configuration.settings import Settings
from bridge.core.writer.controller import Controller, Report


class Look(Enum):
    NONE = auto()
    BUTTONS = auto()  # a value that we did not put there is the user's
    CHECK = auto()  # it is a write that was not kept


class Visit(NamedTuple):
    report: Report
    read: bool
    wrote: bool


class NotKept(Mismatch):
    pass


class PacedController(Controller):
    seen = False  # it has answered under these settings
    _applied: tuple[int | None, Power] | None = None
    _adopted: int | None = None  # a level that the buttons chose, and that needs no write

    def visit(
        self, settings: Settings, level: int | None, power: Power, look: Look, asked: bool
    ) -> Visit:
        """`asked`: somebody has asked for this level, so it wins over the buttons."""
        driver, writes, moved = self.driver, self.driver.writes, False
        if settings is not self._settings:
            if (settings.options, settings.ceiling) != (driver.options, driver.ceiling):
                driver.configure(settings.options, settings.ceiling)
                self.seen = False
            self._settings = settings
        read = look is not Look.NONE or not self.seen
        shown = driver.inspect() if read else None
        self.seen = True
        if self._scaled != (settings, driver.lights):
            self._scale, self._scaled = self._new_scale(), (settings, driver.lights)
        if shown is not None and driver.moved and look is Look.CHECK:
            error = NotKept(
                f"the {settings.chip} did not keep its brightness; try another picture mode, "
                "and stop other programs that set it"
            )
            error.level, self._adopted = self._level_of(shown), None
            raise error
        waiting = asked or settings.follows or self._applied not in (None, (level, power))
        if (
            shown is not None
            and driver.moved
            and (level is None or not waiting)
            and not self._shows(level, shown)
        ):
            moved, power = level is not None, Power.ON
            level = self._adopted = settings.start_level(self._level_of(shown))
        elif level is None:  # a 0 that is not the user's is our own off
            level = settings.start_level(self._level_of(shown) if shown else None)
        if (level, power) != (self._adopted, Power.ON) or driver.rewrite:
            self._adopted = None
            driver.apply(self._scale.setting(level), power)
        self._applied = level, power
        report = Report(level, self._notes(), dict(driver.memory), scale=self._scale, moved=moved)
        return Visit(report, read, driver.writes != writes)

    def _shows(self, level: int | None, light: float) -> bool:
        return level is not None and self.driver.lights[self._scale.setting(level)] == light

    def _level_of(self, light: float) -> int:
        """The same percentage as the device's own menu shows, where the scale allows."""
        alike = levels.nearest(light * self._settings.max_brightness)
        nearest = self._scale.level(light)
        return alike if alike in self._scale.span(nearest) else nearest
