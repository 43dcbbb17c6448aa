"""A monitor at 70 that leaves its connector, as many do in standby."""

import pytest

from bridge.features.idleness.inputs import Input
from bridge.keys.presses import Key
from bridge.light.request import Author, Request, SetLevel
from tests.support import ask
from tests.support.fake_time import hotkeys_for
from tests.support.generated_monitor import Traits
from tests.support.monitor_bench import Bench
from tests.support.rig import settings_for
from tests.support.scheduled import MONDAY, TUESDAY, Scheduled

DARKENERS = {
    "off": (lambda bench: ask.set_power(bench.light, False), 0),
    "dim": (lambda bench: ask.dim(bench.light, 100), 10),
    "idleness": (lambda bench: bench.wait(1000), 0),
}


@pytest.mark.parametrize("traits", [Traits(), Traits(power_up=90)])
@pytest.mark.parametrize("way", DARKENERS)
@pytest.mark.parametrize("away_s", [1, 59])
def test_within_a_minute_it_is_as_it_was(way, away_s, traits):
    bench = Bench(traits, idle_off_s=1000)
    darken, code = DARKENERS[way]
    darken(bench)
    bench.wait(20)
    bench.unplug(away_s)
    assert bench.light is None
    bench.wait(away_s + 30)
    assert (bench.monitor.percent, bench.light.powered) == (code, way != "off")
    assert bench.saved_percent == 70


@pytest.mark.parametrize("way", DARKENERS)
def test_after_longer_it_starts_lit(way):
    bench = Bench(idle_off_s=1000)
    DARKENERS[way][0](bench)
    bench.wait(20)
    bench.unplug(61)
    bench.wait(90)
    assert (bench.monitor.percent, bench.light.powered) == (70, True)


def test_input_while_it_is_away_ends_its_idleness():
    bench = Bench(idle_off_s=100)
    bench.wait(120)
    bench.unplug(10)
    bench.touch()
    bench.wait(30)
    assert bench.monitor.percent == 70


def test_a_faded_off_goes_on():
    bench = Bench()
    ask.set_power(bench.light, False, fade_ms=40_000)
    bench.wait(10)
    bench.unplug(10)
    bench.wait(12)
    assert 25 < bench.monitor.percent < 36
    bench.wait(20)
    assert bench.monitor.percent == 0


def test_a_dim_whose_holder_dies_meanwhile_is_ended():
    bench = Bench()
    ask.dim(bench.light, 100, owner="a program")
    bench.wait(20)
    bench.unplug(10)
    bench.fleet.lift(lambda part: part.owner == "a program", 0, "")
    bench.wait(30)
    assert bench.monitor.percent == 70


@pytest.mark.parametrize("away_s", [20, 3600])
@pytest.mark.parametrize(("buttons", "expected"), [(None, 70), (45, 45)])
def test_a_level_waits_for_it_unless_its_buttons_were_used(away_s, buttons, expected):
    bench = Bench()
    ask.set_level(bench.light, 50, teach=False)
    bench.wait(20)
    bench.unplug(away_s)
    bench.wait(away_s - 5)
    bench.fleet.defer("panel", Request(SetLevel(700), Author.PROGRAM, ""))
    if buttons:
        bench.monitor.press_buttons(buttons)
    bench.wait(40)
    assert (bench.monitor.percent, bench.saved_percent) == (expected, expected)


def test_an_earlier_request_does_not_outrank_its_buttons_at_a_return():
    bench = Bench()
    ask.set_level(bench.light, 500)
    bench.wait(20)
    bench.unplug(5)
    bench.monitor.press_buttons(85)
    bench.wait(40)
    assert (bench.monitor.percent, bench.saved_percent) == (85, 85)


class Wall(Scheduled):
    """A chip that follows a scheduled monitor."""

    def __init__(self, until):
        super().__init__(schedule={"07:00": 80, "22:00": "off"}, chip="monitor")
        self.follower = settings_for("isl97671", "chip", follows="panel")
        self.place(self.settings, self.follower)
        self.until(until)
        self.place(self.follower, lost=True)

    def chip_is_lit(self, after_s):
        self.loop.advance(after_s)
        return bool(self.chips["chip"].light)


def test_its_followers_keep_a_scheduled_off_until_the_next_point():
    wall = Wall(f"{MONDAY} 22:05")
    wall.idleness.take(Input.OTHER)
    assert not wall.chip_is_lit(8 * 3600)
    assert wall.chip_is_lit(wall.stamp(f"{TUESDAY} 07:00:02") - wall.wall_clock())
    assert wall.chip_is_lit(120)
    assert (wall["chip"].leader, wall["chip"].level, wall.fleet.absent()) == (None, 800, [])


@pytest.mark.parametrize("key", [Key.UP, Key.DOWN, Key.TOGGLE])
def test_a_key_lights_them_for_the_rest_of_the_night(key):
    wall = Wall(f"{MONDAY} 22:05")
    assert not wall.chip_is_lit(3600)
    hotkeys_for(wall.loop, wall.fleet, lambda seat: None).act(key, wall.loop.now, repeat=False)
    assert wall.chip_is_lit(1)
    wall.place(wall.settings, wall.follower)
    assert wall.chip_is_lit(600)


def test_they_stay_dark_when_it_returns_in_the_night():
    wall = Wall(f"{MONDAY} 22:05")
    wall.loop.advance(3600)
    wall.place(wall.settings, wall.follower)
    assert [wall.chip_is_lit(1) for _ in range(100)] == [False] * 100


def test_by_day_a_follower_keeps_its_leaders_off_for_a_minute():
    wall = Wall(f"{MONDAY} 15:00")
    [leader] = wall.fleet.absent()
    ask.set_power(leader, False)
    assert (wall.chip_is_lit(55), wall.chip_is_lit(10)) == (False, True)


@pytest.mark.parametrize("comes_back", [lambda bench: bench.unplug(30), Bench.cut_power])
def test_a_restart_of_the_service_does_not_forget_an_off_that_the_monitor_has_stored(comes_back):
    bench = Bench(Traits(stores_after_s=30))
    ask.set_power(bench.light, False)
    bench.wait(40)
    ask.set_power(bench.light, True)
    bench.wait(5)
    bench.restart_service()
    bench.wait(6)
    comes_back(bench)
    bench.wait(60)
    assert (bench.monitor.percent, bench.saved_percent) == (70, 70)
