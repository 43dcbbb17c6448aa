"""What each request adds to the history, where its fade starts, and what it asks of the link."""

from types import SimpleNamespace
from unittest import mock

import pytest

from bridge.common.errors import InvalidValue
from bridge.light.request import (
    Author,
    Dim,
    EndIdleness,
    Lift,
    Override,
    Pause,
    Request,
    SetIdleDark,
    SetLevel,
    SetPower,
    SetWoken,
)
from bridge.light.rule import IDLE_DIM, shown
from tests.support.desk import Desk
from tests.support.rig import settings_for

ON, OFF = SetPower(True), SetPower(False)
UP = SetLevel(800, switches_on=True)
IDLE, DARK = Dim(100, IDLE_DIM.owner), SetIdleDark(True)


def send(desk, change, author=Author.PERSON, fade_ms=0, done=None):
    desk.light.submit(Request(change, author, "test", fade_ms), done)


def after(changes, **keys):
    """A light at 500 that has taken these changes, long ago."""
    desk = Desk(**keys)
    for change in changes:
        send(desk, change)
        desk.loop.advance(10)
    return desk


def events_of(desk, action):
    known = len(desk.fleet.history.events())
    action()
    return [event.event for event in desk.fleet.history.events()[known:]]


def light_of(desk):
    level, lit = shown(desk.light.parts, desk.loop.now)
    return round(level) if lit else None


@pytest.mark.parametrize(
    ("before", "change", "events"),
    [
        ([], UP, ["50% to 80%"]),
        ([OFF], UP, ["switched on", "50% to 80%"]),
        ([OFF], SetLevel(800), ["50% to 80%"]),
        ([Dim(100)], SetLevel(800), ["undimmed", "50% to 80%"]),
        ([DARK], SetLevel(800), ["undimmed", "50% to 80%"]),
        ([Override(100)], SetLevel(800), ["50% to 80%"]),
        ([Dim(100), Override(900)], Lift(), ["undimmed"]),
        ([Override(900)], Lift(), ["override ended"]),
        ([], Lift(), []),
        ([], ON, []),
        ([OFF], OFF, []),
        ([Dim(100)], ON, []),
        ([OFF], ON, ["switched on"]),
        ([IDLE], ON, ["switched on"]),
        ([DARK], ON, ["switched on"]),
        ([DARK], OFF, ["switched off"]),
        ([OFF, IDLE], OFF, []),
        ([OFF, SetWoken(True)], ON, ["switched on"]),
        ([OFF, SetWoken(True)], OFF, ["switched off"]),
        ([OFF], SetWoken(True), ["lit for a while"]),
        ([OFF, SetWoken(True)], SetWoken(True), []),
        ([OFF, SetWoken(True)], SetWoken(False), ["off again"]),
        ([DARK], DARK, []),
        ([DARK], SetIdleDark(False), ["no longer idle"]),
        ([IDLE], EndIdleness(), ["no longer idle"]),
        ([], EndIdleness(), []),
    ],
)
def test_only_news_is_in_the_history(before, change, events):
    desk = after(before)
    assert events_of(desk, lambda: send(desk, change)) == events


def test_hdr_and_blanking_are_in_the_history():
    desk = after([])
    light = desk.light
    seen = events_of(desk, lambda: [light.set_hdr(hdr) for hdr in (True, True, False)])
    seen += events_of(desk, lambda: [light.set_blanked(True), send(desk, ON)])
    assert seen == ["in HDR", "no longer in HDR", "blanked", "switched on"]
    light.set_blanked(True)
    assert light.lit  # only a desktop's word blanks it again
    light.set_blanked(True, certain=True)
    assert not light.lit


@pytest.mark.parametrize(
    ("before", "change", "author", "lights"),
    [
        ([], UP, Author.PERSON, [500, 650, 800]),
        ([OFF], UP, Author.PERSON, [0, 400, 800]),
        ([DARK], SetLevel(800), Author.PERSON, [0, 400, 800]),
        ([IDLE], SetLevel(800), Author.PERSON, [100, 450, 800]),
        ([IDLE], SetLevel(800), Author.SCRIPT, [100, 100, 100]),
        ([OFF], ON, Author.PERSON, [0, 250, 500]),
        ([IDLE], ON, Author.PERSON, [100, 300, 500]),
        ([], ON, Author.PERSON, [500, 500, 500]),
        ([], OFF, Author.PERSON, [500, 250, None]),
        ([OFF], OFF, Author.PERSON, [None, None, None]),
        ([Dim(100)], Lift(), Author.PERSON, [100, 300, 500]),
        ([OFF], ON, Author.SCHEDULE, [500, 500, 500]),
    ],
)
def test_a_fade_runs_straight_from_the_light_shown(before, change, author, lights):
    desk = after(before)
    send(desk, change, author, fade_ms=100_500)
    seen = []
    for _ in lights:
        seen.append(light_of(desk))
        desk.loop.advance(50.25)
    assert seen == lights


def test_how_long_a_faded_off_has_left():
    desk = after([])
    assert desk.light.going_off_s == 0
    send(desk, OFF, fade_ms=4000)
    desk.loop.advance(1)
    assert desk.light.going_off_s == 3
    desk.loop.advance(5)
    assert desk.light.going_off_s == 0


@pytest.mark.parametrize("author", [Author.PERSON, Author.SCHEDULE])
@pytest.mark.parametrize(("off_at_zero", "level"), [(True, 1), (False, 0)])
def test_on_leaves_a_level_that_gives_light(author, off_at_zero, level):
    desk = after([SetLevel(0), OFF], off_at_zero=off_at_zero)
    send(desk, ON, author)
    assert light_of(desk) == level


@pytest.mark.parametrize(
    ("off_at_zero", "first", "second", "powered"),
    [(True, 0, 1, True), (True, 0, 0, False), (True, 1, 9, False), (False, 0, 9, False)],
)
def test_only_a_rise_from_a_level_that_is_off_switches_on(off_at_zero, first, second, powered):
    desk = after([SetLevel(first), OFF, SetLevel(second)], off_at_zero=off_at_zero)
    assert (desk.light.powered, desk.light.parts.on) == (powered, powered)


@pytest.mark.parametrize(
    ("change", "retries"),
    [(SetLevel(9), False), (Dim(9), False), (UP, True), (ON, True), (EndIdleness(), True)],
)
def test_a_failed_device_is_retried_at_once_only_when_it_may_be_powering_up(change, retries):
    desk = after([])
    with mock.patch.object(desk.light.link, "reset_backoff") as reset:
        send(desk, change)
    assert reset.called == retries


@pytest.mark.parametrize("change", [SetLevel(-1), Dim(1001), SetLevel(5, Override(1001))])
def test_a_level_out_of_range_changes_nothing(change):
    desk = after([])
    with pytest.raises(InvalidValue):
        send(desk, change)
    assert light_of(desk) == 500


@pytest.mark.parametrize("has_answered", [False, True])
@pytest.mark.parametrize("has_standby", [False, True])
@pytest.mark.parametrize(
    ("change", "is_free"), [(ON, True), (EndIdleness(), True), (OFF, False), (Dim(9), False)]
)
def test_light_for_a_television_in_standby_needs_no_answer(
    change, is_free, has_standby, has_answered
):
    desk = after([])
    desk.light.standby = SimpleNamespace(signal_off=False) if has_standby else None
    answers = []
    with mock.patch.object(type(desk.light), "has_ever_answered", has_answered):
        desk.buses["panel"].stalled = True
        send(desk, SetLevel(7))
        send(desk, change, done=answers.append)
    assert answers == [None] * (is_free and has_standby and not has_answered)


@pytest.mark.parametrize(("author", "level"), [(Author.SCHEDULE, 700), (Author.PERSON, 900)])
def test_a_pause_stops_a_sources_fade_and_no_other(author, level):
    desk = after([], schedule={"7:00": 50})
    send(desk, SetLevel(900), author, fade_ms=8000)
    desk.loop.advance(4)
    send(desk, Pause())
    answers = []
    send(desk, SetLevel(1), Author.SCHEDULE, done=answers.append)
    desk.loop.advance(10)
    assert (light_of(desk), desk.light.chosen, answers) == (level, level, [None])


def test_a_pause_stops_the_sensors_fade_and_keeps_the_users_level():
    desk = after([], ambient=True, ambient_curve=[[0, 10], [100, 90]])
    desk.light.automatic.sense(100)
    desk.loop.advance(1.45)
    send(desk, Pause())
    desk.loop.advance(10)
    assert (light_of(desk), desk.light.wanted_level, desk.light.chosen) == (700, 700, 500)


def test_a_pause_ends_with_the_last_source():
    desk = after([Pause()], schedule={"7:00": 50})
    desk.place(settings_for("isl97671", ambient=True))
    assert desk.light.paused
    desk.place(settings_for("isl97671"))
    assert not desk.light.paused


@pytest.mark.parametrize(("before", "light"), [([SetLevel(0)], 1), ([SetLevel(0), OFF], None)])
def test_a_reload_that_makes_0_an_off_leaves_a_lit_panel_lit(before, light):
    desk = after(before)
    desk.place(settings_for("isl97671", off_at_zero=True))
    assert (light_of(desk), desk.light.level) == (light, light or 0)


def test_a_stop_leaves_a_panel_lit_that_was_off_by_its_level():
    desk = after([SetLevel(0)], off_at_zero=True)
    desk.stop()
    assert desk.chips["panel"].light > 0


def test_a_step_is_one_level_at_least_and_counts_from_where_a_slow_fade_has_come():
    desk = after([], max_brightness=10, step=1)
    assert desk.light.step_size == 1
    desk = after([Dim(100)])
    send(desk, SetLevel(900), Author.SCHEDULE, fade_ms=8000)
    desk.loop.advance(2)
    assert desk.light.base == 600
    desk.loop.advance(60)
    send(desk, Dim(50), fade_ms=8000)
    assert desk.light.base == 900


def test_a_dim_that_ends_while_the_light_is_off_rises_to_the_level():
    desk = after([Dim(100), OFF, SetWoken(True)])
    send(desk, Lift(), fade_ms=4000)
    desk.loop.advance(2)
    assert light_of(desk) == 300
