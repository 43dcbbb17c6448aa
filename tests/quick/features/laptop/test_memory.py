"""What following remembers of the panel's falls and of the day's writes, and the lid."""

import asyncio
from types import SimpleNamespace
from unittest import mock

import pytest

from bridge.dbus.connection import CallFailed
from bridge.features.laptop.lid import Lid
from bridge.features.laptop.memory import Memory
from bridge.features.laptop.panel import Panel
from bridge.keys.hotkeys import AtEnd
from bridge.keys.presses import Key
from tests.support import ask
from tests.support.laptop import Laptop


def panel(percent):
    return Panel("intel_backlight", round(percent * 100), 10_000, True)


def memory_after(*percents):
    memory = Memory({})
    for percent in percents:
        memory.take(panel(percent))
    return memory


@pytest.mark.parametrize(
    ("percents", "fell_from"),
    [
        ([80, 90], None),
        ([80, 60, 30], 800_000),
        ([80, 79.5], 800_000),
        ([80, 79.5, 79.2], 800_000),
        ([80, 30, 78.99], 800_000),
        ([80, 30, 79], None),
        ([80, 30, 95], None),
        ([80, 30, 50, 40], 500_000),
    ],
)
def test_a_fall_is_remembered_until_the_panel_is_back_within_a_point(percents, fell_from):
    assert memory_after(*percents).fell_from == fell_from


@pytest.mark.parametrize(
    ("percents", "to", "undoes"),
    [
        ([], 50, False),
        ([80, 30], 50, True),
        ([80, 30], 30, False),
        ([80, 30], 20, False),
        ([80, 30, 50], 60, False),
        ([80, 30, 50], 81, True),
        ([80, 30, 50], 81.01, False),
    ],
)
def test_which_rise_undoes_a_fall(percents, to, undoes):
    assert memory_after(*percents).undoes_a_fall(panel(to)) == undoes


def test_each_day_has_300_free_writes():
    memory = Memory({})
    for now, free in ((100_001, 300), (186_400, 0), (186_401, 300)):
        assert sum(memory.spend_a_free_write(now) for _ in range(400)) == free


def test_a_panels_tag_is_what_earlier_releases_saved_and_fits_the_state_file():
    tags = [panel(1)._replace(name=name).tag for name in ("123456789", "a")]
    assert tags == [0xCBF43926 - 2**31, 0xE8B7BE43 - 2**31]  # CRC-32's check values


@pytest.mark.parametrize(
    ("percent", "brighter", "end"),
    [(5, False, AtEnd.STOP), (6, False, None), (99, True, None), (100, True, AtEnd.STOP)],
)
def test_a_panel_is_at_its_end_at_5_and_at_100(percent, brighter, end):
    laptop = Laptop(percent)
    assert laptop.following.at_end(laptop.light, brighter) == end


def test_keys_are_relayed_only_to_a_follower_of_a_panel_that_is_there():
    laptops = Laptop(), Laptop(None), Laptop(follow_built_in=False)
    assert [each.following.relays_keys_to(each.light) for each in laptops] == [True, False, False]


@pytest.mark.parametrize(("answer_s", "at_once"), [(2.9, True), (3.1, False)])
def test_a_change_within_3_s_of_a_key_is_that_keys(answer_s, at_once):
    laptop = Laptop()
    laptop.following.key_pressed()
    laptop.wait(answer_s)
    laptop.slide(55)
    laptop.wait(0.3)
    assert laptop.light.level == (550 if at_once else 500)


@pytest.mark.parametrize(("start", "level"), [(20, 0), (21, 210)])
def test_a_jump_to_0_of_over_20_points_is_no_keys_and_waits_for_the_lid(start, level):
    laptop = Laptop(start)
    laptop.key(Key.DOWN, desktop_steps=-start)
    laptop.wait(0.3)
    laptop.set_lid(True)
    laptop.wait(20)
    assert laptop.light.level == level


@pytest.mark.parametrize(("steps", "level"), [(65, 750), (30, 400), (5, 250)])
def test_a_key_that_ends_the_desktops_dim_counts_from_a_scripts_level(steps, level):
    laptop = Laptop(80)
    ask.set_level(laptop.light, 700, teach=False)
    laptop.wait(20)
    laptop.slide(20)
    laptop.wait(20)
    assert laptop.light.level == 200
    laptop.key(Key.UP, desktop_steps=steps)
    laptop.wait(20)
    assert laptop.light.level == level


def test_a_panel_that_comes_or_goes_and_a_desktop_that_takes_over_are_announced():
    laptop = Laptop()
    with mock.patch.object(laptop.light, "changed") as changed:
        laptop.following.read_panels()
        assert changed.call_count == 0
        laptop.following.desktop_changed()
        laptop.percents.clear()
        laptop.following.read_panels()
        assert changed.call_count == 2


def test_the_lid_is_asked_for_at_loginds_signals_alone_and_is_open_without_logind():
    async def scenario():
        seen = []
        lid = Lid(lambda: seen.append(lid.closed))
        answers = [SimpleNamespace(body=[SimpleNamespace(value=each)]) for each in (False, True)]
        bus = mock.AsyncMock(listeners=[])
        bus.call.side_effect = [*answers, answers[1], CallFailed("gone")]
        following = asyncio.create_task(lid.follow(bus))
        await asyncio.sleep(0)
        login1, changed = "/org/freedesktop/login1", "PropertiesChanged"
        others = [(changed, "/a"), (changed, "/z"), ("Other", login1), ("SessionNew", login1)]
        for member, path in (*others, *[(changed, login1)] * 3):
            bus.listeners[0](SimpleNamespace(member=member, path=path))
            await asyncio.sleep(0)
        assert (seen, bus.call.call_count, following.done()) == ([True, False], 4, False)

    asyncio.run(scenario())
