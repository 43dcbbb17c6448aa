"""From the room's light to a percentage, and how the user's changes bend that."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from bridge.common.curve_points import BRIGHTEST_LUX, Points, parse_point

REACH = 1.0  # a choice is felt up to ten times, and down to a tenth of, the light it was made in
SAME_LIGHT = 0.15  # a new choice replaces one that is this near, which is a factor of 1.4


def position(lux: float) -> float:
    """Return a light's place on the curve's logarithmic axis."""
    return math.log10(lux + 1)


def _between(points: Sequence[tuple[float, float]], x: float) -> float:
    """Interpolate linearly, and stay level beyond the ends."""
    index = bisect_right(points, x, key=lambda point: point[0])
    if index in (0, len(points)):
        return points[max(index - 1, 0)][1]
    x0, y0 = points[index - 1]
    x1, y1 = points[index]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def with_choice(choices: Points, lux: float, percent: float) -> Points:
    """Add a user's choice. It replaces those near it, and any that would make the curve fall."""
    lux, percent = parse_point([min(lux, BRIGHTEST_LUX), percent])
    kept = [
        (then, chosen)
        for then, chosen in choices
        if abs(position(then) - position(lux)) > SAME_LIGHT
        and (chosen - percent) * (then - lux) >= 0
    ]
    return tuple(sorted([*kept, (lux, percent)]))


class Curve:
    """Maps lux to percent: the configured points, bent to pass through the user's choices.

    It never falls as the light rises.
    """

    def __init__(self, configured: Points, choices: Points = ()) -> None:
        base = [(position(lux), percent) for lux, percent in configured]
        chosen = [(position(lux), percent) for lux, percent in choices]
        edges = {x + side for x, _ in chosen for side in (-REACH, REACH)}
        points = list(chosen)
        for x in edges | {x for x, _ in base}:
            if all(abs(x - other) >= REACH - 1e-9 for other, _ in chosen):
                floor = max((y for other, y in chosen if other < x), default=0)
                ceiling = min((y for other, y in chosen if other > x), default=100)
                points.append((x, min(max(_between(base, x), floor), ceiling)))
        self._points = sorted(points)

    def percent(self, lux: float) -> float:
        return _between(self._points, position(lux))
