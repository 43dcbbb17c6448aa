"""Cases where several parts of a light's state meet."""

import pytest

from bridge.client.connection import Client, ServiceError
from bridge.keys.presses import Key
from bridge.light.rule import Darkness, Part, PartKind
from tests.support import ask
from tests.support.desk import Desk
from tests.support.fake_time import World
from tests.support.rig import settings_for
from tests.support.waiting import until

PANEL = '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\n'


def test_parts_and_darkness_are_still_tuples_and_strings():
    assert (Part(PartKind.DIM, "me"), Darkness.BLANKED) == (("dim", "me"), "blanked")


@pytest.mark.parametrize("reason", [Darkness.BLANKED, Darkness.IDLENESS])
def test_the_toggle_key_lights_a_dark_panel(reason):
    desk = Desk()
    ask.darken(desk.light, reason, True)
    desk.tap(Key.TOGGLE, then=1)
    assert (desk.light.powered, desk.chips["panel"].light > 0) == (True, True)


def test_a_set_ends_a_rising_on():
    desk = Desk()
    ask.set_power(desk.light, False)
    ask.set_power(desk.light, True, None, 1_800_000)
    ask.set_level(desk.light, 800)
    desk.loop.advance(0.1)
    assert desk.light.actual == 800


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


def test_dims_whose_holders_have_died_do_not_count_against_the_limit(serve):
    running = serve(PANEL)

    def one_more_is_allowed():
        try:
            running.client.light("panel", "HoldDim", "uuu", 0, 70, 0)
        except ServiceError as error:
            assert "too many dims" in str(error)
            return False
        return True

    holders = [Client() for _ in range(127)]
    for holder in holders:
        holder.light("panel", "HoldDim", "uuu", 0, 100, 0)
    assert not one_more_is_allowed()
    for holder in holders:
        holder.connection.close()
    until(lambda: running.facts()["ActualBrightness"] == 500)
    until(one_more_is_allowed)  # a fade's last frame is written a little before its end
    assert running.facts()["ActualBrightness"] == 70
