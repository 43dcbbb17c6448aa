"""Searches for monitors' buses on threads, and remembers what it has found."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from bridge.common.errors import InvalidValue
from bridge.features.monitors.discovery import bus_lookup
from bridge.features.monitors.discovery.bus_lookup import Display, Found, Route, Wiring
from bridge.linux.topology import Adapter


class _Search(NamedTuple):
    """A display, and the buses on which to look for it."""

    display: Display
    route: Route


class Searches:
    """A bus that has been confirmed stays its display's until either of them goes."""

    def __init__(
        self, loop: asyncio.AbstractEventLoop, on_end: Callable[[], None], delays_s: Sequence[float]
    ) -> None:
        """`on_end` is called after each search. `delays_s` are the waits before its attempts."""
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
        """Whether another search might do better."""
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
        """Return what its user should know about how its bus was found, if anything."""
        found = self._found.get(display)
        return found.note if found else ""

    def bus(self, display: Display, adapters: Sequence[Adapter], given: str) -> Adapter | None:
        """Return its bus, or None while the first search runs. Raises InvalidValue for none."""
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
