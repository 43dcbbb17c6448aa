"""What is saved of a backlight, and which saved record a start takes."""

from unittest import mock

import pytest

from bridge.light import records
from bridge.light.queue import RequestQueue
from bridge.light.request import Author, Request, SetLevel
from bridge.light.state import Record
from tests.support import ask
from tests.support.desk import Desk
from tests.support.fake_time import MemoryState
from tests.support.rig import settings_for
from tests.support.room import Room

PANEL = settings_for("isl97671")


def record(name="panel", chip="isl97671", memory=(), **fields):
    return Record(name, chip, 5, 10, dict(memory), **fields)


def state_with(records=(), units=()):
    state = MemoryState()
    state.records, state.units = dict(records), dict(units)
    return state


@pytest.mark.parametrize(
    ("saved", "key", "taken"),
    [
        ({"panel": record(), "x@a": record()}, "panel", "panel"),
        ({"x@a": record(), "x@b": record(), "x@c": record("other")}, "panel", "x@b"),
        ({"x@a": record(chip="ds3882"), "x@b": record(chip="lt1786f")}, "panel", "panel"),
        ({"x@a": record()}, "a@b", "a@b"),
        ({"x@a": record()}, "x@b", "x@b"),
    ],
)
def test_only_a_new_entry_takes_over_the_newest_record_of_its_name_and_chip(saved, key, taken):
    assert records.saved_as(state_with(saved), key, PANEL) == taken


@pytest.mark.parametrize(("adapter", "found"), [("a", {"n": 1}), ("z", {"n": 1}), ("sim", {})])
def test_a_chips_memory_belongs_to_its_place_unless_that_is_its_own_simulated_bus(adapter, found):
    other = record("other", memory={"n": 1, "pause.kept": 1}, adapter=adapter, address=0x2C)
    state = state_with({"other": other})
    assert records.memory_at(state, PANEL, adapter, None) == found
    assert records.memory_at(state, PANEL, "elsewhere", other) == {}


@pytest.mark.parametrize(("chip", "vouches"), [("isl97671", True), ("ds3882", False), ("x", False)])
def test_an_old_record_without_a_place_vouches_only_for_its_own_chip(chip, vouches):
    assert bool(records.memory_at(state_with(), PANEL, "a", record(chip=chip))) == vouches


@pytest.mark.parametrize(
    ("order", "knows_its_code"),
    [
        (["desk B", "desk A"], True),
        (["desk B", "desk A", "attic C", "wall C"], True),
        (["desk A", "desk B"], False),
        (["desk A", "desk 0"], False),
    ],
)
def test_a_monitors_code_stands_for_the_level_only_if_it_was_the_entrys_last(order, knows_its_code):
    state = state_with(units={key: {"code": 5, "top": 9} for key in ["desk", *order]})
    assert ("code" in records.unit_memory(state, "desk", "A")) == knows_its_code
    assert records.unit_memory(state, "desk", "") == {"code": 5, "top": 9}


def test_a_deferred_level_replaces_only_a_driven_monitors_level_and_fade():
    memory = {"boot.driven": 1, "boot.automatic": 3, "boot.fade.level.target": 9, "n": 1}
    names = {"a": "attic", "d": "desk", "w": "wall"}
    before = {key: record(name, memory=memory) for key, name in names.items()}
    before["old"] = record("desk")
    state = state_with(before)
    records.defer_level(state, "desk", 7)
    changed = record("desk", memory={"boot.driven": 1, "n": 1})._replace(level=7)
    assert state.records == before | {"d": changed}


@pytest.mark.parametrize(("author", "published"), [(Author.SCHEDULE, 750), (Author.SCRIPT, 1000)])
def test_a_fade_goes_on_over_a_restart_to_the_millisecond(author, published):
    desk = Desk()
    desk.loop.advance(0.875)
    began = desk.loop.now
    desk.light.submit(Request(SetLevel(1000), author, "", 3_600_750))
    desk.restart(PANEL)
    assert desk["panel"].fading_s == pytest.approx(began + 3600.75 - desk.loop.now, abs=1e-6)
    desk.loop.advance(1799.5)
    assert desk["panel"].published_level == published


@pytest.mark.parametrize(
    ("fade_ms", "level", "at_once"),
    [(60_000, 900, False), (60_500, 900, True), (60_500, 100, True)],
)
def test_a_long_fade_is_saved_at_once(fade_ms, level, at_once):
    desk = Desk()
    desk.loop.advance(10)
    with mock.patch.object(desk.fleet.saver, "_start_saving") as save:
        ask.set_level(desk.light, level, fade_ms)
        desk.loop.advance()
    assert save.called == at_once


def test_the_automatic_level_is_saved_only_at_a_stop_and_goes_on_from_there():
    room = Room(500)
    assert records.AUTOMATIC_LEVEL not in room.fleet.state.records["panel"].memory
    room.restart(settings_for("isl97671", ambient=True, max_brightness=100))
    assert (room["panel"].level, room["panel"].chosen) == (70, 50)


def test_the_sensor_is_on_when_it_is_first_configured_and_off_when_it_is_removed():
    desk = Desk()
    sensing = settings_for("isl97671", ambient=True)
    desk.place(sensing)
    automatic = desk.light.automatic
    automatic.sense(500)
    desk.loop.advance(5)
    desk.place(sensing._replace(step=2))
    assert (desk.light.level, desk.light.automatic) == (700, automatic)
    desk.place(PANEL)
    assert (desk.light.level, desk.light.automatic, automatic.enabled) == (500, None, False)


def test_the_write_budget_outlasts_a_restart():
    desk = Desk()
    desk.light.limiter.budget.full_at = 5000.5
    desk.restart(PANEL)
    assert desk["panel"].limiter.budget.full_at == 5001


def test_a_default_level_is_for_a_boot_and_not_for_a_restart():
    desk = Desk(restore=False, default_level=30)
    ask.set_level(desk.light, 1000)
    desk.restart(desk.light.settings)
    assert desk["panel"].level == 1000


def test_held_requests_keep_their_order_and_what_they_ask_is_part_of_their_turn():
    queue = RequestQueue()
    queue.monitor = mock.Mock(needs_reading=True)
    ran = []

    def first():
        queue.hold(lambda: ran.append("next turn"))
        queue.after_reading(lambda: ran.append("a"))
        queue.in_order(lambda: ran.append("b"))

    queue.after_reading(first)
    queue.in_order(lambda: ran.append("c"))
    assert (ran, queue.any_steps) == ([], False)
    queue.after_reading(lambda: ran.append("d"), steps=True)
    assert queue.any_steps
    queue.release()
    assert (ran, queue.waiting) == (list("abcd"), True)
    queue.monitor.read_for_queue.assert_called_once_with(False)
    queue.monitor.queue_released.assert_called_once_with()
