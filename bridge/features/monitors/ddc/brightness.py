"""A monitor's brightness, which is one code from 0 to a maximum that the monitor gives."""

from collections.abc import Sequence
from typing import NamedTuple

from bridge.chips.computed import Computed
from bridge.chips.driver import ROUNDING
from bridge.common.errors import ChipError


class Reading(NamedTuple):
    """A monitor's own code for its level, and the highest code."""

    value: int
    maximum: int


class Unbelievable(ChipError):
    """The monitor answers, but with no reading that counts."""

    def __init__(self, words: str, maximum: int) -> None:
        super().__init__(words)
        self.maximum = maximum


class Unsteady(Unbelievable):
    """No two readings agree, as while the monitor glides to a value."""


def code_ladder(maximum: int) -> Sequence[float]:
    """Return each code's light. Code 0 is among them, so that N% is N% in the monitor's menu."""
    return Computed(range(maximum + 1), lambda code: code / maximum)


def lowest_lit_code(maximum: int, ceiling: float) -> int:
    """Return the code for level 0: 1, since 0 may be dark, or 0 if 1 is above `max_output`."""
    return 1 if 1 / maximum <= ceiling + ROUNDING else 0
