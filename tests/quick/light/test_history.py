"""The history and the trace, in the core."""

import re

import pytest

from bridge.keys.presses import Key
from bridge.light.history import MOST_EVENTS, Caller
from tests.support import ask
from tests.support.desk import Desk
from tests.support.fake_time import World
from tests.support.rig import settings_for
from tests.support.screen import rested


def told(world):
    """Every event after the backlight's first two, which say that it was added and found."""
    return [(event.event, event.cause) for event in world.fleet.history.events()[2:]]


def test_a_held_key_a_drag_and_a_fade_are_one_event_each():
    desk = Desk(step=1)
    desk.press(Key.DOWN)
    desk.loop.advance(1.25)
    desk.presses.release("keyboard")
    for process, level in enumerate(range(400, 900)):
        ask.set_level(desk.light, level, cause=Caller("slider", "ann", str(process)))
        desk.loop.advance(0.02)
    desk.loop.advance(5)
    ask.set_level(desk.light, 100, 60_000, cause="sunset")
    desk.loop.advance(100)
    assert told(desk) == [
        ("50% to 40%", "brightness-down key"),
        ("40% to 90%", "slider (user ann, process 0)"),
        ("90% to 10% over 60 s", "sunset"),
    ]


def test_one_program_under_two_users_is_two_events():
    desk = Desk()
    ask.set_level(desk.light, 400, cause="busctl (user root, process 7)")
    ask.set_level(desk.light, 90, cause="busctl (user ann, process 8)")
    assert told(desk) == [
        ("50% to 40%", "busctl (user root, process 7)"),
        ("40% to 9%", "busctl (user ann, process 8)"),
    ]


def run_of(process, unit=""):
    return Caller("backlightctl", "ann", str(process), "systemd", unit)


@pytest.mark.parametrize(
    ("units", "events"),
    [
        (("day.service", "night.service"), ["50% to 40%", "40% to 20%"]),
        (("day.service", "day.service"), ["50% to 20%"]),
        (("app-gnome-backlightctl-7.scope", "app-gnome-backlightctl-8.scope"), ["50% to 20%"]),
    ],
)
def test_a_change_is_not_blamed_on_another_unit(units, events):
    desk = Desk()
    ask.set_level(desk.light, 400, cause=run_of(7, units[0]))
    ask.set_level(desk.light, 200, cause=run_of(8, units[1]))
    assert [event for event, _ in told(desk)] == events


@pytest.mark.parametrize(
    ("processes", "events"), [((7, 8), ["50% to 1%", "1% to 60%"]), ((7, 7), ["50% to 60%"])]
)
def test_a_scripts_dip_is_shown_but_a_drag_may_turn_round(processes, events):
    desk = Desk()
    ask.set_level(desk.light, 10, cause=run_of(processes[0]))
    ask.set_level(desk.light, 600, cause=run_of(processes[1]))
    assert [event for event, _ in told(desk)] == events


def test_only_the_newest_are_kept_and_they_need_no_timer():
    desk = Desk()
    for number in range(MOST_EVENTS + 50):
        ask.set_level(desk.light, number % 1000, cause=str(number))
    desk.loop.advance(60)
    causes = [event.cause for event in desk.fleet.history.events()]
    assert (causes, desk.loop.pending) == ([str(n) for n in range(50, MOST_EVENTS + 50)], 0)


def test_a_reset_a_failure_and_a_recovery():
    desk = Desk()
    desk.fleet.set_poll(5)
    desk.loop.advance(20)
    desk.chips["panel"].reset()
    desk.loop.advance(20)
    desk.buses["panel"].refusing = True
    desk.loop.advance(60)
    desk.buses["panel"].refusing = False
    desk.loop.advance(20)
    assert [event for event, _ in told(desk)] == ["set up again", "failed", "recovered"]
    assert told(desk)[0][1] == "the chip had reset"


def test_a_key_that_is_left_to_the_desktop():
    desk = Desk()
    desk.session = "gnome"
    desk.hotkeys.hint = lambda name: True
    desk.tap(then=5)
    assert told(desk) == [("left to the desktop", "brightness-up key")]


def test_a_monitors_buttons_and_its_transfers():
    screen = rested()
    screen.monitor.value = 80
    screen.monitor.refusals = 1
    ask.dim(screen.light, 200, cause="me")
    screen.loop.advance(1)
    assert told(screen) == [
        ("found at 80%", "the monitor's own buttons, or another program"),
        ("dimmed to 20%", "me"),
    ]
    transfers = screen.fleet.history.traces["panel"].transfers()
    assert [re.sub(r", [\d.]+ ms", "", str(transfer)) for transfer in transfers[-4:]] == [
        "sim 0x37: write 51 82 01 10 ac -> failed: ENXIO (Get)",
        "sim 0x37: write 51 82 01 10 ac -> ok (Get), 2 times",
        "sim 0x37: read 11 bytes -> 6e 88 02 00 10 00 00 64 00 50 90 (reply 80 of 100), 2 times",
        "sim 0x37: write 51 84 03 10 00 14 bc -> ok (Set 20)",
    ]


def test_an_unlit_chip_is_started_at_the_default_and_a_lit_one_is_found():
    world = World(settings_for("isl97671", "dark", default_level=30), settings_for("monitor"))
    world.loop.advance(2)
    events = [event[1:] for event in world.fleet.history.events()]
    assert ("dark", "started at 30%", "the default level") in events
    assert ("panel", "found at 50%", "its first reading") in events
