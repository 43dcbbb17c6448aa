"""Reads EDIDs from buses, on threads, wherever sysfs does not tell which bus has which monitor.

A *search* finds the bus of a monitor that sysfs shows. A *survey* finds the monitors of an NVIDIA
card that X has taken over. Such a card's connectors keep the `status` that they had, may have no
`edid`, and send no more events, but its buses still lead to the monitors. Nothing says which
connector a bus belongs to, so they are paired in order.
"""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from bridge.common.errors import InvalidValue
from bridge.features.monitors.discovery import bus_edid, bus_lookup, wiring
from bridge.features.monitors.discovery.bus_lookup import Display, Found, Route, Wiring
from bridge.linux import drm
from bridge.linux.drm import Connector
from bridge.linux.topology import Adapter

Blocks = Mapping[Adapter, bytes]  # the EDID on each bus that has one


def _stale_connectors(adapters: Sequence[Adapter]) -> list[Connector]:
    """Return the external connectors of each NVIDIA card whose sysfs is out of date."""
    on_nvidia = [each for each in drm.connectors() if wiring.is_on_nvidia(each, adapters)]
    stale = []
    for card in dict.fromkeys(connector.card for connector in on_nvidia):
        of_card = [connector for connector in on_nvidia if connector.card == card]
        external = [connector for connector in of_card if not wiring.is_inside(connector)]
        unnamed = any(connector.connected and not connector.edid for connector in external)
        if unnamed or of_card[0].card_drives_nothing:
            stale += external
    return stale


def buses_to_read(adapters: Sequence[Adapter]) -> tuple[Adapter, ...]:
    """Return the buses whose EDIDs must be read because sysfs is stale. Usually there are none."""
    connectors = _stale_connectors(adapters)
    buses = [bus for each in connectors for bus in wiring.searchable_buses(each, adapters)]
    return tuple(dict.fromkeys(buses))


def read(buses: Sequence[Adapter]) -> Blocks:
    """Return the EDID of each bus that has one. It blocks."""
    blocks = {bus: bus_edid.read_edid(bus) for bus in buses}
    return {bus: block for bus, block in blocks.items() if block}


def completed(
    displays: Sequence[Display], blocks: Blocks, adapters: Sequence[Adapter]
) -> list[Display]:
    """Return sysfs's displays, and those whose EDIDs were found only on a bus."""
    by_connector = {display.connector: display for display in displays}
    spare = sorted(_stale_connectors(adapters), key=lambda connector: not connector.connected)
    spare = [connector for connector in spare if not (connector.connected and connector.edid)]
    for bus, block in blocks.items():
        known = any(display.is_same_input(block) for display in displays)
        fitting = [each for each in spare if bus in wiring.searchable_buses(each, adapters)]
        if fitting and not known:
            spare.remove(fitting[0])
            by_connector[fitting[0]] = Display(fitting[0], block, bus)
    return [by_connector[connector] for connector in sorted(by_connector)]


def external(adapters: Sequence[Adapter]) -> list[Display]:
    """Like `bus_lookup.external`, but it reads the buses where it must, and so may block."""
    return completed(bus_lookup.external(adapters), read(buses_to_read(adapters)), adapters)


class Surveys:
    """Reads the buses on a thread, and keeps the last result."""

    def __init__(self, loop: asyncio.AbstractEventLoop, on_end: Callable[[], None]) -> None:
        self.running = False
        self.needed = False  # some card's sysfs tells nothing
        self._loop = loop
        self._on_end = on_end
        self._read: tuple[Adapter, ...] | None = None  # the buses that the result is of
        self._blocks: Blocks = {}

    def allow_again(self) -> None:
        """Have the next `complete` read the buses again."""
        if not self.running:
            self._read = None

    def complete(self, displays: Sequence[Display], adapters: Sequence[Adapter]) -> list[Display]:
        """Add what the buses have shown so far, and begin to read them if that is due."""
        buses = buses_to_read(adapters)
        self.needed = bool(buses)
        if not buses:
            self._blocks = {}
            return list(displays)
        if buses != self._read and not self.running:
            self._read = buses
            self.running = True
            threading.Thread(target=self._run, args=[buses], daemon=True).start()
        return completed(displays, self._blocks, adapters)

    def _run(self, buses: Sequence[Adapter]) -> None:
        blocks = read(buses)
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(self._end, blocks)

    def _end(self, blocks: Blocks) -> None:
        self.running = False
        self._blocks = blocks
        self._on_end()


class _Search(NamedTuple):
    """A display, and the buses on which to look for it."""

    display: Display
    route: Route


class Searches:
    """Searches for each display's bus on a thread, and caches it until display or bus goes."""

    def __init__(
        self, loop: asyncio.AbstractEventLoop, on_end: Callable[[], None], delays_s: Sequence[float]
    ) -> None:
        """Start with nothing found.

        `on_end` is called after each search. `delays_s` are the waits before its attempts.
        """
        self._loop = loop
        self._on_end = on_end
        self._delays_s = delays_s
        self._running: set[_Search] = set()
        self._ended: dict[_Search, Found | InvalidValue] = {}
        self._found: dict[Display, Found] = {}

    @property
    def running(self) -> bool:
        return bool(self._running)

    @property
    def any_in_vain(self) -> bool:
        """Whether any search has ended without confirming a bus."""
        return any(not _is_confirmed(result) for result in self._ended.values())

    def allow_again(self) -> None:
        """Let `bus` repeat the searches that have confirmed nothing."""
        self._ended.clear()

    def keep_only(self, displays: Collection[Display]) -> None:
        """Forget the displays that have gone."""
        for display in self._found.keys() - displays:
            del self._found[display]
        for search in list(self._ended):
            if search.display not in displays:
                del self._ended[search]

    def note(self, display: Display) -> str:
        """Return what the user should know about how a display's bus was found, if anything."""
        found = self._found.get(display)
        return found.note if found else ""

    def bus(self, display: Display, adapters: Sequence[Adapter], given: str) -> Adapter | None:
        """Return a display's bus, or None during the first search. Raises InvalidValue for none."""
        others = {other: found.adapter for other, found in self._found.items() if other != display}
        route = bus_lookup.route(display, adapters, given, others.values(), others.keys())
        if route.wiring is Wiring.CERTAIN or not route.buses:
            return bus_lookup.follow(display, route).adapter
        search = _Search(display, route)
        result = self._ended.get(search)
        found = self._found.pop(display, None)
        if found and found.adapter not in route.buses:
            found = None
        if isinstance(result, Found):
            found = result
        if not (found and found.confirmed):
            if isinstance(result, InvalidValue):
                raise InvalidValue(str(result))
            if result is None:
                self._start(search)
        if not found:
            return None
        self._found[display] = found
        return found.adapter

    def _start(self, search: _Search) -> None:
        if search not in self._running:
            self._running.add(search)
            threading.Thread(target=self._run, args=[search], daemon=True).start()

    def _run(self, search: _Search) -> None:
        result: Found | InvalidValue
        for delay in self._delays_s:
            time.sleep(delay)
            try:
                result = bus_lookup.follow(search.display, search.route)
            except InvalidValue as error:
                result = error
            if _is_confirmed(result) or search.route.wiring is Wiring.GIVEN:
                break
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(self._end, search, result)

    def _end(self, search: _Search, result: Found | InvalidValue) -> None:
        self._running.remove(search)
        self._ended[search] = result
        self._on_end()


def _is_confirmed(result: Found | InvalidValue) -> bool:
    return isinstance(result, Found) and result.confirmed
