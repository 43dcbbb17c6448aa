"""Monitors that have left their connectors, as many do in standby.

For a minute, such a monitor keeps its `Backlight`, and with that its switch, dims, idleness and
fades. It keeps it for longer while a feature needs that. Afterwards only its record is left, which
can still take a level for its return.
"""

import asyncio
from collections.abc import Callable
from functools import partial

from bridge.common.timer import Timer
from bridge.light.backlight import Backlight

KEPT_S = 60


class Absences:
    """Decides for how long each absent monitor keeps its backlight."""

    def __init__(
        self, loop: asyncio.AbstractEventLoop, give_up: Callable[[Backlight], None]
    ) -> None:
        """Start with no absent monitors.

        `give_up` is called when one has been away for too long.
        """
        self.keepers: list[Callable[[Backlight], bool]] = []  # while one says yes, no time runs
        self._loop = loop
        self._give_up = give_up
        self._timers: dict[Backlight, Timer] = {}

    def begin(self, backlight: Backlight) -> None:
        """Mark a backlight as absent, and start its timeout."""
        backlight.absent = True
        self._timers[backlight] = Timer(self._loop)
        self.review(backlight)

    def review(self, backlight: Backlight) -> None:
        """Stop an absent backlight's timeout while a feature needs it, and restart it after."""
        timer = self._timers.get(backlight)
        if not timer:
            return
        if any(keeps(backlight) for keeps in self.keepers):
            timer.cancel()
        elif not timer.pending:
            timer.start(KEPT_S, partial(self._give_up, backlight))

    def end(self, backlight: Backlight) -> None:
        """Cancel the timeout of a backlight that has returned, or has been removed."""
        timer = self._timers.pop(backlight, None)
        if timer:
            timer.cancel()
