"""Plans the service's monitors: which are plugged in, which are ours, and on which buses."""

import asyncio
import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from bridge.common import names
from bridge.common.errors import InvalidValue
from bridge.common.notes import AnyNote, Note, NoteKind
from bridge.config.config import Config, Remark
from bridge.config.settings import FOUND_BUS, Settings
from bridge.features.monitors.discovery import bus_lookup, cables, claims, wiring
from bridge.features.monitors.discovery.bus_lookup import Display
from bridge.features.monitors.discovery.claims import Claim
from bridge.features.monitors.discovery.searches import Searches, Surveys
from bridge.light.backlight import Backlight
from bridge.linux import drm
from bridge.linux.other_backlights import has_own_backlight
from bridge.linux.planning import Planned
from bridge.linux.topology import Adapter

SEARCHES_AFTER_S = 0, 1, 2  # a monitor that has just been plugged in may be slow
POWERDEVIL_FILE = ".powerdevil"  # in the runtime folder; a drop-in gives it to PowerDevil


class Finder:
    """Plans the monitors, and observes the fleet to tell PowerDevil whether all have answered."""

    def __init__(self, loop: asyncio.AbstractEventLoop, on_found: Callable[[], None]) -> None:
        """Start with no displays. `on_found` is called when a search has news for `plan`."""
        self.absent: list[str] = []  # the listed monitors that are not plugged in
        self.notes: dict[str, list[AnyNote]] = {}  # for `status`, by backlight
        self._searches = Searches(loop, on_found, SEARCHES_AFTER_S)
        self._surveys = Surveys(loop, on_found)
        self._displays: list[Display] = []
        self._in_sysfs: list[Display] = []
        self._spares: cables.Spares = {}
        self._planned_names: set[str] = set()
        self._answering: set[str] = set()
        self._all_claimed = False
        self._told_powerdevil: bool | None = None

    @property
    def searching(self) -> bool:
        return self._searches.running or self._surveys.running

    @property
    def has_lost_one(self) -> bool:
        """Whether a monitor may be there that another look would find."""
        unnamed = any(not display.edid for display in self._displays)
        unseen = self._surveys.needed or unnamed
        return self._searches.any_in_vain or unseen or bool(self.absent)

    @property
    def cable_changed(self) -> bool:
        """Whether a monitor is now in use on another of its cables, which sends no event."""
        several = len(self._displays) > 1
        return several and cables.spares(self._displays, self._spares) != self._spares

    def search_again(self) -> None:
        """Have the next `plan` repeat the searches that found nothing."""
        self._searches.allow_again()
        self._surveys.allow_again()

    def unplugged(self, settings: Settings) -> bool:
        """Whether a planned monitor has gone. Its bus may be there still, and lead to another."""
        plugged = [(display.connector.device, display.identity) for display in self._displays]
        return (settings.connector, settings.options.get("edid", "")) not in plugged

    def plan(
        self,
        config: Config,
        adapters: Sequence[Adapter],
        earlier_names: Mapping[str, str],
        has_answered: Callable[[str, str], bool] = lambda state_key, unit: False,
    ) -> tuple[list[Planned], list[Remark]]:
        """Return the monitors that can be driven now, and why any other cannot."""
        self.notes = {}
        forced = claims.forced_connectors(config.backlights.values())
        self._in_sysfs = self._with_last_edids(bus_lookup.external(adapters, forced))
        self._displays = self._in_sysfs
        if config.has_monitors:
            self._displays = self._surveys.complete(self._in_sysfs, adapters)
        self._spares = cables.spares(self._displays, self._spares)
        self._searches.keep_only(self._displays)
        claimed, problems = claims.claim(config, self._displays, earlier_names, self._spares)
        if not self.searching:
            problems += _unnamed(config, self._displays, claimed, adapters)
        problems += _driver_problems(config, claimed, adapters)
        beside_own = has_own_backlight({*config.backlights, *earlier_names.values()})
        planned = []
        present = set()
        for settings, display, key in claimed:
            if not settings.enabled:
                continue
            listed = settings.name in config.backlights
            unit = "" if "edid" in settings.options else display.identity
            try:
                self._heed_caution(settings, display, listed and has_answered(key, unit))
                adapter = self._bus(settings, display, adapters)
            except InvalidValue as error:
                if display.connector.connected:  # or else its EDID is an old one
                    name = settings.name
                    problem = Remark(name, str(error)) if listed else Remark("", f"{name}: {error}")
                    problems.append(problem)
                continue
            present.add(settings.name)
            options = {**settings.options, "edid": display.identity}
            settings = settings._replace(connector=display.connector.device, options=options)
            settings = settings.with_type_decided(beside_own and not display.connector.built_in)
            if adapter:
                planned.append(Planned(settings, adapter, key, unit, unlisted=not listed))
        self.absent = _absent(config, present, problems)
        self._note_whose_they_are(config, planned)
        return planned, problems

    def added(self, backlight: Backlight) -> None:
        self.changed(backlight)

    def changed(self, backlight: Backlight) -> None:
        if backlight.monitor and backlight.monitor.has_answered:
            self._answering.add(backlight.name)
        else:
            self._answering.discard(backlight.name)
        self._tell_powerdevil()

    def removed(self, backlight: Backlight) -> None:
        self._answering.discard(backlight.name)
        self._tell_powerdevil()

    def _with_last_edids(self, displays: list[Display]) -> list[Display]:
        """Give each display that has lost its EDID the last one that it had.

        The kernel reads each EDID again at any plug, and a busy dock may not answer.
        """
        last = {display.connector: display for display in self._in_sysfs}
        return [now if now.edid else last.get(now.connector, now) for now in displays]

    def _note(self, settings: Settings, text: AnyNote) -> None:
        if text:
            self.notes.setdefault(settings.name, []).append(text)

    def _heed_caution(self, settings: Settings, display: Display, has_worked: bool) -> None:
        caution = display.caution
        if caution and caution.stays_if_used and has_worked and not settings.force:
            cure = "remove its entry if it misbehaves, or set force = true"
            words = f"{names.KEPT_DESPITE} {caution.reason}; {cure}"
            self._note(settings, Note(NoteKind.KEPT_DESPITE, words))
        else:
            bus_lookup.refuse_fragile(display, settings.force)

    def _bus(
        self, settings: Settings, display: Display, adapters: Sequence[Adapter]
    ) -> Adapter | None:
        """Return a monitor's bus, or None while that is being searched for."""
        given = "" if settings.bus == FOUND_BUS else settings.bus
        adapter = self._searches.bus(display, adapters, given)
        self._note(settings, self._searches.note(display))
        return bus_lookup.vetted(display, adapter, adapters) if adapter else None

    def _note_whose_they_are(self, config: Config, planned: Sequence[Planned]) -> None:
        ours = {monitor.settings.connector for monitor in planned}
        for settings in config.backlights.values():
            if not settings.on_display:  # a panel that one of our chips lights
                lit = claims.on_connector(settings.connector, self._displays)
                ours.update(display.connector.device for display in lit)
        self._planned_names = {monitor.settings.name for monitor in planned}
        in_use = [display for display in self._displays if display not in self._spares]
        devices = {display.connector.device for display in in_use}
        self._all_claimed = bool(planned) and devices <= ours
        self._tell_powerdevil()

    def _tell_powerdevil(self) -> None:
        """Tell PowerDevil whether to switch its own DDC/CI off.

        Its DDC/CI can only be switched off as a whole, which must cost no monitor its slider.
        """
        all_ours = self._all_claimed and self._planned_names <= self._answering
        folder = os.environ.get("RUNTIME_DIRECTORY")
        if not folder or all_ours == self._told_powerdevil:
            return
        self._told_powerdevil = all_ours
        path = Path(folder, POWERDEVIL_FILE)
        with contextlib.suppress(OSError):
            path.write_text("POWERDEVIL_NO_DDCUTIL=1\n" if all_ours else "")
            path.chmod(0o644)


def _listed_names(config: Config) -> list[str]:
    return [name for name, settings in config.backlights.items() if settings.on_display]


def _absent(config: Config, present: set[str], problems: Sequence[Remark]) -> list[str]:
    troubled = {problem.backlight for problem in problems}
    accounted_for = {*present, *troubled, *config.disabled}
    return [name for name in _listed_names(config) if name not in accounted_for]


def _unnamed(
    config: Config,
    displays: Sequence[Display],
    claimed: Sequence[Claim],
    adapters: Sequence[Adapter],
) -> list[Remark]:
    """Return a problem for each display that may be wanted, but whose EDID cannot be found."""
    ours = [claim.display for claim in claimed]
    problems = []
    for display in bus_lookup.monitors_among(displays, adapters):
        wanted = config.monitors == "all" or len(claimed) < len(_listed_names(config))
        on_nvidia = wiring.is_on_nvidia(display.connector, adapters)
        if wanted and on_nvidia and not (display.edid or display in ours):
            try:
                bus_lookup.follow(display, bus_lookup.route(display, adapters))
            except InvalidValue as error:
                problems.append(Remark("", f"monitors: {error}"))
    return problems


def _driver_problems(
    config: Config, claimed: Sequence[Claim], adapters: Sequence[Adapter]
) -> list[Remark]:
    """Return the problems of a graphics driver that shows no connectors.

    With no real connector at all, a monitor is not absent: the graphics driver hides it.
    """
    all_fake = all(wiring.is_framebuffer(connector, adapters) for connector in drm.connectors())
    reason = None if claimed or not all_fake else wiring.why_hidden(adapters)
    if not reason or not config.has_monitors:
        return []
    problems = [Remark(name, reason) for name in _listed_names(config)]
    return problems or [Remark("", f"monitors: {reason}")]
