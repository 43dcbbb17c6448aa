"""Plans the monitors for the service, and searches for a bus without holding it up."""

import asyncio
import contextlib
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from bridge.core.configuration.config import Config
from bridge.core.configuration.settings import FOUND_BUS, Settings
from bridge.errors import InvalidValue
from bridge.linux.monitors import claims, sockets
from bridge.linux.monitors.sockets import Display
from bridge.linux.other_backlights import has_own_backlight
from bridge.linux.planning import Planned
from bridge.linux.topology import Adapter

SEARCHES_AFTER_S = 0, 1, 2  # a monitor that has just been plugged in may be slow
POWERDEVIL_FILE = ".powerdevil"  # in the runtime folder; a drop-in gives it to PowerDevil

_Search = tuple[Display, tuple[Adapter, ...]]


class Finder:
    def __init__(self, loop: asyncio.AbstractEventLoop, on_found: Callable[[], None]) -> None:
        self._loop = loop
        self._on_found = on_found
        self._searches: dict[_Search, list[Adapter] | None] = {}  # None while it runs
        self._displays: list[Display] = []

    def search_again(self) -> None:
        self._searches = {key: found for key, found in self._searches.items() if found != []}

    def unplugged(self, settings: Settings) -> bool:
        """Its bus may be there still, with another monitor on it or none."""
        plugged = ((one.connector.device, one.identity) for one in self._displays)
        return (settings.connector, settings.options.get("edid", "")) not in plugged

    def plan(
        self, config: Config, adapters: Sequence[Adapter], earlier_names: Mapping[str, str]
    ) -> tuple[list[Planned], list[str]]:
        self._displays = displays = sockets.external(adapters)
        self._searches = {key: one for key, one in self._searches.items() if key[0] in displays}
        claimed, problems = claims.claim(config, displays, earlier_names)
        beside_own = has_own_backlight({*config.backlights, *earlier_names.values()})
        planned = []
        for settings, display, key in claimed:
            listed = settings.name in config.backlights
            try:
                adapter = self._bus(settings, display, adapters)
            except InvalidValue as error:
                problems.append(f"{'backlight.' * listed}{settings.name}: {error}")
                continue
            options = {**settings.options, "edid": display.identity}
            settings = settings._replace(connector=display.connector.device, options=options)
            if beside_own and not listed:  # a class device could take the built-in panel's slider
                settings = settings._replace(type="none")
            if adapter:
                planned.append(Planned(settings, adapter, key))
        ours = {claim.display for claim in claimed}
        for chip in (one for one in config.backlights.values() if not one.on_display):
            ours.update(claims.on_connector(chip.connector, displays))
        _tell_powerdevil(config.has_monitors and len(ours) == len(displays))
        return planned, problems

    def _bus(
        self, settings: Settings, display: Display, adapters: Sequence[Adapter]
    ) -> Adapter | None:
        """None while it is being searched for."""
        sockets.refuse_fragile(display, settings.force)
        given = "" if settings.bus == FOUND_BUS else settings.bus
        if not (adapter := sockets.known_bus(display, adapters, given)):
            buses = tuple(sockets.candidates(display, adapters)) if display.edid else ()
            if buses and (display, buses) not in self._searches:
                self._searches[display, buses] = None
                threading.Thread(target=self._search, args=(display, buses), daemon=True).start()
            if (found := self._searches.get((display, buses), [])) is None:
                return None
            adapter = sockets.only(display, found)
        return sockets.vetted(display, adapter, adapters)

    def _search(self, display: Display, buses: tuple[Adapter, ...]) -> None:
        for delay in SEARCHES_AFTER_S:
            time.sleep(delay)
            if found := sockets.holding(display, buses):
                break

        def finish() -> None:
            self._searches[display, buses] = found
            self._on_found()

        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(finish)


def _tell_powerdevil(all_ours: bool) -> None:
    """Its DDC/CI can only be switched off as a whole, so another monitor would lose its slider."""
    if folder := os.environ.get("RUNTIME_DIRECTORY"):
        path = Path(folder, POWERDEVIL_FILE)
        with contextlib.suppress(OSError):
            path.write_text("POWERDEVIL_NO_DDCUTIL=1\n" * all_ours)
            path.chmod(0o644)
