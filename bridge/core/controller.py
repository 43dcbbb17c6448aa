"""Brings one chip to a level and a power state. Everything here runs on its bus's thread."""

import errno
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from bridge.chips import DRIVERS, eeprom
from bridge.chips.driver import Clock, Driver, Power
from bridge.chips.registers import Mismatch, Port
from bridge.core.scale import Scale
from bridge.core.settings import Settings
from bridge.errors import ChipError

T = TypeVar("T")

_NO_ANSWER = (errno.ENXIO, errno.ENODEV, errno.EREMOTEIO)


class Report(NamedTuple):
    level: int
    notes: list[str]
    memory: dict[str, int]
    faults: list[str] | None = None  # None if the chip was not asked
    due_in: float | None = None


def explain(error: Exception, settings: Settings) -> str:
    if not isinstance(error, OSError):
        return str(error)
    if error.errno in _NO_ANSWER:
        return f"no answer at {settings.address:#04x}; check the chip's power, bus and address"
    if error.errno == errno.EBUSY:
        return f"{settings.address:#04x} is busy; `backlight-bridge detect` shows who owns it"
    return f"transfer to {settings.address:#04x} failed: {error.strerror}"


class Controller:
    def __init__(
        self,
        settings: Settings,
        port: Port,
        hazard: str | None,
        memory: Mapping[str, int],
        clock: Clock,
    ) -> None:
        self.driver = DRIVERS[settings.chip](port, settings.options, settings.ceiling, clock)
        self.driver.memory.update(memory)
        self._settings = settings
        self._port = port
        self._hazard = hazard
        self._vetted = False
        self._power: Power | None = None  # None while the chip's state is not known
        self._scaled: tuple[Settings, Sequence[float]] | None = None

    def drive(self, settings: Settings, level: int | None, power: Power, check: bool) -> Report:
        """The one routine for boot, resume, recovery, reload, polls and plain changes.

        With no level, takes what a lit chip shows, or else half. `check` trusts nothing that is
        cached, which is also what every change of power or settings does.
        """
        driver = self.driver
        if settings is not self._settings:
            driver.configure(settings.options, settings.ceiling)
            self._settings, self._power = settings, None
        try:
            if level is not None and power is self._power and not check:
                try:
                    driver.registers.careful = False
                    driver.apply(self._scale.setting(level), power)
                    return Report(level, driver.notes(), dict(driver.memory))
                except Mismatch:
                    pass  # it has reset
            return self._set_up(level, power)
        except Exception:
            self._power = None
            self._vetted = False  # whatever answers next may be something else
            raise

    def use(self, action: Callable[[Driver], T]) -> T:
        """Lends out the driver, directly after a checked `drive`. Another must follow."""
        self._power = None
        return action(self.driver)

    def _set_up(self, level: int | None, power: Power) -> Report:
        driver, settings = self.driver, self._settings
        if not self._vetted:
            self._refuse_eeprom()
            self._vetted = True
        driver.registers.forget()
        driver.registers.careful = True
        shown = driver.inspect()
        if self._scaled != (settings, driver.lights):
            floor = settings.min_output / 100
            self._scale = Scale(
                driver.lights, settings.max_brightness, settings.curve, floor, settings.ceiling
            )
            self._scaled = settings, driver.lights
        if level is None:
            level = settings.start_level(None if shown is None else self._scale.level(shown))
        driver.apply(self._scale.setting(level), power)
        self._power = power
        faults = driver.faults(power is Power.ON)
        return Report(level, driver.notes(), dict(driver.memory), faults, driver.due_in())

    def _refuse_eeprom(self) -> None:
        address = self._settings.address
        if self._settings.force or address not in eeprom.ADDRESSES:
            return
        if self._hazard:
            cause = f"this is {self._hazard}, where {address:#04x} is usually an EEPROM"
        elif kind := eeprom.identify(self._port):
            cause = f"{address:#04x} holds what looks like {kind}"
        else:
            return
        raise ChipError(f"refused to write: {cause}; set force = true only if you are sure")
