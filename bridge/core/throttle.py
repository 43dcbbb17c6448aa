"""Rate-limits an announcement without ever losing the last one."""

import asyncio
import math
from collections.abc import Callable

INTERVAL_S = 0.05


class Throttle:
    def __init__(self, loop: asyncio.AbstractEventLoop, announce: Callable[[], None]) -> None:
        self._loop = loop
        self._announce = announce
        self._last = -math.inf
        self._scheduled = False

    def request(self) -> None:
        if not self._scheduled:
            self._scheduled = True
            self._loop.call_later(max(0, self._last + INTERVAL_S - self._loop.time()), self._fire)

    def _fire(self) -> None:
        self._scheduled = False
        self._last = self._loop.time()
        self._announce()
