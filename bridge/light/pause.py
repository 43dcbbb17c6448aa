"""A pause of a backlight's sources. It is saved, and so outlasts restarts and reboots."""

import asyncio
import math
from collections.abc import Callable, MutableMapping

from bridge.common.timer import Timer

_LOOK_EVERY_S = 60  # the loop's timers stand still in sleep, and the clock may be set

# Keys of the saved state, which holds integers below 2**31.
_PAUSED = "pause.on"
_END_MINUTE = "pause.minute"  # since 1970
_END_SECOND = "pause.second"


class SourcePause:
    """Whether the sources are paused, and until when."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        saved: MutableMapping[str, int],
        wall_clock: Callable[[], float],
    ) -> None:
        self.on_time_up: Callable[[], None] = lambda: None
        self._saved = saved
        self._wall_clock = wall_clock
        self._timer = Timer(loop)

    @property
    def active(self) -> bool:
        return _PAUSED in self._saved

    @property
    def ends_at(self) -> int | None:
        """When the pause ends, in seconds since 1970, or None if it lasts until `resume`."""
        if _END_MINUTE not in self._saved:
            return None
        return 60 * self._saved[_END_MINUTE] + self._saved.get(_END_SECOND, 0)

    def begin(self, seconds: float | None) -> None:
        """Pause for so long, or with None for good, in place of any earlier pause."""
        self.end()
        self._saved[_PAUSED] = 1
        if seconds is not None:
            minute, second = divmod(math.ceil(self._wall_clock() + seconds), 60)
            self._saved[_END_MINUTE] = minute
            self._saved[_END_SECOND] = second
        self.watch_clock()

    def end(self) -> None:
        """Forget the pause."""
        self.stop_watching()
        for key in (_PAUSED, _END_MINUTE, _END_SECOND):
            self._saved.pop(key, None)

    def watch_clock(self) -> None:
        """Have `on_time_up` called when the pause's time is over, if it has one."""
        if self.ends_at is not None:
            left_s = max(self.ends_at - self._wall_clock(), 0)
            self._timer.start(min(left_s, _LOOK_EVERY_S), self._look)

    def stop_watching(self) -> None:
        """Undo `watch_clock`, and leave the pause saved."""
        self._timer.cancel()

    def _look(self) -> None:
        if self.ends_at is not None and self._wall_clock() >= self.ends_at:
            self.on_time_up()
        else:
            self.watch_clock()
