"""What a press does under a session, beside other backlights, and at the ends of the range."""

import pytest

from bridge.keys.presses import Key
from tests.support import ask
from tests.support.desk import Desk
from tests.support.rig import settings_for

HABIT = "kiosk up panel"


def in_session(*others, habit=None, **keys):
    desk = Desk(*others, **keys)
    desk.session = "kiosk"
    if habit is not None:
        desk.fleet.state.key_habits[HABIT] = habit
    return desk


def act(desk, key=Key.UP, repeat=False):
    return desk.hotkeys.act(key, desk.loop.now, repeat)


def test_a_backlight_that_takes_no_keys_does_not_keep_them_from_later_ones():
    desk = Desk(settings_for("isl97671", "rear"), keys=False)
    desk.tap(then=1)
    assert (desk.light.level, desk["rear"].level) == (500, 550)


def test_a_repeat_is_wanted_only_while_something_can_move():
    desk = Desk(step=50)
    assert [act(desk), act(desk)] == [True, False]


@pytest.mark.parametrize(("session", "at_once"), [(None, True), ("kiosk", False)])
def test_a_toggle_waits_for_a_session(session, at_once):
    desk = Desk()
    desk.session = session
    desk.tap(Key.TOGGLE)
    assert desk.light.powered != at_once
    desk.loop.advance(1)
    assert not desk.light.powered


def test_a_desktops_hint_is_only_about_up_and_down():
    desk = in_session()
    desk.hotkeys.hint = lambda name: True
    desk.tap(Key.UP, then=5)
    assert desk.light.level == 500
    desk.tap(Key.MAX, then=5)
    assert desk.light.level == 1000


@pytest.mark.parametrize(("level", "after"), [(9, 59), (10, 10)])
def test_a_desktop_that_leaves_a_light_under_1_percent_is_helped_and_not_judged(level, after):
    desk = in_session()
    desk.hotkeys.hint = lambda name: True
    ask.set_level(desk.light, level)
    desk.tap(then=5)
    assert (desk.light.level, desk.fleet.state.key_habits) == (after, {})


@pytest.mark.parametrize(("session", "shown"), [(None, 1), ("kiosk", 0)])
def test_only_our_own_press_at_an_end_is_shown_by_us(session, shown):
    desk = Desk()
    desk.session = session
    steps = []
    desk.hotkeys.on_step = steps.append
    ask.set_level(desk.light, 1000)
    desk.tap(then=5)
    assert len(steps) == shown


def test_a_session_that_was_quicker_than_we_is_learnt():
    desk = in_session()
    desk.session_sets(550)
    desk.tap(then=5)
    assert (desk.light.level, desk.fleet.state.key_habits) == (550, {HABIT: True})


@pytest.mark.parametrize(
    ("level", "habits"), [(600, {}), (550, {HABIT: False}), (500, {HABIT: False})]
)
def test_a_second_step_after_ours_reopens_the_question(level, habits):
    desk = in_session(habit=False)
    desk.tap(then=0.2)
    desk.session_sets(level)
    desk.loop.advance(5)
    assert desk.fleet.state.key_habits == habits


def test_a_repeat_opens_no_trial():
    desk = in_session(habit=False)
    act(desk, repeat=True)
    desk.session_sets(600)
    assert desk.fleet.state.key_habits == {HABIT: False}


@pytest.mark.parametrize("answered", ["panel", "rear"])
@pytest.mark.parametrize("for_all", [False, True])
@pytest.mark.parametrize("early", [False, True])
def test_only_a_call_of_our_own_interface_answers_for_all(answered, for_all, early):
    desk = in_session(settings_for("isl97671", "rear"))
    steps = [desk.tap, lambda: desk.hotkeys.requested(desk[answered], 550, *[True] * for_all)]
    for step in reversed(steps) if early else steps:
        step()
    desk.loop.advance(5)
    stepped = [name for name in ("panel", "rear") if desk[name].level == 550]
    assert stepped == ([] if for_all else [name for name in ("panel", "rear") if name != answered])


def test_up_from_a_level_that_is_off_is_one_step_and_from_a_switch_that_is_off_lights():
    desk = Desk(off_at_zero=True)
    ask.set_power(desk.light, False)
    desk.tap(then=1)
    assert (desk.light.powered, desk.light.level) == (True, 550)
    ask.set_level(desk.light, 0)
    desk.tap(then=1)
    assert (desk.light.powered, desk.light.level) == (True, 50)
