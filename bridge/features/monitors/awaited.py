"""The monitors that were there before a sleep, whose connectors may take a while to come back."""

import asyncio
from collections.abc import Callable

from bridge.common.timer import Timer
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet

WAIT_S = 10
_MOST_WAITING = 256


class Awaited:
    """Observes the fleet, and holds requests back until those monitors are there again."""

    def __init__(self, loop: asyncio.AbstractEventLoop, fleet: Fleet) -> None:
        self._loop = loop
        self._fleet = fleet
        self._names: set[str] = set()
        self._waiting: list[Callable[[], None]] = []
        self._timer = Timer(loop)

    @property
    def any(self) -> bool:
        """Whether any monitor is still expected back after a sleep."""
        return bool(self._names)

    def sleep(self) -> None:
        """Note which monitors there are."""
        backlights = self._fleet.backlights.values()
        self._names = {backlight.name for backlight in backlights if backlight.settings.is_monitor}
        self._timer.cancel()

    def wake(self) -> None:
        """Start the time-out for the monitors' return."""
        if self._names and not self._timer.pending:
            self._timer.start(WAIT_S, self._give_up)

    def when_back(self, callback: Callable[[], None]) -> None:
        """Call `callback` once the expected monitors are back, or the wait has timed out."""
        if self._any_missing() and len(self._waiting) < _MOST_WAITING:
            self._waiting.append(callback)
        else:
            callback()

    def added(self, backlight: Backlight) -> None:
        if self._waiting:  # later, so that every other observer knows of it first
            self._loop.call_soon(self._release)

    def changed(self, backlight: Backlight) -> None:
        """Do nothing, since only a monitor's presence matters."""

    def removed(self, backlight: Backlight) -> None:
        """Do nothing, since absence is read from the fleet."""

    def _any_missing(self) -> bool:
        return not self._names <= self._fleet.backlights.keys()

    def _give_up(self) -> None:
        self._names = set()
        self._release()

    def _release(self) -> None:
        while self._waiting and not self._any_missing():
            self._waiting.pop(0)()
