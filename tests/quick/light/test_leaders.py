"""Reloads that give the backlights any leaders, in any order, among requests."""

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from tests.support import ask
from tests.support.fake_time import World
from tests.support.rig import settings_for

CHIPS = {"left": "isl97671", "right": "ktz8866", "desk": "monitor", "lamps": "ds3882"}
names = st.sampled_from(list(CHIPS))


def entries(leaders):
    return [settings_for(CHIPS[name], name, follows=leader) for name, leader in leaders.items()]


def test_a_leader_and_its_follower_change_places():
    world = World(*entries({"left": "", "right": "left"}))
    ask.set_power(world["left"], False)
    world.place(*entries({"left": "right", "right": ""}))
    ask.set_level(world["right"], 700)
    world.loop.advance(1)
    assert (world["left"].actual, world["right"].leader) == (700, None)
    assert world.chips["left"].light > 0


@pytest.mark.parametrize(
    ("leaders", "cause"),
    [
        ({"right": "left"}, "its leader has gone"),
        ({"left": "", "right": ""}, "a change of the configuration"),
        ({"left": "right", "right": ""}, "a change of the configuration"),
    ],
)
def test_the_history_says_why_a_follower_is_on_its_own(leaders, cause):
    world = World(*entries({"left": "", "right": "left"}))
    world.place(*entries(leaders))
    events = world.fleet.history.events()
    assert [event.cause for event in events if event.event == "lit on its own"] == [cause]


class Leaders(RuleBasedStateMachine):
    """Circles and chains are included, which a kept entry beside a new one can make."""

    def __init__(self):
        super().__init__()
        self.world = World()

    @rule(order=st.lists(names, unique=True), leaders=st.dictionaries(names, names))
    def reload(self, order, leaders):
        self.world.place(*entries({name: leaders.get(name, "") for name in order}))
        self.world.loop.advance(5)

    @rule(order=st.permutations(list(CHIPS)), leader=names)
    def reload_with_one_leader(self, order, leader):
        self.reload(order, {name: leader for name in order if name != leader})

    @rule(name=names, level=st.integers(1, 100), on=st.booleans())
    def request(self, name, level, on):
        light = self.world.fleet.backlights.get(name)
        if light:
            leader = light.leader or light
            ask.set_level(leader, 10 * level)
            ask.set_power(leader, on)
            self.world.loop.advance(5)
            assert (light.level, self.is_lit(name)) == (10 * level, on)

    def is_lit(self, name):
        chip = self.world.chips[name]
        return bool(chip.value if name == "desk" else chip.light)

    @invariant()
    def each_follows_the_leader_that_it_names(self):
        lights = self.world.fleet.backlights
        for name, light in lights.items():
            named = lights.get(light.settings.follows)
            assert light.leader is (named if named and not named.settings.follows else None)
            assert set(light.followers) == {one for one in lights.values() if one.leader is light}
            assert self.is_lit(name) == (light.leader or light).powered


TestLeaders = Leaders.TestCase
TestLeaders.settings = settings(max_examples=60, stateful_step_count=20)
