"""Rate-limits an announcement without ever losing the last one."""

import asyncio
from collections.abc import Callable

INTERVAL_S = 0.05


class Throttle:
    """Calls `announce` a moment after each `request`, so that it does not delay a reply."""

    def __init__(self, loop: asyncio.AbstractEventLoop, announce: Callable[[], None]) -> None:
        self._loop = loop
        self._announce = announce
        self._scheduled = False

    def request(self) -> None:
        if not self._scheduled:
            self._scheduled = True
            self._loop.call_later(INTERVAL_S, self._fire)

    def _fire(self) -> None:
        self._scheduled = False
        self._announce()
