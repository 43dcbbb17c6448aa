"""Which backlights the fleet keeps, in which order, and what it tells its observers."""

import errno
from unittest import mock

import pytest

from bridge.features.monitors.awaited import Awaited
from bridge.light.answers import Answers
from bridge.light.placement import Placement
from tests.support import ask
from tests.support.fake_time import TimedBus, World
from tests.support.rig import settings_for

PANEL = settings_for("isl97671")
DESK = settings_for("monitor", "desk")


def place(world, *placements, **options):
    world.fleet.place(placements, **options)
    world.loop.advance(1)


@pytest.mark.parametrize(
    ("key", "keys", "was_on", "is_on"),
    [
        ("new", {}, False, False),
        ("new", {}, True, True),
        ("new@bus", {}, False, True),
        ("new", {"ambient": True}, False, True),
    ],
)
def test_a_renamed_backlight_stays_off_only_with_its_entry_and_its_sources(
    key, keys, was_on, is_on
):
    world = World(PANEL)
    ask.set_level(world["panel"], 800)
    ask.set_power(world["panel"], was_on)
    ask.dim(world["panel"], 100)
    world.loop.advance()
    place(world, Placement(settings_for("isl97671", "new", **keys), world.buses["panel"], key))
    assert (world["new"].powered, world["new"].level) == (is_on, 800)


def test_an_unlisted_monitor_comes_last_until_it_has_answered():
    world = World()
    for settings in (DESK, PANEL):
        world.connect(settings, TimedBus())
    monitor = world.buses["desk"].chips.pop(0x37)
    unlisted = Placement(DESK, world.buses["desk"], "desk", unlisted=True)
    place(world, unlisted, Placement(PANEL, world.buses["panel"], "panel"))
    assert list(world.fleet.backlights) == ["panel", "desk"]
    world.buses["desk"].chips[0x37] = monitor
    world.loop.advance(20)
    assert list(world.fleet.backlights) == ["desk", "panel"]


@pytest.mark.parametrize("seats", [("seat0", "seat1"), ("seat1", "seat0")])
def test_a_change_of_seat_is_announced(seats):
    world = World(PANEL)
    observer = mock.Mock()
    world.fleet.observers.append(observer)
    for seat, is_news in ((seats[0], None), (seats[0], False), (seats[1], True)):
        observer.reset_mock()
        place(world, Placement(PANEL, world.buses["panel"], "panel", seat=seat))
        assert world["panel"].seat == seat and is_news in (None, observer.changed.called)


def test_a_removed_chip_is_lit_and_its_bus_is_given_back():
    world = World(PANEL)
    worker = world["panel"].link.worker
    ask.set_power(world["panel"], False)
    world.loop.advance()
    place(world)
    assert world.chips["panel"].light > 0 and worker._stopped


def test_the_same_poll_time_keeps_its_rhythm_and_another_starts_afresh():
    world = World(PANEL, poll_s=5)
    polls = []
    began = world.loop.now
    world.fleet.on_poll = lambda: polls.append(world.loop.now - began)
    for seconds in (5, 5, 2):
        world.loop.advance(3)
        world.fleet.set_poll(seconds)
    world.loop.advance(3)
    assert polls == [5, 11]


def test_each_of_two_monitors_that_leave_together_is_kept_and_its_follower_is_told():
    wall = settings_for("monitor", "wall")
    rear = settings_for("isl97671", "rear", follows="wall")
    world = World(rear, DESK, wall)
    world.loop.advance(20)
    observer = mock.Mock()
    world.fleet.observers.append(observer)
    world.place(rear, lost=True)
    assert [(each.name, each.unplugged) for each in world.fleet.absent()] == [
        ("desk", True),
        ("wall", True),
    ]
    observer.changed.assert_any_call(world["rear"])
    world.loop.advance(10)
    world.place(rear, DESK, wall._replace(step=2))
    world.loop.advance(5)
    assert (world.fleet.absent(), world["wall"].unplugged, world["wall"].step_size) == (
        [],
        False,
        20,
    )
    assert [
        event.name for event in world.fleet.history.events() if event.event == "settings changed"
    ] == ["wall"]


def test_a_stop_releases_what_waits_and_ends_the_timers():
    world = World(settings_for("isl97671", ambient=True))
    ask.pause(world["panel"], 3600)
    held = mock.Mock()
    world["panel"].queue.hold(held)
    world.fleet.close(lambda error: None)
    world.loop.advance(10)
    assert (held.call_count, world.loop.pending) == (1, 0)


@pytest.mark.parametrize(("number", "retried"), [(errno.ENOSPC, True), (errno.EROFS, False)])
def test_a_failed_save_is_tried_again_unless_the_disk_is_read_only(number, retried):
    world = World()
    world.loop.call_soon_threadsafe = world.loop.call_soon
    world.fleet.state.save_error = OSError(number, "")
    world.fleet.saver._write_state()
    with mock.patch.object(world.fleet.saver, "_start_saving") as save:
        world.loop.advance(9.9)
        assert not save.called
        world.loop.advance(0.2)
    assert save.called == retried


@pytest.mark.parametrize("returns", [False, True])
def test_a_request_waits_10_s_for_a_monitor_that_was_there_before_a_sleep(returns):
    world = World(DESK)
    world.loop.advance(20)
    awaited = Awaited(world.loop, world.fleet)
    world.fleet.observers.append(awaited)
    awaited.sleep()
    world.place(lost=True)
    request = mock.Mock()
    awaited.when_back(request)
    for seconds in (5, 3.5):
        awaited.wake()
        world.loop.advance(seconds)
    if returns:
        world.place(DESK)
    world.loop.advance(1)
    assert (request.call_count, awaited.any) == (returns, True)
    world.loop.advance(0.5)
    assert (request.call_count, awaited.any) == (1, False)


def test_an_entry_has_answered_only_at_the_place_that_it_gives_now():
    world = World()
    first_answer = mock.Mock()
    answers = Answers(first_answer)
    answers.awaited = True
    world.fleet.observers.append(answers)
    settings = PANEL._replace(bus="sim:b")
    world.connect(settings, TimedBus())
    chip = world.buses["panel"].chips.pop(0x2C)

    def names(bus):
        return answers.names(mock.Mock(backlights={"panel": settings._replace(bus=bus)}))

    world.place(settings)
    world.loop.advance(1)
    assert (names("sim:b"), first_answer.called) == (set(), False)
    world.buses["panel"].chips[0x2C] = chip
    world.loop.advance(20)
    assert [names(bus) for bus in ("sim:a", "sim:b", "sim:c")] == [set(), {"panel"}, set()]
    assert (first_answer.call_count, answers.awaited) == (1, False)
