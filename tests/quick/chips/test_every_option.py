"""The limit and rising light, under every option, whether configured or found in the chip."""

import contextlib
import itertools

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from bridge.chips import DRIVERS
from bridge.chips.ds3882.options import CHOICES, SOFT_START_PERCENT
from bridge.common.errors import InvalidValue
from tests.support import ask
from tests.support.fake_time import TimedBus, World
from tests.support.rig import Rig, settings_for

octets = st.integers(0, 255)
OPTIONS = {
    "isl6884": {
        "offsets": st.lists(st.integers(-32, 31), min_size=8, max_size=8),
        "channels": st.lists(st.integers(1, 8), min_size=1, max_size=8),
        "fault_timeout": octets,
        "sync": st.sampled_from(["internal", "auto", "external"]),
    },
    "isl97671": {"mode": st.sampled_from(["bus", "pin", "product"])},
    "ds3882": {
        **{key: st.sampled_from(list(choice.bits)) for key, choice in CHOICES.items()},
        "lamps": st.sampled_from([[1], [2], [1, 2]]),
        "soft_start": st.lists(st.sampled_from(SOFT_START_PERCENT), min_size=8, max_size=8),
        "frequency_step_percent": st.integers(-4, 4),
        "power_down_in_sleep": st.booleans(),
        "overdrive_percent": st.sampled_from([12.5, 100]),
        "overdrive_minutes": st.floats(0.1, 5),
        "lamp_khz": st.integers(40, 100),
    },
    "lt1786f": {},
}
STORED = {
    "isl6884": dict.fromkeys(range(1, 9), st.integers(0, 63))
    | {0: octets, 0x2A: st.integers(0, 1), 0x2B: octets, 0x38: st.integers(0, 2)},
    "isl97671": {"level": octets, "control": st.integers(0, 7)},
    "ds3882": dict.fromkeys((0xE3, 0xF4, 0xF6, 0xF7), octets)
    | {0xE2: st.integers(0, 127), 0xF5: octets.map(lambda value: value & 0x9F)},
    "lt1786f": {"dac": st.integers(0, 63)},
}


@pytest.mark.parametrize("chip", OPTIONS)
@settings(max_examples=150)
@given(data=st.data(), floor=st.sampled_from([0, 2, 30]), limit=st.sampled_from([20, 50, 100]))
def test_light_rises_and_keeps_to_the_limit(chip, data, floor, limit):
    assert OPTIONS[chip].keys() == DRIVERS[chip].OPTIONS.keys()
    keys = data.draw(st.fixed_dictionaries({}, optional=OPTIONS[chip]))
    stored = data.draw(st.fixed_dictionaries({}, optional=STORED[chip]))
    rig = None
    with contextlib.suppress(InvalidValue):
        rig = Rig(chip, min_output=floor, max_output=limit, confirmed=True, **keys)
    assume(rig)
    rig.chip.external_sync = rig.chip.external_clocks = True
    getattr(rig.chip, "registers", vars(rig.chip)).update(stored)
    found, lights = rig.chip.light, []
    allowed = limit / 100 * (1 + keys.get("overdrive_percent", 0) / 100) + 1e-9
    try:
        rig.drive(0)
    except InvalidValue:  # what is stored leaves no setting within the limits
        assert rig.writes == []
        return
    assert rig.chip.light <= allowed
    assert max(rig.lights, default=0) <= max(found, allowed)
    for level in range(0, 1001, 4):
        rig.drive(level)
        assert max(rig.lights, default=0) <= allowed
        lights.append(rig.chip.light)
    assert lights == sorted(lights)
    assert lights[0] > 0


def test_a_receiver_on_its_own_has_current_alone():
    rig = Rig("ds3882", burst_source="external", max_output=50)
    lights = []
    for level in range(1001):
        rig.drive(level)
        lights.append(rig.chip.light)
    assert lights == sorted(lights)
    assert (lights[0], lights[-1]) == (pytest.approx(0.35), pytest.approx(0.4968, abs=1e-4))


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(
    ("leader_keys", "limit"),
    [({"min_output": 2}, 100), ({"max_output": 60, "curve": "linear"}, 100), ({}, 20)],
)
def test_in_a_cascade_the_receiver_shows_its_leaders_light(leader_keys, limit, stored):
    receiving = {} if stored else {"burst_source": "external"}
    leader = settings_for("ds3882", **leader_keys)
    rear = settings_for("ds3882", "rear", follows="panel", max_output=limit, **receiving)
    world = World()
    for one in (leader, rear):
        world.connect(one, TimedBus())
    first, second = world.chips["panel"], world.chips["rear"]
    second.registers[0xF4] = 0x08 * stored
    world.place(leader, rear)
    world.loop.advance()
    duties = [value / 127 for register, value in world.writes() if register == 0xE2]
    assert stored or max(duties) <= limit / 100
    seen, lights = [], []

    def wired(transfer):
        second.psync_duty = first.registers[0xE2] / 127
        seen.append(second.light)

    world.buses["panel"].on_transfer = world.buses["rear"].on_transfer = wired
    for level in itertools.chain(range(1001), (0, 1000)):
        ask.set_level(world["panel"], level)
        world.loop.advance()
        assert second.light == pytest.approx(first.light)
        lights.append(second.light)
    assert lights[:1001] == sorted(lights[:1001])
    assert max(seen) <= limit / 100
    assert (world["rear"].state, world["rear"].link.notes) == ("ok", [])


def test_a_receiver_that_a_reload_puts_behind_a_leader_limits_it_at_once():
    leader = settings_for("ds3882")
    rear = settings_for("ds3882", "rear", burst_source="external", max_output=50)
    world = World(leader, rear)
    ask.set_level(world["panel"], 1000)
    world.loop.advance()
    world.place(leader, rear._replace(follows="panel"))
    world.loop.advance()
    assert 0.45 < world.chips["panel"].light <= 0.5
    world.place(leader)
    world.loop.advance()
    assert world.chips["panel"].light == pytest.approx(1)
