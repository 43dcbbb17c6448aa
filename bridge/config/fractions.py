"""Finds a percentage that was probably meant as a fraction, such as 0.8 for 80%.

Only the keys that could leave a screen nearly dark are looked at. A `min_output` or a `step` of
half a percent is an ordinary wish.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from bridge.common import values
from bridge.common.errors import InvalidValue
from bridge.config.declaration import ConfigKey


def _percentages(value: object) -> Iterator[object]:
    """Yield a key's percentage, or each of a schedule's or a curve's."""
    if isinstance(value, dict):
        for inner in value.values():
            yield from _percentages(inner)
    elif isinstance(value, list):
        yield from (point[-1] for point in value if isinstance(point, list) and point)
    else:
        yield value


def _as_fraction(value: object) -> float | None:
    """Return a number of up to 1 that is written with decimals, and without a percent sign."""
    has_decimals = any(separator in str(value) for separator in ".,")
    try:
        number = values.number(0, 1)(value)
    except InvalidValue:
        return None
    return number if number and has_decimals else None


def doubts(table: Mapping[str, object], keys: Mapping[str, ConfigKey]) -> Iterator[str]:
    """Yield a warning for each percentage in a table that looks like a fraction."""
    for key in (name for name in keys if keys[name].may_darken):
        for value in _percentages(table.get(key)):
            number = _as_fraction(value)
            if number:
                choice = f'write {number * 100:g} for {number * 100:g}%, or "{number:g}%"'
                yield f"{key}: {number:g} means {number:g}%, which is nearly dark; {choice}"


def _spelt(percent: object) -> object:
    is_small = isinstance(percent, float) and 0 < percent < 1
    return f"{values.shown(percent)}%" if is_small else percent


def beyond_doubt(value: object) -> object:
    """Return a value with a percent sign on each number that would look like a fraction."""
    if not isinstance(value, tuple):
        return _spelt(value)
    points = [_with_last(point, _spelt(point[-1])) for point in value]
    return type(value)(points)


def _with_last(point: Any, last: object) -> object:
    """Return a curve's or a schedule's point with another percentage."""
    remake = getattr(point, "_make", tuple)
    return remake([*point[:-1], last])
