"""Copies of one disk image, which differ only in their network cards."""

import json

import pytest

from bridge.features.mqtt import identity
from tests.support.home_assistant import PANEL
from tests.support.waiting import until

CARDS = {"a": "02:00:00:00:00:0a", "b": "02:00:00:00:00:0b", "dongle": "02:00:00:00:00:0d"}


@pytest.fixture
def home(broker, serve):
    serve(PANEL)
    return broker.start()


@pytest.fixture
def copy(relay):
    return lambda *cards, **keys: relay("mqtt", [CARDS[card] for card in cards], **keys)


def lights(home):
    """Each announced light, by its availability topic."""
    texts = [text for topic, text in home.latest.items() if "/light/" in topic and text]
    return {light["availability_topic"]: light for light in map(json.loads, texts)}


def online(home):
    return {topic for topic in lights(home) if home.latest.get(topic) == "online"}


def switch_off(home, *programs):
    for program in programs:
        program.kill()
    until(lambda: not online(home))


@pytest.mark.parametrize("keys", [{}, {"name": "Hall"}])
def test_each_gets_an_identity_and_keeps_it_in_any_order(home, copy, keys):
    first = copy("a", **keys)
    [of_first] = until(lambda: online(home))
    switch_off(home, first)
    second = copy("b", **keys)
    [of_second] = until(lambda: online(home))
    assert of_second != of_first
    first = copy("a", **keys)
    until(lambda: online(home) == {of_first, of_second})
    before = lights(home)
    assert len({light["unique_id"] for light in before.values()}) == 2
    switch_off(home, second, first)
    second = copy("b", **keys)
    assert until(lambda: online(home)) == {of_second}
    assert (lights(home), home.cleared) == (before, [])


def test_a_second_copy_does_not_disturb_the_first(home, copy):
    first = copy("a")
    until(lambda: online(home))
    copy("b")
    until(lambda: len(online(home)) == 2)
    assert [line.rpartition(": ")[2] for line in first.log().splitlines()] == ["connected"]


def test_copies_that_start_together_end_with_one_identity_each(broker, serve, copy):
    serve(PANEL)
    programs = [copy(card) for card in CARDS]
    until(lambda: all("trying again" in program.log() for program in programs))
    home = broker.start()
    until(lambda: len(online(home)) == len(lights(home)) == 3, 60)
    assert len({light["installation"] for light in lights(home).values()}) == 3


def test_a_new_network_card_costs_no_copy_its_identity(home, copy):
    first = copy("a")
    until(lambda: online(home))
    second = copy("b")
    both = until(lambda: len(online(home)) == 2 and online(home))
    switch_off(home, first, second)
    copy("b", "dongle")
    assert until(lambda: online(home)) < both
    assert lights(home).keys() == both


@pytest.mark.parametrize(("installation", "suffix"), [("", ""), ("ours", ""), ("theirs", "ours")])
def test_entities_of_an_earlier_release_stay_with_their_machine(installation, suffix):
    announced = identity.marks_in(json.dumps({"installation": installation}).encode())
    holders = {"": identity.Holder(frozenset([announced]), online=False)}
    assert identity.choose_suffix(identity.Marks("ours", ("card",), "file"), holders) == suffix


def test_the_late_will_of_an_earlier_connection_is_put_right(home, copy):
    copy("a")
    [topic] = until(lambda: online(home))
    home.send(topic, "offline", retain=True)
    home.send("marker", "after it")
    home.awaits("marker", "after it")
    home.awaits(topic, "online")
