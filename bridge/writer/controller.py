"""Brings one chip to a level and a power state. Everything here runs on its bus's thread."""

import contextlib
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from bridge.chips import eeprom
from bridge.chips.driver import IN_USE_BEFORE, Clock, Driver, Lead, Power
from bridge.chips.registers import Mismatch, Port
from bridge.chips.scale import Scale
from bridge.common.errors import ChipError, Refused
from bridge.common.faults import Fault
from bridge.common.names import UNRECOGNISED
from bridge.common.notes import AnyNote, Note, NoteKind
from bridge.config import start
from bridge.config.settings import Settings
from bridge.writer.causes import cause

T = TypeVar("T")


class Report(NamedTuple):
    """What a write tells the link."""

    level: int
    notes: list[AnyNote]
    memory: dict[str, int]
    faults: list[Fault] | None = None  # None if the chip was not asked
    due_in: float | None = None  # seconds until the driver has something to do unasked
    scale: Scale | None = None
    moved: bool = False  # the level is one that the chip's own buttons chose
    repaired: bool = False  # the chip had lost what was written to it
    by_default: bool = False  # no level was given, and the chip showed none


def explain(error: Exception, settings: Settings) -> str:
    """Describe a failed transfer to this chip for the user."""
    return cause(error, settings.address)


class Controller:
    """Turns a level into one of the driver's settings, and decides when to trust its cache."""

    def __init__(
        self,
        settings: Settings,
        port: Port,
        hazard: str | None,
        memory: Mapping[str, int],
        clock: Clock,
    ) -> None:
        """Make the driver. `hazard` says why an EEPROM is to be expected on this bus, if one is."""
        assert issubclass(settings.driver, Driver), "a monitor has no controller"
        self.driver = settings.driver(port, settings.options, settings.ceiling, clock)
        self.driver.memory.update(memory)
        self.leader: Controller | None = None
        self.lead: Lead | None = None  # for the receivers of a cascade, on any thread
        self._settings = settings
        self._port = port
        self._hazard = hazard
        self._vetted = False
        self._doubt: Note | None = None  # why it may be some other device
        self._power: Power | None = None  # None while the chip's state is not known
        self._scale_made_for: tuple[Settings, Sequence[float]] | None = None
        self._recent_levels: deque[int] = deque(maxlen=8)  # the newest first
        self._setting_by_buttons: dict[int, int] = {}  # for the one level that they chose

    def drive(self, settings: Settings, level: int | None, power: Power, check: bool) -> Report:
        """Bring the chip to this state, for boot, resume, recovery, reload, polls and requests.

        With no level, it takes what a lit chip shows, or the default. `check` trusts nothing that
        is cached, which is also what every change of power or settings does.
        """
        driver = self.driver
        if settings is not self._settings:
            self._configure(settings)
        driver.lead = self.leader.lead if self.leader else None
        try:
            if level is not None and power is self._power and not check:
                with contextlib.suppress(Mismatch):  # it has reset, so it is set up below
                    return self._change_level(level, power)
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
        """Run `action` on the driver. Call `drive` before it, and again afterwards."""
        self._power = None
        return action(self.driver)

    def hand_back(self, unless_dark: bool = False) -> None:
        """Put back the firmware's registers. `unless_dark` is for a machine that stays on."""
        would_go_dark = unless_dark and self.driver.found_dark
        if self.driver.owes_registers and not would_go_dark:
            self._require_permission()
            self.use(lambda driver: driver.hand_back())

    def vet(self) -> Note | None:
        """Refuse what is certainly another device, and return any doubt. It only reads."""
        if self._vetted:
            return self._doubt
        refusal = None if self._settings.force else self._refusal()
        if refusal:
            raise Refused(f"refused to write: {refusal}; set force = true only if you are sure")
        doubt = self.driver.doubt()
        words = f"{UNRECOGNISED} the {self._settings.chip}: {doubt}"
        self._doubt = Note(NoteKind.UNRECOGNISED, words) if doubt else None
        self._vetted = True
        return self._doubt

    def _require_permission(self) -> None:
        """Raise Refused unless the chip is recognised, or somebody has vouched for it."""
        settings = self._settings
        doubt = self.vet()
        vouched_for = settings.confirmed or settings.force or IN_USE_BEFORE in self.driver.memory
        if doubt and not vouched_for:
            cure = f"sudo backlight-bridge config {settings.name} confirmed=true"
            raise Refused(
                f"refused to write: {settings.address:#04x} is {doubt}; "
                f"if the chip's marking agrees, run `{cure}`"
            )

    def _configure(self, settings: Settings) -> None:
        self.driver.configure(settings.options, settings.ceiling)
        if (settings.options, settings.force) != (self._settings.options, self._settings.force):
            self._vetted = False
        self._settings = settings
        self._power = None

    def _refusal(self) -> str | None:
        address = self._settings.address
        if address in eeprom.ADDRESSES:
            if self._hazard:
                return f"this is {self._hazard}, where {address:#04x} is usually an EEPROM"
            content = eeprom.identify(self._port)
            if content:
                return f"{address:#04x} holds what looks like {content}"
        evidence = self.driver.wrong_identity()
        return f"{address:#04x} is no {self._settings.chip}, as {evidence}" if evidence else None

    def _change_level(self, level: int, power: Power) -> Report:
        """Change the level the quick way, which trusts the cache and reads nothing back."""
        self.driver.registers.careful = False
        self._apply(level, power)
        return Report(level, self._notes(), dict(self.driver.memory), scale=self._scale)

    def _set_up(self, level: int | None, power: Power) -> Report:
        """Set the chip up the careful way: read it, write what differs, and read that back."""
        driver = self.driver
        settings = self._settings
        was_running = self._power in (Power.ON, Power.OFF)
        self._require_permission()
        driver.registers.forget()
        driver.registers.careful = True
        light = driver.inspect()
        self._update_scale()
        # A request that is newer than the last write is newer than the buttons too.
        unchanged = power is self._power and level == next(iter(self._recent_levels), None)
        moved = driver.moved and unchanged and power is not Power.SLEEP
        by_default = False
        if moved and light:
            level = settings.start_level(self._scale.level(light))
            power = Power.ON
            self._setting_by_buttons = {level: self._scale.nearest(light)}
        elif level is None:
            found = None if light is None else self._scale.level(light)
            first = start.after_reading(settings, found)
            level = first.level
            by_default = first.by_default
        self._apply(level, power)
        self._power = power
        rewrote = driver.registers.take_repairs()
        proviso = f" (if this is the {settings.chip})" if self._doubt else ""
        reported = driver.faults(power is Power.ON)
        faults = [Fault(fault.code, fault.words + proviso) for fault in reported]
        return Report(
            level,
            notes=self._notes(),
            memory=dict(driver.memory),
            faults=faults,
            due_in=driver.due_in(),
            scale=self._scale,
            moved=moved,
            repaired=rewrote and was_running and not driver.moved,
            by_default=by_default,
        )

    def _update_scale(self) -> None:
        settings = self._settings
        lights = self.driver.lights
        if self._scale_made_for == (settings, lights):
            return
        floor = settings.min_output / 100
        ceiling = settings.ceiling
        if self.driver.receiver and settings.follows:  # its leader's duty keeps it to the limit
            floor = 0
            ceiling = max(ceiling, lights[0])
        self._scale = Scale(lights, settings.max_brightness, settings.curve, floor, ceiling)
        self._scale_made_for = settings, lights
        self._setting_by_buttons = {}
        self._recent_levels.clear()

    def _apply(self, level: int, power: Power) -> None:
        setting = self._setting_by_buttons.get(level)
        if setting is None:
            setting = self._scale.setting(level)
            self._setting_by_buttons = {}
        self.driver.apply(setting, power)
        self.lead = self.driver.leading()
        if not self._recent_levels or self._recent_levels[0] != level:
            self._recent_levels.appendleft(level)

    def _level_shown(self) -> int:
        """Read the chip's level.

        If several levels give that light, prefer a recently requested one.
        """
        self.driver.registers.forget()
        light = self.driver.inspect()
        if light is None or not self._scale_made_for:
            return 0
        level = self._scale.level(light)
        same_light = self._scale.span(level)
        return next((recent for recent in self._recent_levels if recent in same_light), level)

    def _notes(self) -> list[AnyNote]:
        doubts = [self._doubt] if self._doubt else []
        return [*doubts, *self.driver.notes()]
