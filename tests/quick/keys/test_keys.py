import pytest

from bridge.keys.presses import Key, Presses
from bridge.light.rule import Darkness
from tests.support import ask
from tests.support.desk import Desk
from tests.support.fake_time import hotkeys_for
from tests.support.rig import settings_for


def test_each_key():
    desk = Desk()
    for key, level in (
        (Key.UP, 550),
        (Key.DOWN, 500),
        (Key.CYCLE, 550),
        (Key.MAX, 1000),
        (Key.UP, 1000),
        (Key.CYCLE, 0),
        (Key.UP, 50),
        (Key.MIN, 0),
    ):
        desk.tap(key, then=5)
        assert (desk.light.level, desk.light.actual) == (level, level)
        assert desk.chips["panel"].light > 0
    for key, powered in (
        (Key.TOGGLE, False),
        (Key.TOGGLE, True),
        (Key.TOGGLE, False),
        (Key.UP, True),
    ):
        desk.tap(key, then=5)
        assert desk.light.powered == powered


def test_keys_move_every_backlight_that_wants_them():
    desk = Desk(
        settings_for("isl6884", "also", step=10), settings_for("isl6884", "not", keys=False)
    )
    desk.tap(then=1)
    assert [desk[name].level for name in ("panel", "also", "not")] == [550, 600, 500]


def test_two_devices_one_press_but_quick_presses_all_count():
    desk = Desk()
    for _ in range(3):
        desk.tap(device="acpi", then=0.01)
        desk.tap(device="keyboard", then=0.03)
    assert desk.light.level == 650


def test_holding_repeats_until_release_or_unplugging():
    for key in (Key.UP, None):
        desk = Desk()
        desk.tap(device="acpi")  # which reports no hold
        desk.press()
        desk.loop.advance(0.65)
        desk.presses.release("keyboard", key)
        desk.loop.advance(10)
        assert (desk.light.level, desk.loop.pending) == (700, 0)


def hold_with_autorepeat(desk, seconds, device="keyboard", age=0):
    """As the kernel repeats by default."""
    desk.presses.press(device, Key.UP, desk.loop.now, autorepeats=True)
    desk.loop.advance(0.25)
    for _ in range(round((seconds - 0.25) / 0.033)):
        desk.presses.repeat(device, Key.UP, desk.loop.now - age)
        desk.loop.advance(0.033)
    desk.presses.release(device, Key.UP)
    desk.loop.advance(2)
    return (desk.light.level - 500) // 10


def test_a_devices_own_repeats_keep_to_our_pace_and_stale_ones_are_dropped():
    assert hold_with_autorepeat(Desk(step=1), 0.35) == 1
    assert 15 <= hold_with_autorepeat(Desk(step=1), 2.4) <= 21
    assert hold_with_autorepeat(Desk(step=1), 2.4, age=0.6) == 1


def test_a_key_that_sends_no_release_is_one_step_a_press():
    desk = Desk()
    levels = []
    for key, is_first in ((Key.DOWN, 1), (Key.UP, 1), (Key.DOWN, 0), (Key.DOWN, 0), (Key.UP, 0)):
        if is_first:
            desk.presses.press("atkbd", key, desk.loop.now, autorepeats=True)
        else:
            desk.presses.repeat("atkbd", key, desk.loop.now)
        desk.loop.advance(3)
        levels.append(desk.light.level)
    assert levels == [450, 500, 450, 400, 450]


def test_a_toggle_that_is_down_at_our_start_or_sends_no_release_switches_once_a_press():
    desk = Desk()
    for powered in (False, True, False):
        for _ in range(50):  # it is held
            desk.presses.repeat("atkbd", Key.TOGGLE, desk.loop.now)
            desk.loop.advance(0.033)
        desk.loop.advance(2)
        assert desk.light.powered == powered


def test_a_key_that_two_devices_repeat_keeps_one_pace():
    desk = Desk(step=1)
    for device in ("first", "second"):
        desk.presses.press(device, Key.UP, desk.loop.now, autorepeats=True)
    for _ in range(40):
        desk.loop.advance(0.06)
        for device in ("first", "second"):
            desk.presses.repeat(device, Key.UP, desk.loop.now)
    assert desk.light.level == 680


def test_a_stuck_key_stops_waking_us_at_the_end():
    desk = Desk()
    desk.press()
    desk.loop.advance(20)
    assert (desk.light.level, desk.loop.pending) == (1000, 0)


def test_a_slow_bus_settles_within_two_writes_of_release():
    desk = Desk(step=1)
    desk.buses["panel"].transfer_s = 0.1
    desk.press()
    desk.loop.advance(3.01)
    desk.presses.release("keyboard", Key.UP)
    desk.writes()
    desk.loop.advance(0.2)
    assert desk.light.actual == desk.light.level == 780
    desk.loop.advance(10)
    assert len(desk.writes()) <= 1  # beside the one under way at release


@pytest.mark.parametrize("delay", [0, 0.6])
def test_a_session_that_acts_is_left_to_it(delay):
    desk = Desk()
    desk.session = "gnome"
    for level in (570, 640):
        desk.tap(then=delay)
        desk.session_sets(level)
        desk.loop.advance(10)
        assert desk.light.level == level
        delay *= 3  # and it may be slow, now that we know it


def test_a_session_that_acted_before_we_read_the_key():
    desk = Desk()
    desk.session, pressed = "sway", desk.loop.now
    desk.loop.advance(0.01)
    desk.session_sets(570)
    desk.presses.press("keyboard", Key.UP, pressed)
    desk.presses.release("keyboard")
    desk.loop.advance(10)
    assert desk.light.level == 570


def test_a_session_that_ignores_the_key_costs_one_wait_and_no_press():
    desk = Desk()
    desk.session = "kiosk"
    desk.tap(then=0.2)
    desk.tap(then=0.4)
    assert desk.light.level == 500
    desk.loop.advance(0.2)
    assert desk.light.level == 600
    desk.tap(Key.DOWN)
    assert desk.light.level == 550


def test_answers_are_kept_for_each_session():
    desk = Desk()
    desk.session = "kiosk"
    desk.tap(then=5)
    for _ in range(2):
        level = desk.light.level
        desk.session = "gnome"
        desk.tap(then=0.1)
        desk.session_sets(desk.light.level + 10)
        desk.loop.advance(5)
        for desk.session in ("kiosk", None):
            desk.tap()
        assert desk.light.level == level + 110
        desk.loop.advance(5)


def test_a_session_that_changes_its_ways_is_found_out():
    desk = Desk()
    desk.session = "sway"
    desk.tap(then=5)
    desk.tap(then=0.1)
    desk.session_sets(desk.light.level + 10)  # the user has just bound the key
    desk.loop.advance(5)
    desk.tap(then=0.1)
    desk.session_sets(desk.light.level + 10)
    desk.loop.advance(5)
    assert desk.light.level == 620
    desk.tap(then=3)  # and unbound it again
    assert desk.light.level == 670


def test_a_desktops_own_floor_is_not_taken_for_ignoring():
    desk = Desk()
    desk.session = "gnome"
    desk.tap(Key.DOWN, then=0.1)
    desk.session_sets(10)
    desk.loop.advance(1)
    desk.tap(Key.DOWN, then=10)
    desk.tap(Key.UP, then=0.1)
    assert desk.light.level == 10


def test_hotkeys_on_never_waits():
    desk = Desk()
    desk.session, desk.hotkeys.automatic = "gnome", False
    desk.tap()
    assert desk.light.level == 550


def test_no_press_waits_where_the_desktop_has_said_or_was_learnt_before_a_restart():
    desk = Desk()
    desk.session, desk.hotkeys.hint = "gnome", lambda name: False
    desk.tap()
    assert desk.light.level == 550
    desk.session, desk.hotkeys.hint = "kiosk", lambda name: None
    desk.tap(then=5)
    desk.presses = Presses(desk.loop, hotkeys_for(desk.loop, desk.fleet, lambda seat: "kiosk").act)
    desk.tap()
    assert desk.light.level == 650


def test_a_desktop_that_says_it_acts_overrides_what_was_learnt():
    desk = Desk()
    desk.session = "gnome"
    desk.tap(then=5)
    desk.hotkeys.hint = lambda name: True
    desk.tap(then=1)
    desk.session_sets(560)
    desk.loop.advance(10)
    assert desk.light.level == 560


def test_a_desktop_that_acts_may_choose_another_display_but_up_rescues_a_light_at_0():
    desk = Desk(settings_for("isl6884", "other"))
    desk.session, desk.hotkeys.hint = "gnome", lambda name: True
    for key, before, after in ((Key.DOWN, 500, 500), (Key.UP, 500, 500), (Key.UP, 0, 50)):
        ask.set_level(desk["other"], before)
        for level in (450, 400):
            desk.tap(key, then=0.1)
            desk.session_sets(level)
        desk.loop.advance(60)
        assert (desk.light.level, desk["other"].level) == (400, after)


@pytest.mark.parametrize(("for_all", "other_level"), [(True, 500), (False, 600)])
def test_a_binding_that_calls_us_for_one_display_has_answered_for_all(for_all, other_level):
    desk = Desk(settings_for("isl6884", "other"))
    desk.session = "sway"
    for level in (510, 520):
        desk.tap(then=0.1)
        desk.hotkeys.requested(desk.light, level, for_all)
        ask.set_level(desk.light, level)
        desk.loop.advance(5)
    assert (desk.light.level, desk["other"].level) == (520, other_level)


@pytest.mark.parametrize("reason", [Darkness.BLANKED, Darkness.IDLENESS])
def test_the_toggle_key_lights_a_dark_panel(reason):
    desk = Desk()
    ask.darken(desk.light, reason, True)
    desk.tap(Key.TOGGLE, then=1)
    assert (desk.light.powered, desk.chips["panel"].light > 0) == (True, True)
