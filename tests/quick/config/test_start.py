"""The level at which a backlight starts."""

import pytest

from bridge.config.start import Evidence, StartReason, decide
from tests.support import ask
from tests.support.fake_time import World
from tests.support.monitor_bench import Bench, Disk
from tests.support.rig import settings_for

EVERY_BOOT = {"default_level": 30, "restore": False}


@pytest.mark.parametrize(
    ("keys", "evidence", "level", "source"),
    [
        ({}, Evidence(), 500, StartReason.ASK),
        ({"default_level": "30%"}, Evidence(has_been_read=True), 300, StartReason.DEFAULT),
        ({"default_level": 30}, Evidence(has_been_read=True, found=7), 7, StartReason.FOUND),
        ({"default_level": 30}, Evidence(saved=9, first_of_this_boot=True), 9, StartReason.SAVED),
        ({"restore": False}, Evidence(saved=9, first_of_this_boot=True), 500, StartReason.ASK),
        (EVERY_BOOT, Evidence(saved=9, first_of_this_boot=True), 300, StartReason.DEFAULT),
        ({"default_level": 0, "off_at_zero": True}, Evidence(), 1, StartReason.ASK),
        ({}, Evidence(shown=8, saved=9), 8, StartReason.SHOWN),
        ({"off_at_zero": True}, Evidence(shown=0, saved=9), 9, StartReason.SAVED),
        ({}, Evidence(shown=8, saved=9, follows_the_room=True), 9, StartReason.SAVED),
        ({}, Evidence(fade_target=700, saved=9), 700, StartReason.FADE),
        ({}, Evidence(fade_target=700, shown=8, saved=9), 8, StartReason.SHOWN),
    ],
)
def test_the_rule(keys, evidence, level, source):
    assert decide(settings_for("isl97671", **keys), evidence) == (level, source)


@pytest.mark.parametrize("chip", ["isl97671", "monitor"])
def test_each_boot_starts_at_the_default_and_a_restart_does_not(chip):
    settings = settings_for(chip, **EVERY_BOOT)
    world = World()
    world.fleet = world._new_fleet(Disk())
    for _boot in range(2):
        world.place(settings)
        world.loop.advance(20)
        assert (world["panel"].level, world["panel"].actual) == (300, 300)
        ask.set_level(world["panel"], 800)
        world.loop.advance(20)
        world.restart(settings)
        world.loop.advance(20)
        assert abs(world["panel"].level - 800) < 5
        world.stop()
        world.fleet.state.save()
        world.fleet = world._new_fleet(world.fleet.state.after_reboot())


def test_a_monitors_own_level_gives_way_to_that_default():
    assert Bench(percent=70, **EVERY_BOOT).writes_in(0) == [30]
    assert Bench(percent=70, default_level=30).writes_in(0) == []


def test_the_saved_level_is_rescaled_with_max_brightness():
    world = World(settings_for("isl97671"))
    ask.set_level(world["panel"], 800)
    world.place(settings_for("isl97671", max_brightness=10_000))
    world.loop.advance(1)
    assert world.fleet.state.records["panel"][2:4] == (8000, 10_000)
