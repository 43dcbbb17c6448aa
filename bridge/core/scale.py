"""Maps levels, 0 to max_brightness, onto a chip's own settings."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from bridge.chips.driver import ROUNDING
from bridge.errors import InvalidValue

# With this many settings, levels 4% apart can always differ.
ENOUGH_SETTINGS = 26


def lightness(light: float) -> float:
    """CIE 1976 L*, 0 to 100."""
    return 116 * math.cbrt(light) - 16 if light > 216 / 24389 else light * 24389 / 27


class Scale:
    def __init__(
        self, lights: Sequence[float], max_level: int, curve: str, floor: float, ceiling: float
    ) -> None:
        self._first = bisect_left(lights, floor - ROUNDING)
        self._lights = usable = lights[self._first : bisect_right(lights, ceiling + ROUNDING)]
        if not usable:
            raise InvalidValue(
                f"max_output: the chip has no setting from {floor * 100:g}% to {ceiling * 100:g}%; "
                "widen min_output and max_output"
            )
        self._max_level = max_level
        marks = list(map(lightness, usable)) if curve == "perceptual" else usable
        widest = math.ceil((max_level + 1) / min(len(usable), ENOUGH_SETTINGS))

        # A setting's levels start half way from the one below. Where that would hold one setting
        # for too many levels, the curve is straightened: from the dark end, then from the top.
        starts = [0]
        for index in range(1, len(usable)):
            middle = ((marks[index - 1] + marks[index]) / 2 - marks[0]) / (marks[-1] - marks[0])
            starts.append(min(max(1, math.ceil(middle * max_level)), starts[-1] + widest))
        starts.append(max_level + 1)
        for index in range(len(usable) - 1, 0, -1):
            starts[index] = max(starts[index], starts[index + 1] - widest)
        self._starts = starts

    def setting(self, level: int) -> int:
        return self._first + bisect_right(self._starts, level) - 1

    def level(self, light: float) -> int:
        """The level that comes nearest to giving this light."""
        starts = self._starts
        reachable = (
            index for index in range(len(self._lights)) if starts[index] < starts[index + 1]
        )
        index = min(reachable, key=lambda index: abs(self._lights[index] - light))
        if index == len(self._lights) - 1:
            return self._max_level
        return (starts[index] + starts[index + 1] - 1) // 2 if index else 0
