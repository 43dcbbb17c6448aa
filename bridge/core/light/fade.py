"""A level that moves in a straight line, and then stays."""

from typing import NamedTuple

from bridge.levels import nearest

QUICK_S = 1.0


class Fade(NamedTuple):
    origin: float
    target: int
    starts: float = 0
    ends: float = 0
    by_key: bool = False
    going_out: bool = False  # its part is gone at the end

    @property
    def slow(self) -> bool:
        """Whether a relative change counts from the light shown, and not from the target."""
        return not self.by_key and round(self.ends - self.starts, 4) > QUICK_S

    def at(self, now: float) -> float:
        left = max(0, self.ends - now) / (self.ends - self.starts or 1)
        return self.target + (self.origin - self.target) * left

    def frame(self, now: float, frame_s: float) -> int | None:
        """The level due when a write begun now lands, or None if it is time for the target."""
        return None if now + 2 * frame_s > self.ends else nearest(self.at(now + frame_s))

    def leaves(self, levels: range, after: float = 0) -> float:
        """When it next passes beyond these levels, or else ends."""
        edge = levels.stop if self.target > self.origin else levels.start - 1
        progress = (edge - self.origin) / (self.target - self.origin or 1e-9)
        when = self.starts + (self.ends - self.starts) * progress
        return when if after < when < self.ends else self.ends
