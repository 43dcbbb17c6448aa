import pytest

from bridge.keys.presses import Key
from bridge.light.fade import Fade
from bridge.light.request import Override
from tests.support import ask
from tests.support.desk import Desk
from tests.support.fake_time import World
from tests.support.panel import panel
from tests.support.rig import settings_for


def test_a_step_during_a_slow_fade_counts_from_the_light_shown():
    desk = Desk()
    ask.set_level(desk.light, 100)
    desk.loop.advance()
    ask.set_level(desk.light, 1000, 20_000)
    desk.loop.advance(2)
    desk.tap(Key.DOWN, then=30)
    assert desk.light.actual == 190 - 50


def test_brightness_up_is_not_lost_near_the_end_of_a_slow_fade_to_the_top():
    desk = Desk()
    ask.set_level(desk.light, 1000, 100_000)
    desk.loop.advance(95)
    desk.tap(then=1)
    assert desk.light.actual == 1000


@pytest.mark.parametrize("fade_ms", [120, 5000])
def test_quick_steps_add_up_however_long_the_keys_fade_is(fade_ms):
    desk = Desk(fade_ms=fade_ms)
    for _ in range(4):
        desk.tap(then=0.05)
    assert desk.light.level == 700


def test_off_and_on_fade_and_keep_the_level():
    world, light, chip, _ = panel()
    answers = []
    ask.set_power(light, False, answers.append, 3000)
    world.loop.advance(1.5)
    assert (light.powered, answers, chip.light) == (False, [], pytest.approx(0.25, abs=0.02))
    world.loop.advance(1.6)
    assert (answers, chip.light, light.level) == ([None], 0, 127)
    seen = []
    world.buses["panel"].on_transfer = lambda transfer: seen.append(chip.light)
    ask.set_power(light, True, answers.append, 3000)
    world.loop.advance(3.1)
    assert seen == sorted(seen)
    assert (len(set(seen)), chip.light) == (pytest.approx(128, abs=2), 128 / 255)


@pytest.mark.parametrize(
    ("chip", "settings"), [("isl97671", 255), ("lt1786f", 31), ("ch7511b", 17)]
)
def test_a_sunrise_of_two_hours_wakes_only_when_the_setting_changes(chip, settings):
    world, ended = World(settings_for(chip)), []
    light = world["panel"]
    ask.set_level(light, 0)
    world.loop.advance(5)
    world.writes()
    jobs, submit = [], light.link.worker.submit
    light.link.worker.submit = lambda *job, **keys: (jobs.append(job), submit(*job, **keys))
    start = world.loop.now
    ask.set_level(light, 1000, 7_200_000, lambda error: ended.append(world.loop.now - start))
    world.loop.advance(7300)
    assert len(world.writes()) == settings - 1
    assert len(jobs) <= settings + 1
    assert ended == [pytest.approx(7200, abs=0.1)]


def test_a_replaced_fades_caller_does_not_wait_for_the_new_one_and_blanking_replaces_none():
    world, light, _, _ = panel()
    first, second = [], []
    ask.set_level(light, 0, 5000, first.append)
    ask.set_level(light, 254, 60_000, second.append)
    for blank in (True, False):
        light.set_blanked(blank)
        world.loop.advance(1)
    ask.set_power(light, True)
    ask.override(light, None)
    world.loop.advance(1)
    assert (first, second, light.actual < 140) == ([None], [], True)


def test_a_temporary_level_is_shown_but_never_saved_and_the_first_key_counts_from_the_chosen():
    desk = Desk(off_at_zero=True)
    light = desk.light
    for level in (270, 0):
        ask.override(light, Override(level), 2000)
        desk.loop.advance(10)
        assert (light.level, light.actual, desk.chips["panel"].light > 0) == (500, level, True)
    assert desk.fleet.state.records["panel"].level == 500
    ask.override(light, Override(100), 5000)
    desk.loop.advance(1)
    desk.tap(Key.DOWN, then=1)
    assert (light.level, light.actual, light.overridden) == (450, 450, False)


@pytest.mark.parametrize("session", [None, "sway"])
def test_a_key_ends_dimming_even_where_it_cannot_move_the_level(session):
    desk = Desk()
    desk.session = session
    ask.set_level(desk.light, 1000, override=Override(100))
    desk.tap(then=0.3)
    assert desk.light.actual == 1000


def test_stopping_the_service_undims():
    world, light, chip, _ = panel()
    ask.override(light, Override(0))
    world.fleet.close(lambda error: None)
    world.loop.advance(1)
    assert chip.level == 128


def test_a_set_ends_a_rising_on():
    desk = Desk()
    ask.set_power(desk.light, False)
    ask.set_power(desk.light, True, None, 1_800_000)
    ask.set_level(desk.light, 800)
    desk.loop.advance(0.1)
    assert desk.light.actual == 800


def test_a_fade_is_slow_from_just_over_a_second_unless_a_key_began_it():
    fades = [Fade(0, 9, 50, 50 + length) for length in (0, 1, 1.001, 2)]
    assert [fade.slow for fade in fades] == [False, False, True, True]
    assert not fades[-1]._replace(by_key=True).slow
    assert not Fade(0, 9).slow and Fade(0, 9).at(0) == 9


def test_a_frame_shows_where_the_fade_is_when_the_write_lands():
    fade = Fade(100, 200, starts=10, ends=20)
    assert [fade.frame(now, 2) for now in (10, 13, 16, 16.5)] == [120, 150, 180, None]


def test_when_a_fade_leaves_a_range_of_levels():
    rising = Fade(100, 200, starts=10, ends=20)
    falling = Fade(200, 100, starts=10, ends=20)
    assert (rising.leaves(range(121, 150)), falling.leaves(range(121, 150))) == (15, 18)
    assert [rising.leaves(range(150), after) for after in (14, 15, 16)] == [15, 20, 20]
    assert rising.leaves(range(300)) == rising._replace(origin=200).leaves(range(150)) == 20
