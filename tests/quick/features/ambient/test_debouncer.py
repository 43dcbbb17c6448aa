"""When a reading becomes the room's light."""

import pytest

from bridge.features.ambient.debouncer import LuxDebouncer
from tests.support.fake_time import FakeLoop


def changes(start, readings, darkens=False):
    """Takes a reading each half second, and returns each (seconds, lux) that counts."""
    loop = FakeLoop()
    began = loop.now
    seen = []
    debouncer = LuxDebouncer(
        loop, lambda: seen.append((loop.now - began, debouncer.lux)), lambda lux: darkens
    )
    debouncer.accept(start)
    for reading in readings:
        debouncer.sense(reading)
        loop.advance(0.5)
    loop.advance(60)
    return seen


@pytest.mark.parametrize(
    ("start", "readings", "expected"),
    [
        (100, [125], []),
        (100, [127], [(1, 127)]),
        (100, [80], []),
        (100, [79], [(8, 79)]),
        (0, [2], []),
        (0, [2.5], [(1, 2.5)]),
        (2.5, [0], [(8, 0)]),
        (100, [300, 900], [(1, 300), (2, 900)]),
        (100, [900, 300], [(1, 300)]),
        (100, [10, 50, 20], [(8, 50), (16, 20)]),
        (100, [900, 10], [(8.5, 10)]),
        (100, [10, 100], []),
        (100, [10, None], []),
    ],
)
def test_the_least_change_that_has_lasted_counts(start, readings, expected):
    assert changes(start, readings) == expected


def test_a_first_reading_waits_as_long_as_any_other_in_its_direction():
    assert changes(None, [50, 40]) == [(1, 40)]
    assert changes(None, [50, 45], darkens=True) == [(8, 50)]
