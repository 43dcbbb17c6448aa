"""Guarantee 1: the light comes back.

When a dim or an off of ours ends, the level is written whatever the monitor reads, and even if it
cannot be read. While it refuses, or `own_dims.is_still_dark`, that is repeated: four times by the
clock, and after that only when somebody is there to see it, with gaps that double.
"""

import math

_GAPS_S = 2, 5, 15, 60


class Relight:
    """Says when the next write is due that should bring the light back."""

    def __init__(self) -> None:
        self._tries = 0
        self._tried_at = -math.inf
        self._prompted = False

    @property
    def begun(self) -> bool:
        """Whether any write has been tried since the last `restart`."""
        return self._tries > 0

    @property
    def timed_tries_ended(self) -> bool:
        """Whether any further try must wait for input."""
        return self._tries > len(_GAPS_S)

    def restart(self) -> None:
        """Reset the retries, after a request or the monitor's return."""
        self._tries = 0

    def count_try(self, now: float) -> None:
        """Note a write, whether or not the monitor acknowledges it."""
        self._tries += 1
        self._tried_at = now
        self._prompted = False

    def prompt(self) -> None:
        """Allow one more retry after user input, since somebody may be looking at a dark screen."""
        self._prompted = True

    def wait_s(self, now: float) -> float | None:
        """Return the seconds until the next try, or None while that needs a `prompt`."""
        if self._tries == 0:
            return 0
        if not self.timed_tries_ended:
            gap_s = _GAPS_S[self._tries - 1]
        elif self._prompted:
            gap_s = _GAPS_S[-1] * 2 ** (self._tries - len(_GAPS_S))
        else:
            return None
        return max(0, self._tried_at + gap_s - now)
