"""The function that says what is due. PyEphem is the witness for the sun."""

import math
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo, available_timezones

import ephem
import pytest

from bridge.features.schedule import points, sun
from bridge.features.schedule.place import Location, Place, city_of
from bridge.features.schedule.timetable import moments_around, standing


def at(zone):
    return Place(ZoneInfo(zone), city_of(zone))


TROMSO = Place(ZoneInfo("Europe/Oslo"), Location(69.65, 18.96))


def pyephem_at(location):
    observer = ephem.Observer()
    observer.lat, observer.lon = map(str, location)
    observer.pressure = 0
    observer.horizon = "-0:34"
    return observer


def degrees_above_the_horizon(observer, moment):
    """Of the sun's upper edge, as it is seen."""
    observer.date = moment
    body = ephem.Sun(observer)
    return math.degrees(body.alt + body.radius - observer.horizon)


ZONES = list(
    {city_of(zone): zone for zone in sorted(available_timezones()) if city_of(zone)}.values()
)


@pytest.mark.parametrize("part", range(6))
def test_every_zone_has_pyephems_sunrise_and_sunset_on_every_day(part):
    assert len(ZONES) > 400
    for zone in ZONES[part::6]:
        place = at(zone)
        observer = pyephem_at(place.location)
        for day in (date(2027, 1, 1) + timedelta(days) for days in range(365)):
            midday = datetime.combine(day, time(12), place.zone).astimezone(UTC)
            for rising, hours in ((True, -12), (False, 12)):
                ours = sun.crossing(day, place.location, place.zone, rising=rising)
                if ours:
                    # A sixteenth of a degree is 15 s at the equator, and minutes near a pole.
                    assert abs(degrees_above_the_horizon(observer, ours)) < 1 / 16, (zone, day)
                    assert -0.3 < (ours - midday) / timedelta(hours=hours) < 1.3, (zone, day)
                    continue
                noon = observer.next_transit(ephem.Sun(), start=midday - timedelta(hours=12))
                highest = degrees_above_the_horizon(observer, noon)
                lowest = degrees_above_the_horizon(observer, noon + hours * ephem.hour)
                assert highest < 1 / 16 or lowest > -1 / 16, (zone, day)


@pytest.mark.parametrize(
    "zone", ["Asia/Kolkata", "Pacific/Auckland", "Atlantic/Reykjavik", "Pacific/Kiritimati"]
)
def test_a_schedule_has_each_days_points_within_three_minutes_of_pyephem(zone):
    place = at(zone)
    observer = pyephem_at(place.location)
    schedule = points.parse({"sunrise": 80, "sunset": 30})
    for days in range(0, 365, 24):
        moments = moments_around(date(2027, 1, 1) + timedelta(days), schedule, place)
        assert [moment.point.percent for moment in moments] == [80, 30] * 25
        for local, point, _ in moments:
            ours = local.replace(tzinfo=place.zone).astimezone(UTC).replace(tzinfo=None)
            event = observer.next_rising if point.percent == 80 else observer.next_setting
            theirs = event(ephem.Sun(), start=ours - timedelta(hours=6)).datetime()
            assert abs(ours - theirs) < timedelta(minutes=3), local


def test_a_sunrise_at_midnight_utc_ends_the_nights_off():
    schedule = points.parse({"sunrise": 80, "22:00": "off"})
    stands = standing(schedule, at("Asia/Kolkata"), datetime(2027, 4, 1, 12))
    assert stands.switch.time == datetime(2027, 4, 1, 5, 30)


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


def times_in_tromso(day, schedule):
    moments = moments_around(day, points.parse(schedule), TROMSO)
    return [(f"{one.time:%H}h", one.point.outcome) for one in moments if one.day == day]


def test_a_polar_day_has_a_sunrise_at_solar_midnight_and_no_sunset():
    schedule = {"sunrise": 80, "sunset": 30, "23:00": "off"}
    assert times_in_tromso(date(2027, 6, 21), schedule) == [("00h", "80%"), ("23h", "off")]


def test_a_polar_night_has_both_at_solar_noon_and_no_off_at_sunset():
    midwinter = date(2027, 12, 21)
    both = times_in_tromso(midwinter, {"sunset": 30, "sunrise": 80})
    assert both == [("11h", "80%"), ("11h", "30%")]
    assert times_in_tromso(midwinter, {"sunset": "off", "sunrise": 80}) == [("11h", "80%")]


def test_an_off_that_waits_for_a_sunset_does_not_darken_the_polar_day():
    assert times_in_tromso(date(2027, 6, 21), {"sunset": "on", "03:00": "off"}) == []
