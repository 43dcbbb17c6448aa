"""A schedule through edits, restarts, sleeps and changes of the clock."""

import pytest

from bridge.features.idleness.inputs import Input
from bridge.features.schedule import progress
from bridge.keys.presses import Key
from tests.support import ask
from tests.support.fake_time import hotkeys_for
from tests.support.rig import settings_for
from tests.support.scheduled import MONDAY, TUESDAY, Scheduled

NIGHT = {"07:00": 80, "22:00": "off"}
SLOW = {"schedule": {"07:00": 90, "19:00": 10}, "schedule_fade_s": "1h"}
BY_THE_SUN = {"sunrise": 80, "22:00": "off"}


def paris(time, schedule=NIGHT, **keys):
    return Scheduled(f"{MONDAY} {time}", schedule, zone="Europe/Paris", **keys)


@pytest.mark.parametrize("restart", [False, True])
def test_an_edit_applies_only_a_change_to_the_point_in_force(restart):
    room = paris("13:00", {"06:00": 20, "12:00": 80})

    def after_edit(schedule):
        if restart:
            room.restart(settings_for("isl97671", schedule=schedule))
        else:
            room.edit(schedule=schedule)
        return room.after(120)

    ask.set_level(room["panel"], 450)
    assert after_edit({"06:00": 30, "12:00": 80}) == 450
    assert after_edit({"05:00": 30, "12:00": 80, "18:00": 10}) == 450
    assert after_edit({"05:00": 30, "12:00": 70}) == 700
    assert after_edit({"05:00": 30}) == 300


def test_a_persons_on_outlasts_an_edit_and_a_restart():
    room = paris("21:00")
    assert room.until(f"{MONDAY} 23:00") is None
    ask.set_power(room["panel"], True)
    room.edit(schedule=NIGHT | {"07:00": 70})
    room.restart(room.settings)
    assert room.after(600) == 700
    assert room.until(f"{TUESDAY} 22:01") is None


def test_a_level_ends_a_persons_off_that_began_while_the_schedules_was_due():
    room = paris("21:58")
    for _ in range(12):
        room.idleness.take(Input.OTHER)
        assert room.after(30) == 800
    ask.set_power(room["panel"], False)
    assert room.until(f"{TUESDAY} 06:59") is None
    assert room.status() == "off until 07:00"
    assert room.until(f"{TUESDAY} 07:02") == 800


def test_a_level_leaves_an_off_from_the_day_and_status_says_so():
    room = paris("12:00", NIGHT | {"13:00": 50})
    ask.set_power(room["panel"], False)
    assert room.status() == "50% at 13:00, which does not end your off"
    assert room.until(f"{TUESDAY} 12:00") is None


def test_brightness_down_in_the_night_does_not_spoil_the_morning():
    room = paris("20:00", NIGHT | {"21:00": 5}, off_at_zero=True)
    room.until(f"{MONDAY} 23:00")
    hotkeys = hotkeys_for(room.loop, room.fleet, lambda seat: None)
    hotkeys.act(Key.DOWN, room.loop.now, repeat=False)
    assert room.until(f"{TUESDAY} 07:02") == 800


def test_a_clock_that_goes_back_past_the_off_leaves_it_dark():
    room = paris("21:00")
    assert room.until(f"{MONDAY} 22:05") is None
    room.set_clock(f"{MONDAY} 21:58")
    assert {room.after(60) for _ in range(9 * 60)} == {None}
    assert room.until(f"{TUESDAY} 07:02") == 800


def test_the_end_of_summer_time_leaves_it_dark():
    room = Scheduled("2027-10-31 01:00", {"07:00": 80, "02:30": "off"}, zone="Europe/Paris")
    assert room.after(91 * 60) is None
    assert {room.after(60) for _ in range(5 * 60)} == {None}
    assert room.until("2027-10-31 07:02") == 800


def test_a_wake_in_another_zone_applies_the_off_that_was_missed():
    room = paris("19:00", BY_THE_SUN)
    room.zone = "Europe/Berlin"
    room.sleep_until(f"{MONDAY} 23:00")
    assert room.after(120) is None


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Europe/Athens"])
def test_another_zone_keeps_a_persons_level(zone):
    room = paris("12:00", BY_THE_SUN)
    ask.set_level(room["panel"], 450)
    room.zone = zone
    assert room.after(600) == 450


def test_a_start_and_a_wake_join_a_fade_where_the_clock_has_it():
    assert paris("19:15", **SLOW).shown() == pytest.approx(700, abs=10)
    room = paris("18:00", **SLOW)
    assert room.sleep_until(f"{MONDAY} 19:15") == pytest.approx(700, abs=10)
    assert room.until(f"{MONDAY} 19:45") == pytest.approx(300, abs=10)


def test_a_fade_goes_on_while_idleness_has_the_light_off():
    room = paris("18:00", **SLOW, idle_off_s=300)
    assert room.until(f"{MONDAY} 19:01") is None
    room.idleness.take(Input.NEW_TOUCH)
    assert room.after(1) == pytest.approx(886, abs=10)


def test_a_fade_starts_from_a_persons_later_level():
    room = paris("18:00", **SLOW)
    ask.set_level(room["panel"], 500)
    room.after(1)
    assert room.sleep_until(f"{MONDAY} 19:30") == pytest.approx(300, abs=10)


def test_the_morning_rises_from_the_evenings_level():
    room = paris("20:00", {"21:00": 5, "23:00": "off", "07:00": 100}, schedule_fade_s="30min")
    assert room.until(f"{TUESDAY} 07:00:02") == pytest.approx(50, abs=10)
    assert room.until(f"{TUESDAY} 07:15") == pytest.approx(525, abs=10)


def test_a_monitor_is_left_alone_while_the_clock_is_not_set():
    room = Scheduled("2000-01-01 12:00", NIGHT, "monitor")
    room.after(60)
    before = room["panel"].link.worker.transfers
    room.after(3600)
    assert room["panel"].link.worker.transfers == before
    assert room.status() == "waiting for the clock to be set"


def test_a_first_start_in_the_polar_day_has_the_level_of_sunrise():
    room = Scheduled(schedule={"sunrise": 80, "sunset": 20}, zone="Arctic/Longyearbyen")
    assert room.shown() == 800


def test_the_progress_that_0_5_0_saved_keeps_a_persons_level():
    room = paris("13:00")
    ask.set_level(room["panel"], 450)
    saved = progress.load(room["panel"].saved_state, True)
    of_0_5_0 = progress.ScheduleProgress(signature=saved.signature ^ 1).up_to(saved.reached)
    room.scheduling.close()
    progress.store(room["panel"].saved_state, of_0_5_0, True)
    room["panel"].changed()
    room.restart(room.settings)
    assert room.after(120) == 450
