"""The points of an ambient curve, which both the configuration and the state file hold."""

from itertools import pairwise

from bridge.common import values
from bridge.common.errors import InvalidValue

Points = tuple[tuple[float, float], ...]  # lux, and percent of max_brightness

BRIGHTEST_LUX = 1_000_000


def parse_point(value: object) -> tuple[float, float]:
    """Parse one pair of lux and percent."""
    lux, percent = values.list_of(lambda part: part, 2, 2)(value)
    # No finer than `check` prints them.
    return round(values.number(0, BRIGHTEST_LUX)(lux), 3), round(values.percent()(percent), 6)


def parse(value: object, fewest: int = 2) -> Points:
    """Parse a list of points that never falls."""
    points = values.list_of(parse_point, fewest, 64)(value)
    for (lux, percent), (next_lux, next_percent) in pairwise(points):
        if next_lux <= lux or next_percent < percent:
            raise InvalidValue(
                "from one [lux, percent] to the next, lux must rise and percent not fall"
            )
    return points
