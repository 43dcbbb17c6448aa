"""Brings one chip to a level and a power state. Everything here runs on its bus's thread."""

import contextlib
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from bridge.chips import eeprom
from bridge.chips.driver import Clock, Driver, Lead, Power
from bridge.chips.registers import Mismatch, Port
from bridge.core.configuration.settings import Settings
from bridge.core.scale import Scale
from bridge.core.writer.causes import cause
from bridge.errors import ChipError, Refused
from bridge.names import UNRECOGNISED

T = TypeVar("T")


class Report(NamedTuple):
    level: int
    notes: list[str]
    memory: dict[str, int]
    faults: list[str] | None = None  # None if the chip was not asked
    due_in: float | None = None
    scale: Scale | None = None
    moved: bool = False  # the level is one that the chip's own buttons chose


def explain(error: Exception, settings: Settings) -> str:
    return cause(error, settings.address)


class Controller:
    def __init__(
        self,
        settings: Settings,
        port: Port,
        hazard: str | None,
        memory: Mapping[str, int],
        clock: Clock,
    ) -> None:
        self.driver = settings.driver(port, settings.options, settings.ceiling, clock)
        self.driver.memory.update(memory)
        self.leader: Controller | None = None
        self.lead: Lead | None = None  # for the receivers of a cascade, on any thread
        self._settings = settings
        self._port = port
        self._hazard = hazard
        self._vetted = False
        self._doubt: str | None = None
        self._power: Power | None = None  # None while the chip's state is not known
        self._scaled: tuple[Settings, Sequence[float]] | None = None
        self._recent: deque[int] = deque(maxlen=8)  # levels, the newest first
        self._pinned: dict[int, int] = {}  # a level -> the setting that the buttons chose

    def drive(self, settings: Settings, level: int | None, power: Power, check: bool) -> Report:
        """The one routine for boot, resume, recovery, reload, polls and plain changes.

        With no level, takes what a lit chip shows, or else half. `check` trusts nothing that is
        cached, which is also what every change of power or settings does.
        """
        driver, leader = self.driver, self.leader
        if settings is not self._settings:
            driver.configure(settings.options, settings.ceiling)
            self._vetted &= settings.options == self._settings.options
            self._settings, self._power = settings, None
        driver.lead = leader.lead if leader else None
        try:
            if level is not None and power is self._power and not check:
                try:
                    driver.registers.careful = False
                    self._apply(level, power)
                    return Report(level, self._notes(), dict(driver.memory), scale=self._scale)
                except Mismatch:
                    pass  # it has reset
            return self._set_up(level, power)
        except Exception as error:
            self._power = None
            driver.distrust()
            self._vetted = False  # whatever answers next may be something else
            if isinstance(error, Mismatch):
                with contextlib.suppress(OSError, ChipError):
                    error.level = self._level_shown()
            raise

    def use(self, action: Callable[[Driver], T]) -> T:
        """Lends out the driver, directly after a checked `drive`. Another must follow."""
        self._power = None
        return action(self.driver)

    def hand_back(self, unless_dark: bool = False) -> None:
        """`unless_dark` is for a machine that goes on running."""
        driver = self.driver
        if driver.owes_registers and not (unless_dark and driver.found_dark):
            self.vet()
            self.use(lambda driver: driver.hand_back())

    def vet(self) -> str | None:
        """Only reads. Refuses what is certainly another device, and returns any doubt."""
        if not self._vetted:
            if not self._settings.force and (refusal := self._refusal()):
                raise Refused(f"refused to write: {refusal}; set force = true only if you are sure")
            doubt = self.driver.doubt()
            self._doubt = doubt and f"{UNRECOGNISED} the {self._settings.chip}: {doubt}"
            self._vetted = True
        return self._doubt

    def _refusal(self) -> str | None:
        address = self._settings.address
        if address in eeprom.ADDRESSES:
            if self._hazard:
                return f"this is {self._hazard}, where {address:#04x} is usually an EEPROM"
            if kind := eeprom.identify(self._port):
                return f"{address:#04x} holds what looks like {kind}"
        wrong = self.driver.wrong_identity()
        return wrong and f"{address:#04x} is no {self._settings.chip}, as {wrong}"

    def _set_up(self, level: int | None, power: Power) -> Report:
        driver, settings = self.driver, self._settings
        self.vet()
        driver.registers.forget()
        driver.registers.careful = True
        shown = driver.inspect()
        if self._scaled != (settings, driver.lights):
            self._scale, self._scaled = self._new_scale(), (settings, driver.lights)
            self._pinned = {}
            self._recent.clear()
        # A request that is newer than the last write is newer than the buttons too.
        unchanged = power is self._power and level == next(iter(self._recent), None)
        moved = driver.moved and unchanged and power is not Power.SLEEP
        if moved and shown:
            level = settings.start_level(self._scale.level(shown))
            self._pinned, power = {level: self._scale.nearest(shown)}, Power.ON
        elif level is None:
            level = settings.start_level(None if shown is None else self._scale.level(shown))
        self._apply(level, power)
        self._power = power
        proviso = f" (if this is the {settings.chip})" if self._doubt else ""
        faults = [fault + proviso for fault in driver.faults(power is Power.ON)]
        return Report(
            level, self._notes(), dict(driver.memory), faults, driver.due_in(), self._scale, moved
        )

    def _new_scale(self) -> Scale:
        settings, lights = self._settings, self.driver.lights
        floor, ceiling = settings.min_output / 100, settings.ceiling
        if self.driver.receiver and settings.follows:  # its leader's duty keeps it to the limit
            floor, ceiling = 0, max(ceiling, lights[0])
        return Scale(lights, settings.max_brightness, settings.curve, floor, ceiling)

    def _apply(self, level: int, power: Power) -> None:
        setting = self._pinned.get(level)
        if setting is None:
            setting, self._pinned = self._scale.setting(level), {}
        self.driver.apply(setting, power)
        self.lead = self.driver.leading()
        if not self._recent or self._recent[0] != level:
            self._recent.appendleft(level)

    def _level_shown(self) -> int:
        """Of the levels that give the chip's light, one that was asked for says the most."""
        self.driver.registers.forget()
        if (shown := self.driver.inspect()) is None or not self._scaled:
            return 0
        level = self._scale.level(shown)
        return next((recent for recent in self._recent if recent in self._scale.span(level)), level)

    def _notes(self) -> list[str]:
        return [self._doubt, *self.driver.notes()] if self._doubt else self.driver.notes()
