"""A schedule and a location, as people type them."""

import shutil
from datetime import datetime, timedelta

import pytest

from bridge.config import config
from bridge.config.live_config import LiveConfig
from bridge.features.schedule import place
from bridge.features.schedule.keys import GeneralScheduleKeys

ENTRY = '[backlight.desk]\nchip = "isl97671"\nbus = "sim"\n'


def parsed(points, general="location = [52.5, 13.4]", keys=""):
    return config.parse(f"{general}\n{ENTRY}{keys}\n[backlight.desk.schedule]\n{points}".encode())


@pytest.mark.parametrize(
    ("typed", "understood"),
    [
        ('"7:00" = "80%"', '"07:00" = 80'),
        ('"07.00" = 80', '"07:00" = 80'),
        ("07.30 = 1", '"07:30" = 1'),
        ("7am = true", '"07:00" = "on"'),
        ('"12:05 AM" = 0', '"00:05" = 0'),
        ('"12 p.m." = "12,5"', '"12:00" = 12.5'),
        ('"9:30 pm" = 5', '"21:30" = 5'),
        ('"07:00:30" = 5', '"07:00:30" = 5'),
        ('"Sunset-30min" = 40', '"sunset - 30 min" = 40'),
        ('"Sun sunrise + 1h 30m" = 40', '"Sun sunrise + 90 min" = 40'),
        ('"Weekdays 7:00" = 9', '"Mon-Fri 07:00" = 9'),
        ('"weekends, wed 7:00" = 9', '"Wed,Sat,Sun 07:00" = 9'),
        ('"mon..fri 7:00" = 9', '"Mon-Fri 07:00" = 9'),
        ('"Friday - Monday, wed 7:00" = 9', '"Mon,Wed,Fri,Sat,Sun 07:00" = 9'),
        ('"23:00" = false\n"7:00" = "ON"', '"23:00" = "off", "07:00" = "on"'),
    ],
)
def test_a_point_is_understood_and_printed_so_that_it_parses_again(typed, understood):
    found = parsed(typed)
    assert f"schedule = {{ {understood} }}" in config.render(found)
    assert config.parse(config.render(found).encode()) == found


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ('"25:00" = 1', '"25:00": is no time of day'),
        ('"13 pm" = 1', '"13 pm": is no time of day'),
        ('"7:00" = 1\n"Mon 7am" = 2', '"Mon 7am": is the same time as "7:00"'),
        ('"7:00" = 101', '"7:00": 101 is not a percentage'),
        ('"moon 7:00" = 1', '"moon" is no day'),
        ('"sunset - 30" = 1', "needs a unit"),
        ('"23:00" = "off"\nsunset = 30', '"23:00": nothing would end this off'),
        ("\n".join(f'"{n // 60}:{n % 60:02}" = 1' for n in range(65)), "64 points"),
    ],
)
def test_a_mistake_names_its_key(typed, words):
    [problem] = parsed(typed).problems
    assert problem.startswith("backlight.desk: schedule: ")
    assert words in problem


@pytest.mark.parametrize("key", ["ambient", "follow_built_in"])
def test_beside_another_source_it_only_switches(key):
    assert key in parsed('"7:00" = 80', keys=f"{key} = true").problems[0]
    assert not parsed('"7:00" = "on"\n"23:00" = "off"', keys=f"{key} = true").problems


@pytest.mark.parametrize(
    ("typed", "location"),
    [
        ('"52.5, 13.4"', (52.5, 13.4)),
        ('"52.5N 13.4E"', (52.5, 13.4)),
        ('"33,9° S, 18,4° E"', (-33.9, 18.4)),
        ('"40.7 -74"', (40.7, -74)),
        ('["40.7", -74]', (40.7, -74)),
    ],
)
def test_a_location(typed, location):
    assert parsed("", f"location = {typed}").features.of(GeneralScheduleKeys).location == location


@pytest.mark.parametrize("typed", ["[120, 0]", "[0, 181]", '"Berlin"', '"52,5"', "52.5", "[1]"])
def test_a_wrong_location_is_named(typed):
    assert parsed("", f"location = {typed}").problems[0].startswith("location: ")


def test_the_sun_needs_a_city_or_a_location(monkeypatch, tmp_path):
    monkeypatch.setenv("TZ", "Europe/Oslo")
    assert place.located(()) == pytest.approx((59.92, 10.75), abs=0.01)
    path = tmp_path / "config.toml"
    path.write_text(f"{ENTRY}schedule = {{ sunset = 30 }}")
    LiveConfig(path, False, tmp_path).keep_copy()

    monkeypatch.setenv("TZ", "UTC")
    assert not parsed('"7:00" = 30', "").problems
    for _boot in range(2):
        live = LiveConfig(path, False, tmp_path)
        live.keep_copy()
        assert "config location=" in live.current.problems[0]
        assert "desk" in live.current.backlights


def test_a_longitude_without_its_minus_gives_way_to_the_zones_city(monkeypatch):
    monkeypatch.setenv("TZ", "America/Los_Angeles")
    assert place.here((37.8, -122.4)).location == (37.8, -122.4)
    assert not place.here((37.8, -122.4)).note
    mistyped = place.here((37.8, 122.4))
    assert mistyped.location == pytest.approx((34.05, -118.24), abs=0.01)
    assert "west is negative" in mistyped.note


@pytest.fixture
def localtime(monkeypatch, tmp_path):
    monkeypatch.delenv("TZ", raising=False)
    monkeypatch.setattr(place, "_LOCALTIME", tmp_path / "localtime")
    return tmp_path / "localtime"


@pytest.mark.parametrize(("beside", "name"), [("Etc/UTC", ""), ("Asia/Tokyo", "Asia/Tokyo")])
def test_a_copied_zone_gives_the_time_and_a_stale_name_no_city(localtime, beside, name):
    shutil.copy("/usr/share/zoneinfo/Asia/Tokyo", localtime)
    localtime.with_name("timezone").write_text(f"{beside}\n")
    assert datetime.now(place.local_zone()).utcoffset() == timedelta(hours=9)
    assert place.zone_name() == name


def test_a_link_to_a_link_names_the_zone(localtime):
    localtime.with_name("writable").symlink_to("/usr/share/zoneinfo/Europe/Oslo")
    localtime.symlink_to("writable")
    assert place.located(()) == pytest.approx((59.92, 10.75), abs=0.01)


def test_an_old_name_has_its_own_city_or_none(monkeypatch):
    assert place.city_of("Asia/Calcutta") == place.city_of("Asia/Kolkata") is not None
    monkeypatch.setenv("TZ", "Iceland")
    assert "config location=" in parsed("sunset = 30", "").problems[0]
