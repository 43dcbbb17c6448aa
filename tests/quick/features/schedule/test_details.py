"""Where a point's fade starts, how long an off waits, and what a removed schedule leaves."""

import time
from datetime import datetime
from unittest import mock

import pytest

from bridge.common.errors import InvalidValue
from bridge.features.schedule import place, progress, run
from bridge.features.schedule.progress import ScheduleProgress
from tests.support import ask
from tests.support.monitor_bench import lasting
from tests.support.scheduled import MONDAY, Scheduled

DAY = {"07:00": 100, "12:00": 20, "22:00": "off"}


def level(room):
    return room["panel"].published_level


def reboot(room, at):
    room.stop()
    records = room.fleet.state.records
    records["panel"] = records["panel"]._replace(memory=lasting(records["panel"].memory))
    room.set_clock(at)
    room.place(room.settings)
    room.loop.advance(0.5)


@pytest.mark.parametrize(("before", "half_way"), [(100, 600), (0, 100)])
def test_a_start_joins_a_fade_from_the_point_before(before, half_way):
    room = Scheduled(f"{MONDAY} 12:29:57", DAY | {"07:00": before}, schedule_fade_s=3600)
    assert (level(room), room["panel"].fading_s) == (half_way, pytest.approx(1800, abs=0.01))


def test_a_point_at_0_ends_at_0():
    assert level(Scheduled(schedule={"07:00": 0})) == 0


@pytest.mark.parametrize(
    ("meanwhile", "quarter_to"),
    [
        (lambda light: None, 300),
        (lambda light: ask.dim(light, 900), 300),
        (lambda light: ask.set_level(light, 777), 777),
    ],
)
def test_a_reboot_takes_a_fade_up_from_where_it_began_unless_a_level_ended_it(
    meanwhile, quarter_to
):
    room = Scheduled(f"{MONDAY} 11:00", DAY, schedule_fade_s=3600)
    ask.set_level(room["panel"], 600)
    room.until(f"{MONDAY} 12:15")
    assert level(room) == 500
    meanwhile(room["panel"])
    room.after(10)
    reboot(room, f"{MONDAY} 12:45")
    assert level(room) == quarter_to


def test_resume_returns_to_the_fade_between_the_two_points():
    room = Scheduled(f"{MONDAY} 11:00", DAY, schedule_fade_s=3600)
    room.until(f"{MONDAY} 12:30")
    ask.set_level(room["panel"], 50)
    ask.resume(room["panel"])
    assert level(room) == 600


@pytest.mark.parametrize(("back_to", "shown"), [("09:01", 555), ("08:58", 1000)])
def test_a_clock_that_goes_back_over_three_hours_was_wrong(back_to, shown):
    room = Scheduled(f"{MONDAY} 12:10", DAY, schedule_fade_s=0)
    ask.set_level(room["panel"], 555)
    room.set_clock(f"{MONDAY} {back_to}")
    assert room.after(61) == shown


@pytest.mark.parametrize(("year", "shown"), [(2019, 500), (2020, 1000)])
def test_a_year_before_2020_is_no_time(year, shown):
    assert Scheduled(f"{year}-06-01 11:00", DAY).shown() == shown


def test_an_off_waits_for_a_whole_minute_without_input_and_names_its_point():
    room = Scheduled(f"{MONDAY} 21:56", DAY)
    room.until(f"{MONDAY} 21:56:30")
    assert not room.devices.opened
    room.until(f"{MONDAY} 21:59:50")
    assert room.devices.opened
    ask.end_idleness(room["panel"])
    assert (room.after(59.5), room.after(1)) == (200, None)
    assert room.fleet.history.events()[-1][2:] == ("switched off", "the schedule's 22:00")


def test_a_removed_schedule_leaves_no_timer_no_listener_and_no_open_device():
    room = Scheduled(f"{MONDAY} 21:59", DAY)
    assert room.devices.opened
    room.edit()
    room.after(10)
    assert (room.loop.pending, room["panel"].listeners, room.devices.opened) == (0, [], False)


def test_the_points_are_worked_out_once_for_each_point_and_not_each_minute():
    room = Scheduled(f"{MONDAY} 11:00", DAY)
    with mock.patch.object(run, "standing", wraps=run.standing) as standing:
        room.until(f"{MONDAY} 13:00")
    assert standing.call_count == 1


@pytest.mark.parametrize(("schedule", "noted"), [({"sunset": 9}, True), ({"7:00": 9}, False)])
def test_a_doubtful_location_is_noted_only_where_the_sun_matters(schedule, noted):
    room = Scheduled(schedule=schedule)
    room.scheduling._place = room.here()._replace(given=place.Location(0, -100))
    assert bool(room.scheduling.notes(room["panel"])[1]) == noted


def test_progress_is_saved_as_earlier_releases_read_it():
    assert (
        progress.signature_of("123456789") == 0xCBF43926 - (2**31 - 1) + 1
    )  # CRC-32's check value
    moment = datetime(2027, 6, 21, 7, 0, 59)
    assert ScheduleProgress().up_to(moment).reached == moment
    kept = {}
    progress.store(kept, ScheduleProgress(), lasting=True)
    assert (kept, progress.load(kept, lasting=True)) == ({}, ScheduleProgress())
    progress.store(kept, ScheduleProgress(night=1), lasting=True)
    progress.store(kept, ScheduleProgress(off=1), lasting=False)
    assert kept == {"boot.schedule.off": 1}


@pytest.mark.parametrize(
    ("zone", "city"),
    [
        ("Europe/Oslo", (59.9167, 10.75)),
        ("America/New_York", (40.7142, -74.0064)),
        ("Iceland", None),
    ],
)
def test_a_zones_city_to_the_second_of_arc(zone, city):
    assert place.city_of(zone) == city


def test_the_limits_of_a_location():
    assert place.parse_location("90S 180W") == (-90, -180)
    for wrong, words in (
        ([90.5, 0], "-90 to 90"),
        ([0, 180.5], "-180 to 180"),
        ([1, 2, 3], "write"),
    ):
        with pytest.raises(InvalidValue, match=words):
            place.parse_location(wrong)


@pytest.mark.parametrize("zone", ["XXX-3", "/nowhere", "../x"])
def test_a_zone_that_tzdata_lacks_gives_libcs_offset(monkeypatch, zone):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", zone)
        offset = place.local_zone().utcoffset(None)
    time.tzset()
    assert offset.total_seconds() == (3 * 3600 if zone == "XXX-3" else 0)


@pytest.mark.parametrize(
    ("longitude", "fits"), [(75, True), (76, False), (-45, True), (-46, False)]
)
def test_a_location_fits_a_clock_within_four_hours(monkeypatch, longitude, fits):
    monkeypatch.setenv("TZ", "Africa/Lagos")
    assert (place.here((0, longitude)).location == (0, longitude)) == fits
