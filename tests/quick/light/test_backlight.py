import logging

import pytest

from bridge.common.errors import ChipError
from bridge.light.backlight import Backlight
from tests.support import ask
from tests.support.fake_time import World
from tests.support.panel import PLAIN, panel
from tests.support.rig import CHIPS, settings_for


def test_the_newest_target_wins_and_each_caller_waits_for_a_write():
    world, light, _, bus = panel()
    bus.transfer_s, answers = 0.1, []
    for level in range(10, 60):
        ask.set_level(light, level, done=answers.append)
    assert (light.level, light.actual, answers) == (59, 127, [])
    world.loop.advance(0.15)
    assert answers == [None]
    world.loop.advance(0.1)
    assert (answers, world.writes()) == ([None] * 50, [(0, 11), (0, 60)])


@pytest.mark.parametrize(("transfer_s", "fewest", "most"), [(0, 55, 61), (0.1, 7, 10)])
def test_a_fade_keeps_its_length_by_dropping_frames(transfer_s, fewest, most):
    world, light, _, bus = panel()
    bus.transfer_s, ended = transfer_s, []
    ask.set_level(light, 0)
    world.loop.advance(1)
    world.writes()
    start = world.loop.now
    ask.set_level(light, 254, 1000, lambda error: ended.append(world.loop.now - start))
    world.loop.advance(2)
    codes = [value for _, value in world.writes()]
    assert (codes, codes[-1]) == (sorted(codes), 255)
    assert fewest <= len(codes) <= most
    assert 0.89 <= ended[0] <= 1.01


def test_a_ds3882_fades_no_faster_than_its_slowest_burst():
    world = World(settings_for("ds3882", curve="linear"))
    world.writes()
    ask.set_level(world["panel"], 1000, 1000)
    world.loop.advance(2)
    assert 15 <= len(world.writes()) <= 23


def test_a_new_request_replaces_a_fade_from_where_it_is():
    world, light, chip, _ = panel()
    ask.set_level(light, 254, 1000)
    world.loop.advance(0.5)
    reached = chip.level
    world.writes()
    ask.set_level(light, 0, 1000)
    world.loop.advance(2)
    codes = [value for _, value in world.writes()]
    assert reached - 8 <= codes[0] < reached < 200
    assert (codes, codes[-1]) == (sorted(codes, reverse=True), 1)


def test_a_poll_repairs_a_reset_during_a_fade_too():
    world = World(settings_for("isl6884"), poll_s=5)
    ask.set_level(world["panel"], 1000, 20_000)
    world.chips["panel"].reset()
    world.loop.advance(5.1)
    assert 0.2 < world.chips["panel"].light < 1


def test_off_at_zero():
    world, light, chip, _ = panel(off_at_zero=True)
    ask.set_level(light, 0, 500)
    world.loop.advance(0.3)
    assert chip.light > 0
    world.loop.advance(0.3)
    assert (chip.light, light.powered) == (0, False)
    assert world.fleet.state.records["panel"].level == 127
    ask.set_power(light, True)
    world.loop.advance()
    assert (light.level, chip.light) == (1, 2 / 255)


def test_a_silent_chip_is_retried_with_back_off_and_logged_once(caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    world, light, chip, bus = panel()
    caplog.clear()
    bus.refusing, answers = True, []
    ask.set_level(light, 10, done=answers.append)
    ask.set_level(light, 20, 500, done=answers.append)
    before = light.link.worker.transfers
    world.loop.advance(60)
    assert [type(answer) for answer in answers] == [ChipError, ChipError]
    assert (light.state, light.level, light.actual) == ("failed", 20, 127)
    assert 8 <= light.link.worker.transfers - before <= 13
    bus.refusing = False
    world.loop.advance(10)
    assert (light.state, chip.level) == ("ok", 21)
    assert [line.split(";")[0] for line in caplog.messages] == [
        "panel: failed: no answer at 0x2c",
        "panel: recovered",
    ]


def test_a_slow_bus_is_not_a_stalled_one():
    world, light, chip, bus = panel()
    bus.transfer_s = 0.5
    ask.set_power(light, False)
    world.loop.advance(10)
    assert (light.state, chip.light) == ("ok", 0)


@pytest.mark.parametrize("chip", CHIPS)
def test_sleep_leaves_the_bus_alone_and_waking_sets_the_chip_up_again(chip):
    world = World(settings_for(chip), poll_s=5)
    light, simulated, bus = world["panel"], world.chips["panel"], world.buses["panel"]
    ask.set_level(light, 900)
    world.loop.advance()
    bright, answers = simulated.light, []
    ask.set_level(light, 100, 2000)
    world.fleet.sleep(lambda error: answers.append(simulated.light))
    world.loop.advance()
    bus.log.clear()
    ask.set_level(light, 900, done=answers.append)
    world.loop.advance(60)
    assert (answers, list(bus.log), light.state) == ([0, None], [], "asleep")
    simulated.reset()
    world.fleet.wake()
    world.loop.advance()
    assert simulated.light == bright


@pytest.mark.parametrize("chip", CHIPS)
def test_a_chip_that_resets_while_off_does_not_stay_lit(chip):
    world = World(settings_for(chip), poll_s=5)
    ask.set_power(world["panel"], False)
    world.loop.advance()
    world.chips["panel"].reset()
    world.loop.advance(5)
    assert world.chips["panel"].light == 0


@pytest.mark.parametrize("poll_s", [0, 5])
def test_idle_needs_one_timer_for_all_chips_or_none(poll_s):
    world = World(*(settings_for(chip, chip) for chip in CHIPS), poll_s=poll_s)
    world.loop.advance(12)
    assert world.loop.pending == bool(poll_s)


def test_a_stream_of_changes_is_saved_once_within_5_s():
    world, light, _, _ = panel()
    for level in range(1, 50):
        ask.set_level(light, level)
        world.loop.advance(0.1)
    assert world.fleet.state.saves.get(timeout=30).records["panel"].level < 50
    assert world.fleet.state.saves.empty()


def test_overdrive_tapers_without_polls():
    world = World(settings_for("ds3882", overdrive_percent=25))
    factors = []
    for _ in range(3):
        factors.append(world.chips["panel"].overdrive)
        world.loop.advance(30.01)
    assert factors == [1.25, 1.125, 1]


def test_a_follower_mirrors_level_power_and_blanking_through_its_own_limits():
    follower = settings_for("ds3882", "rear", follows="panel", max_output=50, max_brightness=100)
    world = World(settings_for("isl97671", **PLAIN, off_at_zero=True), follower)
    light, rear = world["panel"], world.chips["rear"]
    for action, argument, level, lit in (
        (ask.set_level, 254, 100, True),
        (ask.set_power, False, 100, False),
        (ask.set_power, True, 100, True),
        (Backlight.set_blanked, True, 100, False),
        (Backlight.set_blanked, False, 100, True),
        (ask.set_level, 0, 0, False),
        (ask.set_level, 254, 100, True),
    ):
        action(light, argument)
        world.loop.advance()
        assert (world["rear"].level, rear.light) == (level, 63 / 127 if lit else 0)
    world.buses["rear"].refusing, answers = True, []
    ask.set_level(light, 100, done=answers.append)
    world.loop.advance()
    assert "no answer at 0x50" in str(answers[0])


def test_a_follower_whose_leader_goes_is_lit():
    follower = settings_for("isl6884", "rear", follows="panel")
    world = World(settings_for("isl97671"), follower)
    ask.set_power(world["panel"], False)
    world.loop.advance()
    world.place(follower, lost=True)
    world.loop.advance()
    assert world.chips["rear"].light > 0


def test_a_removed_backlight_is_left_lit_unless_its_bus_is_gone():
    for lost in (False, True):
        world, light, chip, _ = panel()
        ask.set_power(light, False)
        world.loop.advance()
        world.place(lost=lost)
        world.loop.advance(60)
        assert (chip.light == 0) == lost
        assert world.loop.pending == 0


@pytest.mark.parametrize("chip", ["isl97671", "monitor"])
def test_an_entry_that_is_renamed_while_dimmed_keeps_its_level(chip):
    world = World(settings_for(chip, "old"))
    world.loop.advance(1)
    ask.set_level(world["old"], 800)
    ask.dim(world["old"], 100)
    world.loop.advance(5)
    world.buses["new"] = world.buses["old"]
    world.place(settings_for(chip, "new"))
    world.loop.advance(5)
    assert (world["new"].level, world["new"].actual) == (800, 800)
