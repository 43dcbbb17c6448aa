"""Fades, dims and the room's light together. The state machine tests the rule as a whole."""

import pytest

from bridge.keys.presses import Key
from bridge.light.fade import Fade
from bridge.light.request import Override
from bridge.light.rule import LEVEL, Part, PartKind, Parts, shown
from tests.support import ask
from tests.support.desk import Desk
from tests.support.room import Room


def at_800(**keys):
    desk = Desk(**keys)
    ask.set_level(desk.light, 800)
    desk.loop.advance(5)
    return desk


def shows(desk, after):
    desk.loop.advance(after)
    assert desk.chips["panel"].light > 0
    return pytest.approx(desk["panel"].actual, abs=16)


def sunrise(desk):
    ask.set_level(desk.light, 0)
    ask.set_power(desk.light, True)
    desk.loop.advance(2)
    ask.set_level(desk.light, 800, 1_800_000)


def test_a_dim_holds_until_a_fade_passes_below_it():
    desk = at_800()
    ask.set_level(desk.light, 100, 600_000)
    ask.dim(desk.light, 500)
    assert [shows(desk, after) for after in (1, 199, 200, 201)] == [500, 500, 333, 100]


def test_a_faded_on_rises_to_a_dim():
    desk = at_800()
    ask.set_power(desk.light, False)
    ask.set_power(desk.light, True, None, 3000)
    ask.dim(desk.light, 500)
    assert [shows(desk, after) for after in (1.5, 2)] == [400, 500]


def test_brightness_up_does_not_wait_for_a_faded_on():
    desk = at_800()
    ask.set_power(desk.light, False)
    ask.set_power(desk.light, True, None, 1_800_000)
    desk.loop.advance(180)
    desk.tap()
    assert shows(desk, 1) == 130


def test_a_second_dim_only_lowers_the_first_and_a_callers_wait_is_for_its_own_fade():
    desk, answers = at_800(), []
    ask.dim(desk.light, 100, 70_000, lambda error: answers.append("slow"))
    ask.dim(desk.light, 450)
    ask.override(desk.light, Override(1000), 1000, lambda error: answers.append("quick"))
    assert (shows(desk, 35), answers) == (275, ["quick"])
    assert (shows(desk, 36), answers) == (100, ["quick", "slow"])


@pytest.mark.parametrize("event", ["dim", "reload", "restart", "sleep", "blank", "off"])
@pytest.mark.parametrize("by_switch", [False, True])
def test_a_sunrise_goes_on(event, by_switch):
    desk = at_800(ambient=True)
    light = desk.light
    if by_switch and event != "off":
        ask.set_power(light, False)
        ask.set_power(light, True, None, 1_800_000)
    else:
        sunrise(desk)
    desk.loop.advance(450)
    lights = []
    desk.buses["panel"].on_transfer = lambda transfer: lights.append(desk.chips["panel"].light)
    begin, end = {
        "dim": (lambda: ask.dim(light, 50), lambda: ask.override(light, None)),
        "reload": (lambda: desk.place(light.settings._replace(step=1)), list),
        "restart": (lambda: desk.restart(light.settings), list),
        "sleep": (lambda: desk.fleet.sleep(lambda error: None), desk.fleet.wake),
        "blank": (lambda: light.set_blanked(True), lambda: light.set_blanked(False)),
        "off": (lambda: ask.set_power(light, False), lambda: ask.set_power(light, True)),
    }[event]
    begin()
    desk.loop.advance(450)
    end()
    assert shows(desk, 1) == 400
    assert max(lights) == desk.chips["panel"].light
    assert shows(desk, 900) == 800


def test_a_faded_on_heads_for_where_a_lifting_override_will_be():
    desk = at_800()
    ask.set_power(desk.light, False)
    ask.set_power(desk.light, True, None, 100_000)
    ask.override(desk.light, Override(0))
    ask.override(desk.light, None, 200_000)
    assert shows(desk, 50) == 200


def test_after_a_restart_a_faded_on_no_longer_heads_for_an_override():
    desk = at_800()
    ask.override(desk.light, Override(10))
    ask.set_power(desk.light, False)
    ask.set_power(desk.light, True, None, 1_000_000)
    desk.restart(desk.light.settings)
    assert shows(desk, 500) == 400


def test_a_reload_rescales_every_part():
    desk = at_800()
    ask.set_level(desk.light, 0, 800_000)
    ask.dim(desk.light, 500)
    desk.place(desk.light.settings._replace(max_brightness=2000))
    assert [shows(desk, after) for after in (1, 499)] == [1000, 600]


def test_beneath_a_dim_the_light_follows_the_room_down():
    room = Room(500)
    ask.dim(room.light, 200)
    room.shine(0, 20)
    assert room.light.actual == 100


def test_the_sensor_waits_for_the_end_of_a_fade():
    room = Room(500)
    ask.set_level(room.light, 100, 1_800_000)
    room.shine(5000, 900)
    assert [shows(room, after) for after in (0, 890, 15)] == [400, 103, 1000]


@pytest.mark.parametrize("was_on", [True, False])
def test_the_sunrise_recipe_teaches_nothing(was_on):
    room = Room(5)
    ask.set_power(room.light, was_on)
    room.shine(5, 1)
    ask.set_level(room.light, 0)
    ask.set_power(room.light, True)
    room.shine(5, 2)
    ask.set_level(room.light, 800, 1_800_000)
    assert shows(room, 1799) == 800
    assert room.light.automatic.choices == room.fleet.state.records["panel"].choices == ()


def test_after_sleep_a_darker_reading_must_last_as_long_as_ever():
    room = Room(500)
    room.fleet.sleep(lambda error: None)
    room.shine(None, 60)
    room.fleet.wake()
    room.shine(0, 5)
    assert room.light.level == 700
    room.shine(500, 20)
    assert room.light.level == 700


def test_a_key_that_the_desktop_takes_ends_dims_and_leaves_its_override():
    desk = at_800()
    desk.session, desk.hotkeys.hint = "gnome", lambda name: True
    ask.override(desk.light, Override(600, ":1.7"))
    ask.dim(desk.light, 100, owner=":1.9 0")
    desk.tap(Key.DOWN)
    assert shows(desk, 0.5) == 600


def test_a_dim_that_fades_out_heads_for_the_override_beneath_it():
    parts = Parts(800, zero_is_off=False)
    parts.move(Part(PartKind.OVERRIDE, "desktop"), Fade(400, 400))
    parts.move(Part(PartKind.DIM), Fade(100, 0, 0, 10, going_out=True))
    assert [shown(parts, now).level for now in (0, 5, 10)] == [100, 250, 400]


def test_a_followers_coarser_scale_never_rounds_it_off():
    assert Parts(1, zero_is_off=True).scaled(1000, 10).fades[LEVEL].target == 1
    assert Parts(1, zero_is_off=False).scaled(1000, 10).fades[LEVEL].target == 0
