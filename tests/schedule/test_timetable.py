"""The function that says what is due. PyEphem is the witness for the sun."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import ephem
import pytest

from bridge.schedule import points
from bridge.schedule.place import Location, Place, city_of
from bridge.schedule.timetable import moments_around, standing


def at(zone):
    return Place(ZoneInfo(zone), city_of(zone))


TROMSO = Place(ZoneInfo("Europe/Oslo"), Location(69.65, 18.96))


@pytest.mark.parametrize(
    "zone", ["Europe/Oslo", "Pacific/Auckland", "America/Anchorage", "Pacific/Kiritimati"]
)
def test_the_sun_is_within_three_minutes_of_pyephem(zone):
    place = at(zone)
    observer = ephem.Observer()
    observer.lat, observer.lon = map(str, place.location)
    observer.pressure = 0
    observer.horizon = "-0:34"
    schedule = points.parse({"sunrise": 80, "sunset": 30})
    for days in range(0, 365, 24):
        moments = moments_around(date(2027, 1, 1) + timedelta(days), schedule, place)
        assert len(moments) == 50
        for local, point in moments:
            ours = local.replace(tzinfo=place.zone).astimezone(UTC).replace(tzinfo=None)
            event = observer.next_rising if point.percent == 80 else observer.next_setting
            theirs = event(ephem.Sun(), start=ours - timedelta(hours=6)).datetime()
            assert abs(ours - theirs) < timedelta(minutes=3), local


def test_a_weekly_point_wraps_over_sunday():
    schedule = points.parse({"Fri 18:00": "off", "Tue 07:00": 80})
    stands = standing(schedule, at("Europe/Oslo"), datetime(2027, 1, 4, 12))  # a Monday
    assert stands.level.time == datetime(2026, 12, 29, 7)
    assert stands.switch.time == datetime(2027, 1, 1, 18)
    assert stands.upcoming.time == datetime(2027, 1, 5, 7)


def test_times_that_the_clocks_skip_come_at_the_jump_in_their_order():
    schedule = points.parse({"02:45": 20, "02:15": 10})
    stands = standing(schedule, at("Europe/Oslo"), datetime(2027, 3, 28, 3))
    assert (stands.level.time, stands.level.point.percent) == (datetime(2027, 3, 28, 3), 20)


@pytest.mark.parametrize("month", [6, 12])
def test_polar_day_and_night_have_no_sun_and_no_endless_off(month):
    schedule = points.parse({"sunrise": 80, "sunset": 30, "23:00": "off"})
    assert not any(standing(schedule, TROMSO, datetime(2027, month, 21, 23, 30)))
