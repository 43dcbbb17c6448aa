"""Arithmetic on levels, shared by the service and `backlightctl`."""

EXPONENTS = 0.01, 100  # the range that is accepted


def nearest(value: float) -> int:
    """Round halves up, also where binary fractions leave them a hair short."""
    return int(value + 0.5 + 1e-9)


def from_percent(percent: float, maximum: int, exponent: float = 1) -> int:
    """Return the level for a percentage. `exponent` is that of brightnessctl's -e."""
    return nearest(maximum * (min(max(percent, 0), 100) / 100) ** exponent)


def to_percent(level: int, maximum: int, exponent: float = 1) -> float:
    """Undo `from_percent`."""
    return float((level / maximum) ** (1 / exponent) * 100)


def rescaled(level: int, old_maximum: int, maximum: int) -> int:
    """Return the same share of another maximum."""
    return nearest(level * maximum / old_maximum)


def adjusted(level: int, maximum: int, amount: float, unit: str, exponent: float = 1) -> int:
    """Return `level` moved by an amount of "levels" or "percent", and kept in range."""
    if unit == "levels":
        distance = nearest(abs(amount))
    elif exponent == 1:  # rounded once, the same in both directions, so that nothing drifts
        distance = from_percent(abs(amount), maximum)
    else:
        percent = to_percent(level, maximum, exponent) + amount
        distance = abs(from_percent(percent, maximum, exponent) - level)
    if amount > 0:
        return min(level + max(distance, 1), maximum)
    if amount < 0:
        return max(level - max(distance, 1), 0)
    return level
