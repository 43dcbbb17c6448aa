"""A made-up day in a room with a window: the sun, clouds, a lamp, people passing, and noise."""

import itertools
import math
import random

from tests.support.fake_time import World
from tests.support.rig import settings_for

READING_S = 0.7  # as iio-sensor-proxy polls


def trace(seed):
    """Whole lux, from midnight to midnight."""
    chance, cloud, cover, shadow_ends = random.Random(seed), 1.0, 1.0, 0
    for index in range(int(86_400 / READING_S)):
        now = index * READING_S
        hour = now / 3600
        if chance.random() < READING_S / 900:  # the sky changes every quarter of an hour
            cover = chance.choice([1, 1, 0.6, 0.3])
        cloud += (cover - cloud) * READING_S / 20
        if 7 < hour < 22 and chance.random() < READING_S / 300:
            shadow_ends = now + chance.uniform(1, 5)
        sun = 3000 * max(0, math.sin((hour - 6) / 14 * math.pi)) ** 2 * (6 < hour < 20)
        lamp = 120 * (6.5 < hour < 7.5 or 18.5 < hour < 23)
        lux = (sun * cloud + lamp + 1) * (0.2 if now < shadow_ends else 1)
        yield round(lux * chance.gauss(1, 0.03))


def live_through(seed=1, chip="isl97671"):
    """Changes of level, their reversals, writes to the bus, and saves."""
    world = World(settings_for(chip, ambient=True))
    world.loop.advance(1)
    light, levels, writes = world["panel"], [], []
    world.buses["panel"].on_transfer = lambda transfer: writes.append(transfer.kind == "write")
    world.loop.advance(10)
    world.fleet.state.saves.get(timeout=30)
    for lux in trace(seed):
        light.automatic.sense(lux)
        world.loop.advance(READING_S)
        levels.append(light.level)
    moves = [after > before for before, after in itertools.pairwise(levels) if after != before]
    reversals = sum(first != second for first, second in itertools.pairwise(moves))
    return len(moves), reversals, sum(writes), world.fleet.state.saves.qsize()
