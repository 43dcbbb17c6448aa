"""Which level a fade should write next, and when."""

from typing import NamedTuple

from bridge.levels import nearest

QUICK_S = 1.0


class Fade(NamedTuple):
    origin: int
    target: int
    starts: float
    ends: float
    by_key: bool = False
    going_out: bool = False  # the light is switched off, and stays lit until the end

    @property
    def slow(self) -> bool:
        """Whether a relative change counts from the light shown, and not from the target."""
        return not self.by_key and round(self.ends - self.starts, 4) > QUICK_S

    def frame(self, now: float, frame_s: float) -> int | None:
        """The level due when a write begun now lands, or None if it is time for the target.

        A slow bus gets fewer frames, never a longer fade.
        """
        if now + 2 * frame_s > self.ends:
            return None
        progress = (now + frame_s - self.starts) / (self.ends - self.starts)
        return nearest(self.origin + (self.target - self.origin) * progress)

    def leaves(self, levels: range) -> float:
        """When it passes beyond these levels, or else ends."""
        if self.target in levels or self.target == self.origin:
            return self.ends
        edge = levels.stop if self.target > self.origin else levels.start - 1
        progress = (edge - self.origin) / (self.target - self.origin)
        return self.starts + (self.ends - self.starts) * progress
