"""Rate-limits an announcement without ever losing the last one."""

import asyncio
from collections.abc import Callable

from bridge.common.timer import Timer

INTERVAL_S = 0.05


class Throttle:
    """Calls `announce` a moment after each `request`, so that it does not delay a reply."""

    def __init__(self, loop: asyncio.AbstractEventLoop, announce: Callable[[], None]) -> None:
        self._timer = Timer(loop)
        self._announce = announce

    def request(self) -> None:
        if not self._timer.pending:
            self._timer.start(INTERVAL_S, self._announce)
