"""Idleness on the fake clock. The guest's tests have the input devices."""

import json

import pytest

from bridge.commands.doctor.idleness import idleness_findings
from bridge.core.configuration import config
from bridge.core.keys.presses import Key
from bridge.idleness.devices import Device
from bridge.idleness.inputs import Input
from bridge.idleness.timers import Idleness
from tests.core.keys.test_keys import Desk
from tests.rig import settings_for
from tests.waiting import until

USUAL = {"idle_dim_s": 30, "idle_off_s": 60, "idle_level": 15}


class Devices:
    can_wake, swallowing, opened, held_by_another = True, False, False, False

    def rescan(self, enabled):
        self.opened = enabled

    def expect(self, eager, swallow):
        self.swallowing = swallow and self.opened
        self.can_wake &= not (swallow and self.held_by_another)

    def look(self):
        """Nothing is ever waiting, since tests hand their input over at once."""


class Kiosk(Desk):
    def __init__(self, *others, **keys):
        super().__init__(*others, **keys)
        self.devices = Devices()
        self.idleness = Idleness(self.loop, self.fleet, True, lambda loop, take: self.devices)
        self.fleet.observers.append(self.idleness)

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
        (lambda kiosk: kiosk.light.set_level(900), 900),
        (lambda kiosk: kiosk.light.set_power(True, None, 300), 500),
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
    kiosk.light.set_level(0)
    kiosk.light.set_level(1000, 1_000_000)
    kiosk.light.dim(700)
    assert kiosk.after(400) == (None, True)
    kiosk.touch()
    assert kiosk.after(0)[0] == pytest.approx(400, abs=1)
    kiosk.after(600)
    kiosk.touch()
    assert kiosk.after(0) == (700, False)


def test_undim_ends_its_dim_but_is_no_input():
    kiosk = Kiosk(**USUAL)
    assert kiosk.after(40) == (150, False)
    kiosk.light.override(None)
    assert [kiosk.after(s) for s in (19, 2)] == [(500, False), (None, True)]


def test_at_night_only_input_lights_it_and_only_for_wake_s():
    kiosk = Kiosk(wake_s=10, **USUAL)
    kiosk.light.set_power(False)
    kiosk.loop.advance(0.1)
    kiosk.touch(Input.OTHER)  # the release of the key that switched it off
    kiosk.loop.advance(5)
    kiosk.touch(Input.OLD_TOUCH)
    kiosk.light.on_request()  # as `wake` does
    kiosk.light.set_level(800)
    assert kiosk.after(3600) == (None, True)
    for _ in range(2):
        kiosk.touch()
        assert (kiosk.after(9), kiosk.light.powered) == ((800, False), False)
    assert kiosk.after(2) == (None, True)


def test_without_wake_s_a_touch_leaves_it_off_and_is_not_swallowed():
    kiosk = Kiosk(**USUAL)
    kiosk.light.set_power(False)
    assert kiosk.after(100) == (None, False)
    kiosk.touch()
    assert kiosk.after(1) == (None, False)


def fail(kiosk):
    kiosk.buses["panel"].refusing = True
    kiosk.light.link.push(check=True)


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
def test_with_no_input_device_it_is_darkened_only_by_force(force, level):
    kiosk = Kiosk(force=force, **USUAL)
    kiosk.devices.can_wake = False
    assert (kiosk.after(100)[0], bool(kiosk.idleness.note(kiosk.light))) == (level, not force)


def test_a_touchscreen_that_another_program_holds_causes_no_flicker():
    kiosk, lights = Kiosk(**USUAL), []
    kiosk.after(40)
    kiosk.devices.held_by_another = True
    kiosk.buses["panel"].on_transfer = lambda transfer: lights.append(kiosk.chips["panel"].light)
    assert (kiosk.after(100), all(lights)) == ((150, False), True)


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

    assert said([button], None) == [("no input device could wake a: so it is never darkened", True)]
    assert said([button, screen], "GNOME") == [
        ("a wakes at: ft5x06", False),
        ("GNOME may dim or blank an idle screen too", True),
    ]
    assert config.parse(config.render(settings).encode()) == settings
