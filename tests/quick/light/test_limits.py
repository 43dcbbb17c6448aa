"""The write budget, overruled blanking, and the state file's checks, at their boundaries."""

import json
from types import SimpleNamespace

import pytest

from bridge.common.errors import InvalidValue
from bridge.light import state
from bridge.light.blanking import Blanking
from bridge.light.budget import Budget
from bridge.light.history import History, Move
from bridge.light.limiter import RateLimiter
from bridge.light.request import Author, Override, Request
from tests.support.fake_time import FakeLoop

GAP_S = 1200  # a day, shared among 72 of the 100 writes


def test_24_writes_are_in_hand_and_three_of_them_only_for_brightening():
    budget = Budget()
    waits = [budget.take(100, 0, darkening=True) for _ in range(22)]
    waits += [budget.take(100, 0, darkening=False) for _ in range(4)]
    assert waits == [0] * 21 + [GAP_S] + [0] * 3 + [GAP_S]
    assert budget.take(100, GAP_S / 4, darkening=True) == 3.75 * GAP_S
    assert budget.take(100, GAP_S, darkening=False) == 0


class Limited:
    def __init__(self, spent=0):
        self.settings = SimpleNamespace(max_brightness=1000)
        self.daily_write_limit = 100
        self.loop = FakeLoop()
        self.limiter = RateLimiter(self.loop, self)
        self.admitted = []
        for _ in range(spent):
            self.limiter.charge()

    def level_replaced_by(self, change):
        return self.settings.max_brightness // 2

    def offer(self, level):
        self.limiter.offer(Request(Override(level), Author.DESKTOP, "", 300), self.admitted.append)
        return self.after(0)

    def after(self, seconds):
        self.loop.advance(seconds)
        return [(request.change.level, request.fade_ms) for request in self.admitted]


@pytest.mark.parametrize(("level", "taken"), [(460, True), (461, False), (539, False), (540, True)])
def test_a_change_of_under_4_percent_is_dropped_and_any_other_is_a_jump(level, taken):
    assert Limited().offer(level) == [(level, 0)] * taken


def test_a_level_waits_for_the_budget_and_follows_a_new_maximum():
    light = Limited(spent=23)
    assert (light.offer(400), light.offer(600), light.offer(700)) == ([], [(600, 0)], [(600, 0)])
    light.settings.max_brightness = 100
    assert (light.after(GAP_S - 0.5)[1:], light.after(1)[1:]) == ([], [(70, 0)])


@pytest.mark.parametrize(("lit_s", "believed"), [(9.5, False), (10, True)])
def test_overruled_blanking_is_believed_after_10_s_of_light(lit_s, believed):
    blanking = Blanking()
    blanking.report(True, 100)
    blanking.overrule(200)
    for blank, now in ((False, 300), (False, 300 + lit_s), (True, 400)):
        blanking.report(blank, now)
    assert blanking.dark == believed


@pytest.mark.parametrize(("dark_s", "believed"), [(29.5, False), (30, True)])
def test_blanking_that_is_overruled_twice_within_30_s_is_no_longer_believed(dark_s, believed):
    blanking = Blanking()
    for start in (100, 200, 300):
        blanking.report(False, start - 30)
        blanking.report(False, start - 10)
        blanking.report(True, start)
        was_dark = blanking.dark
        blanking.overrule(start + dark_s)
    assert was_dark == believed


def test_the_history_keeps_1000_events_and_merges_those_within_2_s():
    loop = FakeLoop()
    history = History(loop.time)
    for level, pause_s in ((0.2, 1.75), (0.3, 2), (0.4, 0)):
        history.record_move("panel", Move.LEVEL, level - 0.1, level, "key")
        loop.advance(pause_s)
    assert [event.event for event in history.events()] == ["10% to 30%", "30% to 40%"]
    for number in range(1000):
        history.record("panel", str(number), "test", fade_ms=1000 + (number == 999) * 540)
    events = history.events()
    assert (len(events), events[0].event, events[-1].event) == (1000, "0", "999 over 1.5 s")


def state_file(record=None, **tables):
    fields = {"name": "a", "chip": "b", "level": 0, "max_brightness": 1, "memory": {}}
    return json.dumps(
        {"version": 1, "backlights": {"a": fields | (record or {})}} | tables
    ).encode()


def test_a_state_file_at_its_limits():
    [record] = state.parse(state_file({"level": 1, "memory": {"a": 0, "b": 2**31 - 1}})).values()
    assert (record.level, record.automatic, record.address) == (1, True, 0)


@pytest.mark.parametrize(
    "data",
    [
        state_file({"level": 2}),
        state_file({"level": -1}),
        state_file({"level": 1.0}),
        state_file({"max_brightness": 0}),
        state_file({"memory": {"a": 2**31}}),
        state_file({"chip": 5}),
        state_file({"adapter": 5}),
        state_file({"automatic": 1}),
        state_file({"name": "a/b"}),
        state_file(version=0),
        state_file(version=2),
        state_file(units={"a": {"code": -1}}),
        state_file(buses={"a": {"node": 1, "adapter": ""}}),
    ],
    ids=range(13),
)
def test_a_state_file_with_an_impossible_value_is_refused(data):
    with pytest.raises(InvalidValue):
        state.parse(data)
