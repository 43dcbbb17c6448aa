"""One chip's backlight, on the fake clock."""

from tests.support.fake_time import World
from tests.support.rig import settings_for

PLAIN = {"curve": "linear", "max_brightness": 254}  # a level is its register value, less one


def panel(poll_s=0, **keys):
    world = World(settings_for("isl97671", **PLAIN, **keys), poll_s=poll_s)
    world.writes()
    return world, world["panel"], world.chips["panel"], world.buses["panel"]
