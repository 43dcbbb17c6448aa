"""Cuts a light's fades into the frames that its link writes."""

from bridge.chips.driver import Clock, Power
from bridge.common import levels
from bridge.light.fade import Fade
from bridge.light.rule import Darkness, Parts, shown
from bridge.writer.base_link import Frame


class Frames:
    """Computes the next frame to write from a light's parts, and never goes back in time."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._drawn = 0.0  # the moment that the newest frame shows

    def next(self, parts: Parts, frame_s: float) -> Frame:
        """Return the frame for a write that starts now and takes `frame_s`.

        A slow bus gets fewer frames, never a longer fade.
        """
        now = self._clock()
        for fade in self._running(parts):
            if fade.frame(now, frame_s) is None:  # there is time only for its last frame
                self._drawn = max(self._drawn, fade.ends)
        self._drawn = max(self._drawn, now + frame_s)
        level, lit = shown(parts, self._drawn)
        if Darkness.ASLEEP in parts.dark:
            return Frame(levels.nearest(level), Power.SLEEP, last=True)
        power = Power.ON if lit else Power.OFF
        return Frame(levels.nearest(level), power, last=not self._running(parts))

    def seconds_within(self, parts: Parts, span: range) -> float:
        """Return how long it is until a fade passes beyond these levels, or ends."""
        running = self._running(parts)
        if shown(parts, self._drawn).lit:
            times = [fade.leaves(span, self._drawn) for fade in running]
        else:
            times = [fade.ends for fade in running]
        return min(times, default=0) - self._clock()

    def fade_ends_by(self, parts: Parts, due: float) -> bool:
        """Whether a fade that still has frames to come ends by this time."""
        return any(fade.ends <= due for fade in self._running(parts))

    def shortest_fade_s(self, parts: Parts) -> float:
        """Return the whole length of the shortest fade that still has frames to come."""
        return min((fade.ends - fade.starts for fade in self._running(parts)), default=0)

    def _running(self, parts: Parts) -> list[Fade]:
        return [fade for fade in parts.fades.values() if fade.ends > self._drawn]
