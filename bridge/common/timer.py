"""A timer that can be restarted and cancelled."""

import asyncio
from collections.abc import Callable


class Timer:
    """Holds at most one pending call on the event loop."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._handle: asyncio.TimerHandle | None = None

    @property
    def pending(self) -> bool:
        """Whether it has been started, and has neither fired nor been cancelled since."""
        return self._handle is not None

    def start(self, seconds: float, callback: Callable[[], object]) -> None:
        """Call `callback` after so long, in place of any call that is pending."""
        self.cancel()
        self._handle = self._loop.call_later(seconds, self._fire, callback)

    def cancel(self) -> None:
        """Drop the pending call, if there is one."""
        if self._handle:
            self._handle.cancel()
            self._handle = None

    def _fire(self, callback: Callable[[], object]) -> None:
        self._handle = None
        callback()
