"""A level that moves in a straight line, and then stays."""

from typing import NamedTuple

from bridge.common.levels import nearest

QUICK_S = 1.0


class Fade(NamedTuple):
    """A move from `origin` to `target` between two times. With no times, it is just `target`."""

    origin: float
    target: int
    starts: float = 0
    ends: float = 0
    by_key: bool = False
    going_out: bool = False  # its part is gone at the end

    @property
    def slow(self) -> bool:
        """Whether the fade is long and no key began it. A step then counts from the light shown."""
        return not self.by_key and round(self.ends - self.starts, 4) > QUICK_S

    def exists(self, now: float) -> bool:
        """Whether the part is still in force at this time.

        One that is fading out ends with its fade.
        """
        return not self.going_out or now < self.ends

    def at(self, now: float) -> float:
        """Return the fade's value at this time."""
        if now >= self.ends:
            return self.target
        share_left = (self.ends - now) / (self.ends - self.starts or 1)
        return self.target + (self.origin - self.target) * share_left

    def frame(self, now: float, frame_s: float) -> int | None:
        """Return the level for a write that starts now, or None if it is the last frame."""
        if now + 2 * frame_s > self.ends:
            return None
        return nearest(self.at(now + frame_s))

    def leaves(self, levels: range, after: float = 0) -> float:
        """Return when the fade next passes beyond these levels, or else when it ends."""
        if self.target == self.origin:
            return self.ends
        edge = levels.stop if self.target > self.origin else levels.start - 1
        progress = (edge - self.origin) / (self.target - self.origin)
        when = self.starts + (self.ends - self.starts) * progress
        return when if after < when < self.ends else self.ends
