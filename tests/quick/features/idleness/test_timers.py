"""Idleness on the fake clock. The guest's tests have the input devices."""

import json

import pytest

from bridge.commands.doctor.idleness import idleness_findings
from bridge.config import config
from bridge.features.idleness.devices import Device
from bridge.features.idleness.inputs import Input
from bridge.keys.presses import Key
from tests.support import ask
from tests.support.desk import Desk
from tests.support.idling import USUAL, IdlingWorld
from tests.support.rig import settings_for
from tests.support.waiting import until


class Kiosk(Desk, IdlingWorld):
    def after(self, seconds, name="panel"):
        """The level, or None for dark; and whether a touch would be swallowed."""
        self.loop.advance(seconds)
        return self[name].actual if self.chips[name].light else None, self.devices.swallowing

    def touch(self, kind=Input.NEW_TOUCH):
        self.idleness.take(kind)


@pytest.mark.parametrize(
    ("wake", "level"),
    [
        (Kiosk.touch, 500),
        (lambda kiosk: kiosk.touch(Input.OTHER), 500),
        (lambda kiosk: kiosk.tap(Key.DOWN), 450),
        (lambda kiosk: kiosk.tap(Key.TOGGLE), 500),
        (lambda kiosk: ask.set_level(kiosk.light, 900), 900),
        (lambda kiosk: ask.set_power(kiosk.light, True, None, 300), 500),
        (lambda kiosk: (kiosk.fleet.sleep(print), kiosk.loop.advance(9), kiosk.fleet.wake()), 500),
    ],
)
def test_it_dims_goes_dark_and_wakes_and_then_counts_anew(wake, level):
    kiosk = Kiosk(settings_for("isl6884", "rear", follows="panel"), **USUAL)
    assert [kiosk.after(s) for s in (29, 3, 29)] == [(500, False), (150, False), (None, True)]
    assert (kiosk.light.powered, kiosk.after(3600, "rear")[0], kiosk.loop.pending) == (
        True,
        None,
        0,
    )
    wake(kiosk)
    assert [kiosk.after(s) for s in (1, 28, 3)] == [(level, False), (level, False), (150, False)]


def test_it_is_one_more_dim_beside_the_others_and_a_sunrise():
    kiosk = Kiosk(**USUAL)
    ask.set_level(kiosk.light, 0)
    ask.set_level(kiosk.light, 1000, 1_000_000)
    ask.dim(kiosk.light, 700)
    assert kiosk.after(400) == (None, True)
    kiosk.touch()
    assert kiosk.after(0)[0] == pytest.approx(400, abs=1)
    kiosk.after(600)
    kiosk.touch()
    assert kiosk.after(0) == (700, False)


def test_undim_ends_its_dim_but_is_no_input():
    kiosk = Kiosk(**USUAL)
    assert kiosk.after(40) == (150, False)
    ask.override(kiosk.light, None)
    assert [kiosk.after(s) for s in (19, 2)] == [(500, False), (None, True)]


def test_at_night_only_input_lights_it_and_only_for_wake_s():
    kiosk = Kiosk(wake_s=10, **USUAL)
    ask.set_power(kiosk.light, False)
    kiosk.loop.advance(0.1)
    kiosk.touch(Input.OTHER)  # the release of the key that switched it off
    kiosk.loop.advance(5)
    kiosk.touch(Input.OLD_TOUCH)
    ask.end_idleness(kiosk.light)  # as `wake` does
    ask.set_level(kiosk.light, 800)
    assert kiosk.after(3600) == (None, True)
    for _ in range(2):
        kiosk.touch()
        assert (kiosk.after(9), kiosk.light.powered) == ((800, False), False)
    assert kiosk.after(2) == (None, True)


def test_at_night_a_key_lights_it_and_the_history_says_so():
    kiosk = Kiosk(wake_s=10)
    ask.set_power(kiosk.light, False)
    kiosk.loop.advance(0.6)
    kiosk.touch(Input.OTHER)
    assert [kiosk.after(seconds)[0] for seconds in (9, 2)] == [500, None]
    assert [event[2:] for event in kiosk.fleet.history.events()[-2:]] == [
        ("lit for a while", "input from touchscreen"),
        ("off again", "no input for 10 s"),
    ]


def test_switching_off_at_night_notes_a_grab_at_once_and_probes_only_then():
    kiosk = Kiosk(wake_s=10)
    kiosk.devices.grabbed_by_another = "keypad"
    ask.set_power(kiosk.light, False)
    ask.set_level(kiosk.light, 300)
    kiosk.loop.advance(100)
    assert kiosk.idleness.note(kiosk.light).endswith("has grabbed keypad")
    assert kiosk.devices.probes == 1


def test_input_is_wanted_at_once_only_while_it_would_change_a_light():
    kiosk = Kiosk(**USUAL)
    assert (kiosk.after(29), kiosk.devices.eager) == ((500, False), False)
    assert (kiosk.after(3), kiosk.devices.eager) == ((150, False), True)
    kiosk.touch()
    assert (kiosk.after(1), kiosk.devices.eager) == ((500, False), False)


def test_an_on_that_cuts_short_a_slow_undim_is_in_the_history():
    kiosk = Kiosk(**USUAL)
    kiosk.loop.advance(35)
    ask.override(kiosk.light, None, 20_000)
    ask.set_power(kiosk.light, True, cause="a script")
    assert kiosk.after(0.1) == (500, False)
    assert kiosk.fleet.history.events()[-1][2:] == ("switched on", "a script")


def test_the_dim_takes_a_second():
    kiosk = Kiosk(**USUAL)
    assert kiosk.after(30.5)[0] == pytest.approx(325, abs=20)


def test_each_of_two_backlights_keeps_its_own_times_and_its_own_grab():
    rear = settings_for("isl6884", "rear", idle_off_s=10)
    kiosk = Kiosk(rear, **USUAL)
    assert (kiosk.after(11, "rear"), kiosk.after(0)) == ((None, True), (500, True))
    kiosk.place(kiosk.light.settings)
    assert (kiosk.after(1), kiosk.devices.eager) == ((500, False), False)


@pytest.mark.parametrize("key", ["idle_dim_s", "idle_off_s"])
def test_a_reload_with_a_longer_time_lights_it_until_then(key):
    kiosk = Kiosk(**{key: 30})
    idle = kiosk.after(40)
    kiosk.place(settings_for("isl97671", **{key: 100}))
    assert [kiosk.after(seconds) for seconds in (1, 58, 3)] == [(500, False), (500, False), idle]
    assert "its idle times were changed" in [event.cause for event in kiosk.fleet.history.events()]


def test_a_reload_without_the_idle_keys_ends_being_woken():
    kiosk = woken()
    kiosk.place(settings_for("isl97671"))
    assert (kiosk.after(1), kiosk.devices.opened) == ((None, False), False)
    assert kiosk.fleet.history.events()[-1][2:] == ("off again", "its idle settings were removed")


def test_stopping_closes_the_devices_for_good():
    kiosk = Kiosk(**USUAL)
    kiosk.loop.advance(100)
    kiosk.idleness.close()
    assert not kiosk.devices.opened
    ask.set_level(kiosk.light, 700)
    assert not kiosk.devices.opened


def test_without_wake_s_a_touch_leaves_it_off_and_is_not_swallowed():
    kiosk = Kiosk(**USUAL)
    ask.set_power(kiosk.light, False)
    assert kiosk.after(100) == (None, False)
    kiosk.touch()
    assert kiosk.after(1) == (None, False)


def fail(kiosk):
    kiosk.buses["panel"].refusing = True
    kiosk.light.chip.refresh()


def unplug_the_input(kiosk):
    kiosk.devices.can_wake = False
    kiosk.touch(None)


@pytest.mark.parametrize(
    ("end", "lit"),
    [
        (fail, False),
        (lambda kiosk: kiosk.light.set_blanked(True), False),
        (lambda kiosk: kiosk.place(lost=True), False),
        (lambda kiosk: kiosk.place(), True),
        (lambda kiosk: kiosk.place(settings_for("isl97671")), True),
        (lambda kiosk: kiosk.place(settings_for("isl97671", idle_off_s=1000)), True),
        (unplug_the_input, True),
    ],
)
def test_a_grab_does_not_outlive_its_reason(end, lit):
    kiosk = Kiosk(**USUAL)
    assert kiosk.after(100) == (None, True)
    end(kiosk)
    kiosk.loop.advance(1)
    assert (kiosk.devices.swallowing, kiosk.chips["panel"].light > 0) == (False, lit)


@pytest.mark.parametrize(("force", "level"), [(False, 150), (True, None)])
@pytest.mark.parametrize("key", ["idle_force", "force"])
def test_with_no_input_device_it_is_darkened_only_by_force(key, force, level):
    kiosk = Kiosk(**{key: force}, **USUAL)
    kiosk.devices.can_wake = False
    assert (kiosk.after(100)[0], bool(kiosk.idleness.note(kiosk.light))) == (level, not force)


@pytest.mark.parametrize("keys", [USUAL, {"idle_dim_s": 30}, {"idle_off_s": 30}])
def test_it_stays_lit_while_another_program_has_grabbed_a_device(keys):
    kiosk = Kiosk(**keys)
    kiosk.devices.grabbed_by_another = "keypad"
    kiosk.writes()
    assert (kiosk.after(29), kiosk.devices.probes) == ((500, False), 0)
    assert (kiosk.after(300), kiosk.writes()) == ((500, False), [])
    assert kiosk.idleness.note(kiosk.light).endswith("has grabbed keypad")
    kiosk.devices.grabbed_by_another = None
    assert kiosk.after(35)[0] != 500
    assert kiosk.idleness.note(kiosk.light) == ""


def test_a_grab_that_is_found_late_undoes_the_dim_and_keeps_a_woken_panel_lit():
    kiosk = Kiosk(wake_s=10, **USUAL)
    assert kiosk.after(40) == (150, False)
    kiosk.devices.grabbed_by_another = "keypad"
    assert kiosk.after(25) == (500, False)
    ask.set_power(kiosk.light, False)
    kiosk.loop.advance(1)
    kiosk.touch()
    assert kiosk.after(100) == (500, False)


def test_force_overrules_a_grab_and_a_stuck_key_only_delays():
    kiosk = Kiosk(idle_force=True, **USUAL)
    kiosk.devices.grabbed_by_another = "keypad"
    assert (kiosk.after(61)[0], kiosk.devices.probes) == (None, 0)
    kiosk = Kiosk(idle_off_s=60)
    kiosk.devices.key_down = True
    assert [kiosk.after(seconds)[0] for seconds in (62, 2)] == [500, None]


def test_a_touch_is_swallowed_only_once_a_faded_off_has_ended():
    kiosk = Kiosk(wake_s=10)
    ask.set_power(kiosk.light, False, None, 20_000)
    assert [kiosk.after(seconds)[1] for seconds in (1, 18, 2)] == [False, False, True]


def test_waking_ends_a_faded_off():
    kiosk = Kiosk(wake_s=30)
    ask.set_power(kiosk.light, False, None, 20_000)
    assert kiosk.after(10)[0] == pytest.approx(250, abs=15)
    kiosk.touch()
    assert [kiosk.after(seconds)[0] for seconds in (0.1, 5, 24, 2)] == [500, 500, 500, None]


def woken(*others, **keys):
    kiosk = Kiosk(*others, wake_s=100, **keys)
    ask.set_power(kiosk.light, False)
    kiosk.loop.advance(1)
    kiosk.touch()
    assert kiosk.after(1)[0] == 500
    return kiosk


def test_a_woken_panel_is_dark_while_it_is_blanked_or_asleep():
    kiosk = woken()
    kiosk.light.set_blanked(True)
    assert kiosk.after(1)[0] is None
    kiosk.light.set_blanked(False)
    assert kiosk.after(1)[0] == 500
    kiosk.fleet.sleep(print)
    assert kiosk.after(1)[0] is None


def test_off_and_going_dark_each_end_being_woken():
    kiosk = woken()
    ask.set_power(kiosk.light, False)
    assert kiosk.after(1)[0] is None
    kiosk = woken(idle_off_s=20)
    assert kiosk.after(20)[0] is None
    ask.end_idleness(kiosk.light)
    assert kiosk.after(1)[0] is None


def test_a_follower_is_woken_with_its_leader():
    kiosk = woken(settings_for("isl6884", "rear", follows="panel"))
    assert [kiosk.after(seconds, "rear")[0] for seconds in (0, 100)] == [500, None]


def test_a_touch_while_a_monitor_is_read_cancels_the_dim():
    kiosk = Kiosk(settings_for("monitor", "hdmi", **USUAL))
    kiosk.loop.advance(29)
    while not kiosk["hdmi"].link.busy:
        kiosk.loop.advance(0.01)
    kiosk.touch()
    assert (kiosk.after(5, "hdmi")[0], kiosk.chips["hdmi"].sets) == (500, 0)


@pytest.mark.parametrize("chip", ["isl6884", "monitor"])
def test_the_toggle_key_lights_what_is_idle_though_its_own_input_does_too(chip):
    kiosk = Kiosk(settings_for(chip, "other", **USUAL), keys=False)
    assert kiosk.after(100, "other")[0] is None
    kiosk.tap(Key.TOGGLE)
    kiosk.touch(Input.OTHER)
    assert (kiosk.after(2, "other")[0], kiosk["other"].powered) == (500, True)


def test_a_scripts_long_fade_moves_the_level_beneath_idleness():
    kiosk = Kiosk(idle_dim_s=30, idle_level=5)
    ask.set_level(kiosk.light, 900)
    assert kiosk.after(40)[0] == 50
    ask.set_level(kiosk.light, 400, 1_800_000)
    assert kiosk.after(10)[0] == 50
    kiosk.touch()
    assert kiosk.after(0.1)[0] == pytest.approx(897, abs=2)
    assert kiosk.after(25)[0] == pytest.approx(890, abs=2)


def test_a_fade_that_ends_idleness_rises_from_the_dark():
    kiosk = Kiosk(idle_off_s=30)
    ask.set_level(kiosk.light, 1000)
    kiosk.loop.advance(40)
    ask.set_level(kiosk.light, 20, 1500)
    shown = [kiosk.after(0.05)[0] for _ in range(32)]
    assert (shown, shown[-1]) == (sorted(shown), 20)


def test_a_monitor_that_is_slow_to_answer_after_a_touch_is_lit_in_the_end():
    kiosk = Kiosk(settings_for("monitor", "hdmi", idle_off_s=600))
    assert kiosk.after(700, "hdmi")[0] is None
    kiosk.chips["hdmi"].asleep_until = kiosk.loop.now + 70
    kiosk.touch()
    assert kiosk.after(100, "hdmi")[0] == 500


def test_the_history_and_the_note_name_the_device_that_woke_it():
    kiosk = Kiosk(**USUAL)
    kiosk.loop.advance(100)
    kiosk.touch()
    assert [event[2:] for event in kiosk.fleet.history.events()[-3:]] == [
        ("dimmed to 15%", "idle for 30 s"),
        ("dark", "idle for 60 s"),
        ("no longer idle", "input from touchscreen"),
    ]
    assert kiosk.idleness.note(kiosk.light) == "last woken by touchscreen"


def test_a_monitor_is_read_before_it_is_dimmed():
    kiosk = Kiosk(settings_for("monitor", "hdmi", **USUAL))
    kiosk.loop.advance(20)
    kiosk.chips["hdmi"].value = 80
    assert kiosk.after(45, "hdmi") == (150, False)
    assert kiosk.after(30, "hdmi") == (None, True)
    kiosk.touch()
    assert kiosk.after(1, "hdmi") == (800, False)


def test_status_shows_it_and_wake_ends_it_but_leaves_the_night_dark(serve, ctl):
    running = serve(
        '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\nidle_dim_s = 1000\nwake_s = 9'
    )
    running.leave_idle(1000)
    until(lambda: "Idle: until the next input" in ctl("status"))
    assert json.loads(ctl("--json"))["idle"]
    assert not json.loads(ctl("--json wake"))["idle"]
    assert running.facts()["ActualBrightness"] == 500
    ctl("off")
    ctl("wake")
    assert running.chip().light == 0


def test_doctor_warns_if_nothing_could_wake_it_or_a_desktop_dims_too():
    settings = config.parse(b'backlight.a = {chip = "isl97671", bus = "sim", idle_off_s = 60}')
    button, screen = Device(None, "Power Button", False, False), Device(None, "ft5x06", True, True)

    def said(*facts):
        return [(one.what, bool(one.cure)) for one in idleness_findings(settings, [], *facts)]

    assert said([button], None) == [("no input device can wake a, so it is never darkened", True)]
    assert said([button, screen], "GNOME") == [
        ("a wakes at: ft5x06", False),
        ("GNOME may dim or blank an idle screen too", True),
    ]
    assert config.parse(config.render(settings).encode()) == settings


def test_input_counts_only_for_its_own_seats_backlights():
    kiosk = Kiosk(settings_for("isl6884", "other", **USUAL), **USUAL)
    kiosk["other"].seat = "seat1"
    kiosk["other"].changed()
    assert (kiosk.after(100)[0], kiosk.after(0, "other")[0]) == (None, None)
    kiosk.idleness.take(Input.OTHER, "seat1")
    assert (kiosk.after(1), kiosk.chips["other"].light > 0) == ((None, True), True)


@pytest.mark.parametrize(
    ("kind", "after_s", "wakes"),
    [
        (Input.OTHER, 0.25, False),
        (Input.OTHER, 0.5, True),
        (Input.NEW_TOUCH, 0, True),
        (Input.OLD_TOUCH, 5, False),
    ],
)
def test_neither_the_release_of_the_off_key_nor_an_old_touch_wakes(kind, after_s, wakes):
    kiosk = Kiosk(wake_s=30)
    kiosk.after(100)
    ask.set_power(kiosk.light, False)
    kiosk.after(after_s)
    kiosk.touch(kind)
    assert kiosk.after(1) == ((500, False) if wakes else (None, True))
    assert kiosk.devices.eager != wakes


def test_input_is_awaited_at_once_only_while_dimmed_or_dark():
    for keys in ({"idle_dim_s": 30}, {"idle_off_s": 30}):
        kiosk = Kiosk(**keys)
        assert [(kiosk.after(s), kiosk.devices.eager)[1] for s in (29, 3)] == [False, True]


def test_a_backlight_is_watched_on_request_and_a_plug_has_the_devices_listed_again():
    kiosk = Kiosk()
    kiosk.after(50)
    assert (kiosk.idleness.quiet_s(kiosk.light), kiosk.devices.opened) == (0, False)
    kiosk.idleness.watch(kiosk.light, True)
    kiosk.after(7)
    kiosk.devices.opened = False
    kiosk.idleness.rescan()
    assert (kiosk.idleness.quiet_s(kiosk.light), kiosk.devices.opened) == (7, True)
    kiosk.idleness.watch(kiosk.light, False)
    assert not kiosk.devices.opened
