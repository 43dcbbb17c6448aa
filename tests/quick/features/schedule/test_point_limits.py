"""A point's key, on either side of each limit, and as it is printed."""

import pytest

from bridge.common.errors import InvalidValue
from bridge.features.schedule import points


@pytest.mark.parametrize(
    ("typed", "printed"),
    [
        ("mo,th 0", "Mon,Thu 00:00"),
        ("sa-su 23:59:59", "Sat,Sun 23:59:59"),
        ("tue-thu 12am", "Tue-Thu 00:00"),
        ("fri-tue 12 pm", "Mon,Tue,Fri,Sat,Sun 12:00"),
        ("mon,wed,thu 1pm", "Mon,Wed,Thu 13:00"),
        ("tue-mon 11:01:01 p.m.", "23:01:01"),
        ("weekends 1 am", "Sat,Sun 01:00"),
        ("sunset + 12h", "sunset + 720 min"),
        ("sunrise - 61 s", "sunrise - 61 s"),
        ("sunrise + 1 s", "sunrise + 1 s"),
        ("sunrise - 0 min", "sunrise"),
    ],
)
def test_what_is_accepted(typed, printed):
    assert str(points.parse_when(typed)) == printed
    assert points.parse_when(printed) == points.parse_when(typed)


@pytest.mark.parametrize(
    "typed",
    ["m 7:00", "24:00", "7:60", "7:00:60", "0 am", "13 pm", "sunset + 43201 s", "mon," * 50 + "7"],
)
def test_what_is_refused(typed):
    with pytest.raises(InvalidValue):
        points.parse_when(typed)


def test_the_most_points():
    table = {f"{minute // 60}:{minute % 60:02}": 50 for minute in range(64)}
    assert len(points.parse(table)) == 64
    with pytest.raises(InvalidValue, match="more than the 64"):
        points.parse(table | {"noon": 50})


def test_a_point_is_found_by_its_meaning_or_if_it_has_none_by_its_text():
    table = {"07": {"00": {"30": 5}, "15": 5}, "7x": 5, "8x": 5}
    assert points.paths_of("7:00:30", table) == [("07", "00", "30")]
    assert points.paths_of("7x", table) == [("7x",)]
