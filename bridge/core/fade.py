"""Which level a fade should write next."""

from typing import NamedTuple

from bridge.levels import nearest


class Fade(NamedTuple):
    origin: int
    target: int
    starts: float
    ends: float

    def frame(self, now: float, frame_s: float) -> int | None:
        """The level due when a write begun now lands, or None if it is time for the target.

        A slow bus gets fewer frames, never a longer fade.
        """
        if now + 2 * frame_s > self.ends:
            return None
        progress = (now + frame_s - self.starts) / (self.ends - self.starts)
        return nearest(self.origin + (self.target - self.origin) * progress)
