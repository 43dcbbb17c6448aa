"""Schedules on the fake clock, alone and mixed with everything else."""

from datetime import datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from bridge import Backlight
from bridge.commands.backlightctl import operations
from bridge.features.idleness.inputs import Input
from tests.support import ask
from tests.support.rig import settings_for
from tests.support.scheduled import MONDAY, USUAL, Scheduled
from tests.support.waiting import until


def test_a_summer_day_in_oslo():
    room = Scheduled()
    assert room.shown() == 800
    assert room.status() == "off at 22:00 (Mon-Fri 22:00)"
    assert not room.devices.opened
    assert room.until(f"{MONDAY} 21:59:59") == 800
    assert room.after(2) is None
    assert (room.until(f"{MONDAY} 23:30"), room["panel"].level) == (None, 300)
    assert not room.devices.opened
    assert 300 < room.until("2027-06-22 07:00:01") < 320
    assert room.after(60) == 800
    assert room.fleet.history.events()[-1][2:] == ("switched on", "the schedule's 07:00")


def test_a_level_fades_on_time_and_jumps_when_it_was_missed():
    room = Scheduled(schedule={"13:00:30": 20, "14:00": 60, "15:00": 40}, schedule_fade_s=100)
    assert 290 < room.until(f"{MONDAY} 13:01:20") < 310
    assert room.sleep_until(f"{MONDAY} 16:00") == 400
    assert "60%" not in str(room.fleet.history.events())


def test_it_wakes_once_a_minute():
    room = Scheduled(schedule={"12:10:30": 20, "12:20": 30}, schedule_fade_s=0)
    refresh = room.scheduling.refresh
    times = []
    room.scheduling.refresh = lambda: (times.append(room.wall_clock() // 60), refresh())
    room.after(3600)
    assert 55 < len(times) == len(set(times))


def test_the_users_level_and_on_hold_over_restarts_and_reloads():
    room = Scheduled(f"{MONDAY} 22:10")
    assert (room.after(55), room.after(5)) == (800, None)
    room.restart(room.settings)
    assert (room.after(55), room.after(6)) == (800, None)
    ask.set_level(room["panel"], 123, on=True)
    room.after(1)
    room.restart(room.settings)
    assert room.edit(schedule=USUAL, step=7) == room.after(600) == 123
    assert room.until(f"{MONDAY} 22:50") == 300


def test_an_off_waits_for_a_minute_without_input():
    room = Scheduled(f"{MONDAY} 21:50")
    for _ in range(30):
        assert room.after(45) == 800
        room.idleness.take(Input.OTHER)
    assert (room.after(59), room.after(2)) == (800, None)


def test_only_on_ends_the_users_off():
    room = Scheduled(schedule={"12:30": "off", "13:00": 20, "14:00": "on"}, schedule_fade_s=0)
    ask.set_power(room["panel"], False)
    assert (room.until(f"{MONDAY} 13:59"), room.after(61)) == (None, 200)


def test_an_edit_applies_only_the_level_and_a_removal_lights_it():
    room = Scheduled(f"{MONDAY} 22:10", schedule={"07:00": 50})
    assert room.edit(schedule=USUAL) == room.after(300) == 800
    assert room.until("2027-06-22 22:01") is None
    assert room.edit() == 800


def test_a_repeated_hour_and_a_clock_that_is_set_back_repeat_nothing():
    room = Scheduled("2027-10-31 02:00", {"02:30": 20, "12:00": 90})
    assert room.after(32 * 60) == 200
    ask.set_level(room["panel"], 555)
    assert room.after(2 * 3600) == 555
    room.set_clock("2027-10-31 02:00")
    assert room.after(3 * 3600) == 555


def test_a_skipped_time_applies_at_the_jump():
    room = Scheduled("2027-03-28 01:50", {"02:30": 20, "12:00": 90}, schedule_fade_s=0)
    assert (room.until("2027-03-28 01:59:59"), room.after(2)) == (900, 200)


def test_a_new_zone_and_a_clock_that_was_far_ahead():
    room = Scheduled(schedule={"07:00": 80, "18:00": 30})
    room.zone = "Asia/Tokyo"
    assert room.after(61) == 300
    room.set_clock("2025-01-01 12:00")
    assert room.after(61) == 800


def test_a_board_that_starts_in_1970_waits_for_the_time():
    room = Scheduled("1970-01-02 01:00")
    assert room.after(300) == 500
    room.set_clock(f"{MONDAY} 12:00")
    assert room.after(61) == 800


LONG_FADE = {"schedule": {"07:00": 90, "12:10": 10}, "schedule_fade_s": 3600}


def test_a_monitors_buttons_end_a_points_fade():
    room = Scheduled(chip="monitor", **LONG_FADE)
    room.until(f"{MONDAY} 12:20")
    room.chips["panel"].value = 100
    assert room.until(f"{MONDAY} 13:30") == 1000


def test_the_published_level_moves_with_a_points_fade():
    room = Scheduled(chip="monitor", **LONG_FADE)
    seen = []
    room.fleet.observers.append(
        SimpleNamespace(changed=lambda one: seen.append(one.published_level))
    )
    room.until(f"{MONDAY} 12:14:30")
    assert seen[-1] == room["panel"].published_level == 840
    ask.set_level(room["panel"], room["panel"].published_level + 50)
    assert room.until(f"{MONDAY} 13:30") == 890


def test_a_pause_holds_the_level_and_ends_the_off_and_resume_applies_both_again():
    room = Scheduled(**LONG_FADE)
    room.until(f"{MONDAY} 12:30")
    room.restart(room.settings)
    room.until(f"{MONDAY} 12:40")
    assert room["panel"].published_level == 500
    ask.pause(room["panel"], 7200)
    room.restart(room.settings)
    assert (room.after(7190), room.after(11)) == (500, 100)

    room = Scheduled(f"{MONDAY} 22:10")
    assert room.after(61) is None
    ask.pause(room["panel"])
    assert room.until(f"{MONDAY} 23:30") == 800
    ask.resume(room["panel"])
    assert (room.after(59), room.after(2)) == (300, None)


def test_resume_without_a_pause_returns_to_the_schedules_level():
    room = Scheduled()
    ask.set_level(room["panel"], 123)
    ask.resume(room["panel"])
    assert room.after(1) == 800


def test_an_inhibitor_holds_back_the_off_and_the_end_of_wake_s():
    room = Scheduled(f"{MONDAY} 21:50", wake_s=30)
    room.idleness.inhibit(True)
    assert room.until(f"{MONDAY} 22:20") == 800
    room.idleness.inhibit(False)
    assert (room.after(59), room.after(3)) == (800, None)
    room.idleness.take(Input.NEW_TOUCH)
    room.idleness.inhibit(True)
    assert room.after(300) == 800
    room.idleness.inhibit(False)
    assert (room.after(29), room.after(2)) == (800, None)


def test_a_key_at_night_teaches_the_sensor_nothing_about_the_morning():
    room = Scheduled(f"{MONDAY} 21:00", {"22:00": "off", "07:00": "on"}, ambient=True)
    light = room["panel"]
    light.automatic.sense(0)
    room.until(f"{MONDAY} 23:00")
    light.automatic.sense(None)  # as its claim is released in the dark
    ask.set_level(light, 50)
    room.until("2027-06-22 07:00:01")
    light.automatic.sense(500)
    assert (room.after(10), light.automatic.choices) == (700, ())


def test_the_commands_say_what_a_backlights_sources_allow(serve, ctl, capsys):
    chip = 'chip = "isl97671"\nbus = "sim"'
    running = serve(f'[backlight.panel]\n{chip}\nschedule."0:00" = 30\n[backlight.plain]\n{chip}')

    def complaint(line):
        assert operations.main(line.split()) == 0
        return capsys.readouterr().err

    assert "use `pause`" in complaint("auto off")
    assert "has no light sensor, schedule or panel to pause" in complaint("-d plain pause")
    assert "with a unit" in ctl("pause 90", 1)
    assert not running.facts("plain")["Paused"]
    light = Backlight("panel")
    light.pause()
    light.brightness = 900
    assert (light.paused, "Paused: until `backlightctl resume`" in ctl("status")) == (True, True)
    light.resume()
    assert (light.paused, light.brightness) == (False, 300)


class Mixtures(RuleBasedStateMachine):
    """Each hour has 80% from minute 10, 30% from 30, and an off from 50. Whatever else happens,
    the level is the last point's or the user's, and the next minute 10 ends the schedule's off."""

    @initialize(chip=st.sampled_from(["isl97671", "monitor"]), idles=st.booleans())
    def start(self, chip, idles):
        points = {10: 80, 30: 30, 50: "off"}
        schedule = {f"{hour}:{at}": what for hour in range(20) for at, what in points.items()}
        keys = {"idle_dim_s": 200, "idle_off_s": 400, "wake_s": 30} if idles else {}
        self.room = Scheduled(f"{MONDAY} 00:15", schedule, chip, schedule_fade_s=20, **keys)
        self.follower = settings_for("ktz8866", "follower", follows="panel")
        self.plugged = True
        self.level = 800
        self.users_off = False
        self.dimmed = False
        self.reload()

    @property
    def light(self):
        return self.room["panel"]

    @property
    def now(self):
        return datetime.fromtimestamp(self.room.wall_clock(), ZoneInfo(self.room.zone))

    def pass_time(self, seconds):
        """It ends well clear of any point."""
        start = self.now
        self.room.loop.advance(seconds)
        while self.now.minute in (9, 10, 29, 30, 49, 50):
            self.room.loop.advance(60)
        minute = start.replace(second=0, microsecond=0)
        while (minute := minute + timedelta(minutes=1)) <= self.now:
            self.level = {10: 800, 30: 300}.get(minute.minute, self.level)

    @rule(minutes=st.sampled_from([1, 7, 20]), silent=st.booleans())
    def wait(self, minutes, silent):
        bus = self.room.buses["panel"]
        bus.standing = "refuse" if silent else "ok"
        self.pass_time(60 * minutes)
        bus.standing = "ok"
        self.room.fleet.retry()
        self.pass_time(30)

    @precondition(lambda self: self.plugged)
    @rule(level=st.integers(10, 100), sunrise=st.booleans())
    def set_level(self, level, sunrise):
        ask.set_level(self.light, 10 * level, 600_000 if sunrise else 0)
        self.level = 10 * level
        self.dimmed = False
        self.pass_time(5)

    @precondition(lambda self: self.plugged)
    @rule()
    def dim(self):
        ask.dim(self.light, 50, owner="desktop")
        self.dimmed = True
        self.pass_time(5)

    @precondition(lambda self: self.plugged)
    @rule(on=st.booleans())
    def switch(self, on):
        is_day = 10 <= self.now.minute < 50  # an off at night ends with the night
        self.users_off = not on and (self.users_off or (self.light.powered and is_day))
        ask.set_power(self.light, on)
        self.pass_time(5)

    @rule()
    def touch(self):
        self.room.idleness.take(Input.NEW_TOUCH)
        self.pass_time(5)

    @rule()
    def reload(self):
        room = self.room
        room.settings = room.settings._replace(fade_ms=room.settings.fade_ms ^ 1)
        room.place(*[room.settings] * self.plugged, self.follower, lost=True)
        for monitor in room.fleet.absent():  # test_absence covers one that is waited for
            room.fleet.give_up(monitor)
        room.scheduling.refresh()
        self.pass_time(5)

    @rule(restart=st.booleans())
    def restart_or_replug(self, restart):
        if restart:
            self.room.stop()
        else:
            self.plugged = not self.plugged
        self.users_off = self.dimmed = False
        self.reload()

    @invariant()
    def the_light_is_the_last_points_or_the_users(self):
        if not self.plugged:
            assert self.room.chips["follower"].light
            return
        light = self.light
        assert light.level == self.room["follower"].level == self.level
        assert self.dimmed == any(part.owner == "desktop" for part in light.parts.held())
        if self.users_off or 10 <= self.now.minute < 50:
            assert light.powered != self.users_off
        if light.lit and light.settled and not light.fading_s:
            assert light.actual == self.level


TestMixtures = Mixtures.TestCase
TestMixtures.settings = settings(max_examples=40, stateful_step_count=25)


def test_a_monitor_that_is_blank_at_a_point_takes_it_when_it_wakes():
    room = Scheduled(schedule={"07:00": 80, "13:00": 20}, chip="monitor")
    room["panel"].set_blanked(True, certain=True)
    room.until(f"{MONDAY} 14:00")
    assert room.chips["panel"].value == 80
    room["panel"].set_blanked(False)
    room.after(10)
    assert room.chips["panel"].value == 20


def test_a_monitors_buttons_before_a_point_do_not_outlast_it():
    room = Scheduled(schedule={"07:00": 80, "13:00": 20}, chip="monitor")
    room.after(60)
    room.chips["panel"].value = 55
    room.until(f"{MONDAY} 13:02")
    assert (room.chips["panel"].value, room["panel"].level) == (20, 200)


def test_the_real_service_applies_it_and_status_and_check_show_it(serve, ctl, bridge):
    entry = '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\n'
    running = serve(entry)
    running.reload(f'{entry}schedule = {{ "00:00" = 80 }}')
    until(lambda: running.facts()["ActualBrightness"] == 800)
    assert "Schedule: 80% at 00:00 on " in ctl("status")
    assert "the schedule's 00:00" in ctl("history")
    assert bridge(["check", running.config_file]).endswith("#   00:00  80%   00:00\n")


def test_a_rename_keeps_the_schedules_off_and_the_morning_still_ends_it():
    room = Scheduled()
    assert room.until(f"{MONDAY} 23:30") is None
    room.buses["hall"] = room.buses["panel"]
    room.place(room.settings._replace(name="hall"))
    room.loop.advance(3600)
    assert room.chips["panel"].light == 0
    room.loop.advance(7 * 3600)
    assert (room.chips["panel"].light > 0, room["hall"].actual) == (True, 800)
