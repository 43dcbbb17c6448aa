"""Reads and writes a device that has a `Pace`. Everything here runs on its bus's thread."""

from enum import Enum, auto
from typing import NamedTuple

from bridge.chips.driver import Power
from bridge.chips.paced import PacedDriver, Reading
from bridge.chips.registers import Mismatch
from bridge.core.configuration.settings import Settings
from bridge.core.writer.belief import Occasion, Request, Situation, Verdict, judge
from bridge.core.writer.codes import Codes
from bridge.core.writer.controller import Controller, Report
from bridge.core.writer.knowledge import Knowledge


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
            "mode, switch HDR off, and stop other programs that set it, or if the light did "
            "change, set readable = false"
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
        """Read if need be, and then write: one step of what a `PacedLink` does.

        It is kept for programs that were written against it. A level that was `asked` for wins
        over the device's buttons.
        """
        driver = self.driver
        self._adopt(settings)
        writes_before = driver.writes
        known = Knowledge.from_memory(driver.memory)
        read = look is not Look.NONE or not self.seen
        light = driver.inspect() if read else None
        self.seen = True
        codes = Codes(settings, len(driver.lights) - 1)
        verdict = Verdict.OURS
        found = None
        if light is not None:
            code = round(light * codes.maximum)
            found = codes.level(code)
            occasion = Occasion.CHECK if look is Look.CHECK else Occasion.IN_USE
            request = Request.WAITING if asked else Request.NONE
            situation = Situation(occasion, request, codes.maximum, level_known=level is not None)
            verdict = judge(code, known, situation).verdict
        if verdict is Verdict.NOT_KEPT:
            error = NotKept.by(settings.chip)
            error.level = found
            raise error
        adopted = verdict in (Verdict.USERS, Verdict.FIRST_LEVEL)
        if level is None or adopted:
            level = settings.start_level(found)
        if not adopted:
            driver.apply(codes.scale.setting(level), power)
        moved = verdict is Verdict.USERS
        report = Report(level, driver.notes(), dict(driver.memory), scale=codes.scale, moved=moved)
        return Visit(report, read, wrote=driver.writes != writes_before)

    def _adopt(self, settings: Settings) -> None:
        if (settings.options, settings.ceiling) != (self.driver.options, self.driver.ceiling):
            self._configure(settings)
            self.seen = False
