"""Finds the monitors of an NVIDIA card whose sysfs has stopped telling.

When X takes such a card over, its connectors keep the `status` that they had, may have no `edid`,
and send no more events. The card's buses still lead to the monitors, so each is read for an EDID.
Nothing says which connector a bus belongs to, so they are paired in order.
"""

import asyncio
import contextlib
import threading
from collections.abc import Callable, Mapping, Sequence

from bridge.features.monitors.discovery import bus_edid, bus_lookup, wiring
from bridge.features.monitors.discovery.bus_lookup import Display
from bridge.linux import drm
from bridge.linux.drm import Connector
from bridge.linux.topology import Adapter

Blocks = Mapping[Adapter, bytes]  # the EDID on each bus that has one


def _stale_connectors(adapters: Sequence[Adapter]) -> list[Connector]:
    """Return the external connectors of each such card."""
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
    """Return the buses that know more than sysfs does. Usually there are none."""
    connectors = _stale_connectors(adapters)
    buses = [bus for each in connectors for bus in wiring.searchable_buses(each, adapters)]
    return tuple(dict.fromkeys(buses))


def read(buses: Sequence[Adapter]) -> Blocks:
    """Read each bus. It blocks."""
    blocks = {bus: bus_edid.read_edid(bus) for bus in buses}
    return {bus: block for bus, block in blocks.items() if block}


def completed(
    displays: Sequence[Display], blocks: Blocks, adapters: Sequence[Adapter]
) -> list[Display]:
    """Return the displays of sysfs, with those that only the buses know."""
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
