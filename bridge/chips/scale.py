"""Maps levels, 0 to max_brightness, onto a chip's own settings."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from bridge.chips.computed import Computed
from bridge.chips.driver import ROUNDING
from bridge.common.errors import InvalidValue

# With this many settings, levels 4% apart can always differ.
ENOUGH_SETTINGS = 26
# With this many, no step is coarse enough to need straightening, and so no table is needed.
FINE_SETTINGS = 512


def lightness(light: float) -> float:
    """Return the perceived lightness of a light, as CIE 1976 L*, from 0 to 100."""
    return 116 * math.cbrt(light) - 16 if light > 216 / 24389 else light * 24389 / 27


def usable_settings(lights: Sequence[float], floor: float, ceiling: float) -> range:
    """Return the indices of the lights from `floor` to `ceiling`, or raise InvalidValue."""
    indices = range(bisect_left(lights, floor - ROUNDING), bisect_right(lights, ceiling + ROUNDING))
    if not indices:
        raise InvalidValue(_why_empty(lights, floor, ceiling))
    return indices


class Scale:
    """Shares the levels out among the settings whose light is from `floor` to `ceiling`."""

    def __init__(
        self, lights: Sequence[float], max_level: int, curve: str, floor: float, ceiling: float
    ) -> None:
        indices = usable_settings(lights, floor, ceiling)
        self._first = indices.start
        usable = lights[indices.start : indices.stop]
        self._lights = usable
        self._max_level = max_level
        mark = lightness if curve == "perceptual" else float
        count = len(usable)
        dimmest = mark(usable[0])
        span = mark(usable[-1]) - dimmest

        def start(index: int) -> int:
            """Return a setting's lowest level, which is half way from the setting below."""
            if index == 0:
                return 0
            if index == count:
                return max_level + 1
            middle = ((mark(usable[index - 1]) + mark(usable[index])) / 2 - dimmest) / span
            return max(1, math.ceil(middle * max_level))

        self._starts: Sequence[int] = Computed(range(count + 1), start)
        if count < FINE_SETTINGS:
            self._starts = _straightened(list(self._starts))

    def setting(self, level: int) -> int:
        """Return the index into the chip's lights for a level."""
        return self._first + bisect_right(self._starts, level) - 1

    def span(self, level: int) -> range:
        """Return the range of levels that map to the same setting as this level."""
        index = self.setting(level) - self._first
        return range(self._starts[index], self._starts[index + 1])

    def nearest(self, light: float) -> int:
        """Return the usable setting nearest to this light, whether or not a level gives it."""
        return self._first + self._nearest(self._lights, light)

    def level(self, light: float) -> int:
        """Return the level that comes nearest to giving this light."""
        given = Computed(
            range(self._max_level + 1),
            lambda level: self._lights[self.setting(level) - self._first],
        )
        levels = self.span(self._nearest(given, light))
        if levels[-1] == self._max_level:
            return self._max_level
        return (levels[0] + levels[-1]) // 2 if levels[0] else 0

    @staticmethod
    def _nearest(lights: Sequence[float], light: float) -> int:
        above = min(bisect_left(lights, light), len(lights) - 1)
        return min(max(above - 1, 0), above, key=lambda index: abs(lights[index] - light))


def _straightened(starts: list[int]) -> list[int]:
    """Limit how many levels share a setting: first from the dark end, then from the top."""
    count = len(starts) - 1
    widest = math.ceil(starts[-1] / min(count, ENOUGH_SETTINGS))
    for index in range(1, count):
        starts[index] = min(starts[index], starts[index - 1] + widest)
    for index in range(count - 1, 0, -1):
        starts[index] = max(starts[index], starts[index + 1] - widest)
    return starts


def _why_empty(lights: Sequence[float], floor: float, ceiling: float) -> str:
    """Return the message for limits that leave a chip no light to show."""
    lowest = f"min_output ({floor * 100:g})"
    highest = f"max_output ({ceiling * 100:g})"
    if floor > ceiling:
        return f"{lowest} is above {highest}"
    if not lights or lights[0] > ceiling:
        return f"{highest} is below the chip's dimmest light; raise it"
    return f"the chip has no step between {lowest} and {highest}; move them apart"
