import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.common import curve_points
from bridge.features.ambient import curves
from bridge.features.ambient.keys import DEFAULT_CURVE
from bridge.light.request import Override
from tests.support import ask
from tests.support.day import live_through
from tests.support.rig import settings_for
from tests.support.room import Room


@pytest.mark.parametrize(("lux", "percent"), [(0, 10), (50, 35), (158.85, 52.5), (10**6, 100)])
def test_the_curve_is_linear_in_the_logarithm(lux, percent):
    assert curves.Curve(DEFAULT_CURVE).percent(lux) == pytest.approx(percent, abs=0.01)


@given(st.lists(st.tuples(st.floats(0, 1e5), st.floats(0, 100)), min_size=1, max_size=12))
def test_the_curve_passes_through_the_newest_choice_and_stays_rising(choices):
    kept = ()
    for choice in choices:
        kept = curves.with_choice(kept, *choice)
    curve = curves.Curve(DEFAULT_CURVE, kept)
    percents = [curve.percent(1.2**n - 1) for n in range(70)]
    assert all(low <= high + 1e-9 for low, high in itertools.pairwise(percents))
    assert curve.percent(choices[-1][0]) == pytest.approx(choices[-1][1], abs=0.2)
    assert curve_points.parse([list(point) for point in kept], 0) == kept


def test_it_brightens_within_2_s_and_darkens_more_slowly():
    room = Room(ambient_curve=[[0, 0], [50, 20], [500, 90]])
    room.shine(500, 2)
    assert room.light.actual == 900
    codes = [value for _, value in room.writes()]
    assert (codes, len(codes) > 40) == (sorted(codes), True)
    room.shine(50, 10)
    assert 200 < room.light.actual < 900
    room.loop.advance(2.1)
    assert (room.light.actual, room.loop.pending) == (200, 0)


def test_a_shadow_a_flicker_and_noise_cause_no_write():
    room = Room(500)
    room.shine(20, 6)
    for lux in [500, 1500, 100, 900, 30] * 20 + [470, 540] * 50:
        room.shine(lux, 0.8)
    assert room.writes() == []


def test_a_key_press_holds_and_is_remembered_at_that_light():
    room = Room(500)
    room.tap(then=600)
    assert room.light.actual == 750
    for lux, level in ((50_000, 1000), (1, 144), (500, 750)):
        room.shine(lux, 20)
        assert room.light.actual == level
    ask.forget(room.light)
    room.loop.advance(1)
    assert room.light.actual == 700


def test_a_change_just_after_the_room_has_darkened_is_not_undone():
    room = Room(5000)
    room.shine(5, 2)
    ask.set_level(room.light, 400)
    room.loop.advance(600)
    assert room.light.actual == 400


def test_a_level_chosen_without_a_reading_is_not_undone_by_the_first():
    room = Room(None)
    ask.set_level(room.light, 900)
    room.shine(5, 60)
    assert (room.light.actual, room.light.automatic.choices) == (900, ((5, 90),))


def test_a_temporary_level_hides_it_and_switching_it_off_shows_the_chosen():
    room = Room()
    ask.override(room.light, Override(100))
    room.shine(5000, 20)
    assert (room.light.level, room.light.actual, room.light.chosen) == (1000, 100, 500)
    ask.override(room.light, None)
    room.light.automatic.switch(False, None, "")
    room.shine(1, 60)
    assert (room.light.level, room.light.actual) == (500, 500)


def test_the_darkest_room_does_not_switch_the_light_off():
    room = Room(0, off_at_zero=True, ambient_curve=[[0, 0], [10, 100]])
    assert (room.light.actual, room.chips["panel"].light > 0) == (1, True)


def test_a_day_causes_few_changes_and_no_save():
    changes, reversals, _, saves = live_through()
    assert 20 < changes < 200
    assert (reversals < 40, saves) == (True, 0)


def test_a_reload_with_another_curve_applies_it_in_the_same_light():
    room = Room(500)
    assert room.light.actual == 700
    room.place(settings_for("isl97671", ambient=True, ambient_curve=[[0, 5], [500, 40]]))
    room.loop.advance(20)
    assert room.light.actual == 400


def test_switching_on_what_is_on_changes_nothing_and_is_answered():
    room = Room(500)
    answers = []
    room.light.automatic.switch(True, answers.append, "")
    room.loop.advance(20)
    assert (answers, room.light.actual, room.writes()) == ([None], 700, [])


@pytest.mark.parametrize(("wait_s", "learnt"), [(10, True), (10.5, False)])
def test_a_level_is_learnt_only_from_a_reading_within_10_s(wait_s, learnt):
    room = Room(None)
    ask.set_level(room.light, 900)
    room.loop.advance(wait_s)
    room.shine(50, 30)
    assert room.light.automatic.choices == ((50, 90),) * learnt


@pytest.mark.parametrize(
    ("off_at_zero", "level", "learnt"), [(True, 0, False), (True, 1, True), (False, 0, True)]
)
def test_a_level_that_switches_off_is_not_learnt(off_at_zero, level, learnt):
    room = Room(off_at_zero=off_at_zero)
    ask.set_level(room.light, level)
    assert bool(room.light.automatic.choices) == learnt


@pytest.mark.parametrize(("gap_s", "learnt"), [(59.5, False), (60, True)])
def test_a_0_just_before_a_sunrise_is_not_learnt(gap_s, learnt):
    room = Room()
    ask.set_level(room.light, 0)
    room.loop.advance(gap_s)
    ask.set_level(room.light, 900, 60_000)
    assert bool(room.light.automatic.choices) == learnt


@pytest.mark.parametrize(
    ("percent", "after_s", "fade_s"), [(52, 1, 0.9), (51.5, 1, 0), (48.5, 1, 0), (48, 8, 4)]
)
def test_a_first_reading_moves_the_level_from_2_percent(percent, after_s, fade_s):
    room = Room(None, ambient_curve=[[0, percent], [9, percent]])
    room.shine(100, after_s - 0.25)
    assert room.light.level == 500
    room.loop.advance(0.25)
    assert room.light.automatic.room_level == percent * 10
    assert room.light.fading_s == pytest.approx(fade_s, abs=1e-6)


@pytest.mark.parametrize(("room_changes", "level"), [(True, 700), (False, 900)])
def test_a_change_of_the_room_waits_for_the_end_of_every_scripts_fade(room_changes, level):
    room = Room()
    ask.set_level(room.light, 100, 60_000)
    room.shine(500 if room_changes else 50, 30)
    ask.set_level(room.light, 900, 100_500)
    room.loop.advance(100.5)
    assert room.light.level == 900
    room.loop.advance(0.05)
    assert room.light.level == level


def test_a_level_that_is_taken_back_stays_as_the_automatic_one():
    room = Room()
    automatic = room.light.automatic
    automatic.take_back()
    assert (automatic.level, room.light.chosen) == (350, 500)
    ask.set_level(room.light, 800, teach=False)
    automatic.take_back()
    assert (automatic.level, room.light.chosen) == (800, 500)


def test_a_choice_reaches_a_factor_of_ten_and_replaces_only_those_near_it():
    curve = curves.Curve(((0, 50), (9, 50)), ((99, 100),))
    assert [curve.percent(lux) for lux in (0, 9, 10**1.5 - 1, 99, 10**6)] == pytest.approx(
        [50, 50, 75, 100, 100]
    )
    assert curves.with_choice(((99, 20),), 130, 30) == ((130, 30),)
    assert curves.with_choice(((99, 20),), 150, 30) == ((99, 20), (150, 30))
