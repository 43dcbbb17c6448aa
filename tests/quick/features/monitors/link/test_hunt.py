"""Generated monitors, and anything that may happen to them. `make soak` runs it at length.

Each check goes by what the monitor shows and was sent, and by what its user has chosen. None knows
how the service decides. The user's levels are 40% or more and dims 20% or less, so that a dim
cannot pass for a level.
"""

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
)

from bridge.features.idleness.keys import IdleKeys
from bridge.features.monitors.link.guarantees import harm, landing, own_dims
from bridge.features.monitors.link.guarantees.relight import Relight
from bridge.keys.presses import Key
from tests.support import ask
from tests.support.generated_monitor import Traits, traits
from tests.support.machines import run_until_it_fails
from tests.support.monitor_bench import Bench

LIT = 25  # above every dim, and below every level as any monitor shows it
levels = st.integers(40, 100)
fades = st.sampled_from([0, 0, 0, 300, 5000])
pauses = st.sampled_from([0, 0.2, 1, 3, 7, 12, 40])
entries = st.sampled_from(
    [{}, {}, {"idle_off_s": 100}, {"idle_dim_s": 50, "idle_off_s": 100}, {"reapply": True}]
)


def present(machine):
    return machine.bench.light is not None and not machine.bench.blank


class Hunt(RuleBasedStateMachine):
    @initialize(traits=traits(), percent=levels, keys=entries)
    def start(self, traits, percent, keys):
        self.bench = Bench(traits, percent, **keys)
        self.monitor = self.bench.monitor
        self.traits = traits
        self.chosen = {percent, traits.power_up, traits.always_reads} - {None}
        self.held_down = False  # by a dim or an off that its user has asked for
        self.interruptions = 0
        self.slow_fade_ends = 0
        self.was_locked = False
        self.restarts_at_last_action = 0

    def acted(self, pause):
        self.restarts_at_last_action = self.monitor.restarts
        self.bench.wait(pause)

    def possible_levels(self):
        """What its user has chosen, and what the monitor makes of that."""
        monitor = self.monitor
        as_shown = [monitor.makes_of(monitor.code_of(percent)) for percent in self.chosen]
        return self.chosen | {round(100 * code / monitor.maximum) for code in as_shown}

    def choose(self, percent, fade=0):
        self.chosen.add(percent)
        if fade:  # a cut or a sleep may end it anywhere
            self.chosen.update(range(min(self.chosen), max(self.chosen)))
        ask.set_level(self.bench.light, 10 * percent, fade)

    @precondition(lambda self: self.bench.light)
    @rule(percent=levels, fade=fades, pause=pauses)
    def set_level(self, percent, fade, pause):
        self.choose(percent, 0 if self.held_down or self.bench.light.idle else fade)
        self.acted(pause)

    @precondition(present)
    @rule(key=st.sampled_from([Key.UP, Key.DOWN]), pause=pauses)
    def press_key(self, key, pause):
        if self.bench.loop.now < self.slow_fade_ends:  # a key then counts from the light shown
            return
        if key is Key.UP or min(self.possible_levels()) >= 45:
            step = 5 if key is Key.UP else -5
            self.chosen.update([min(percent + step, 100) for percent in self.possible_levels()])
            self.bench.press(key)
            self.acted(pause)

    @precondition(lambda self: self.bench.light)
    @rule(percent=st.integers(0, 20), fade=fades, pause=pauses)
    def dim(self, percent, fade, pause):
        self.held_down = True
        ask.dim(self.bench.light, 10 * percent, fade)
        self.acted(pause)

    @precondition(lambda self: self.bench.light)
    @rule(pause=pauses)
    def off(self, pause):
        self.held_down = True
        ask.set_power(self.bench.light, False)
        self.acted(pause)

    @precondition(present)
    @rule(fade=fades, pause=pauses)
    def on_and_undim(self, fade, pause):
        self.held_down = False
        if fade:  # it may first wait for a reading
            self.slow_fade_ends = self.bench.loop.now + 30
        ask.override(self.bench.light, None, fade)
        ask.set_power(self.bench.light, True, fade_ms=fade)
        self.acted(pause)

    @rule(pause=pauses)
    def touch(self, pause):
        self.bench.touch()
        self.acted(pause)

    @precondition(present)
    @rule(percent=levels, pause=pauses)
    def its_buttons(self, percent, pause):
        self.chosen.add(percent)
        if self.bench.light.queue.waiting:  # a key that waits will count from here
            self.chosen.update(range(percent - 15, percent + 15))
        self.monitor.press_buttons(percent)
        self.bench.wait(pause)

    @rule(locked=st.booleans())
    def lock_or_unlock(self, locked):
        self.monitor.locked = locked
        self.was_locked |= locked

    @rule(seconds=st.sampled_from([1, 60, 120]))
    def wait(self, seconds):
        self.bench.wait(seconds)

    @rule(pause=pauses)
    def blank_or_unblank(self, pause):
        self.bench.set_blank(not self.bench.blank)
        self.acted(pause)

    @rule(seconds=st.sampled_from([1, 30, 90]), pause=pauses)
    def replug(self, seconds, pause):
        self.interruptions += 1
        self.bench.unplug(seconds)
        self.acted(seconds + pause)

    @precondition(present)
    @rule(after_s=st.sampled_from([0.5, 3, 8]), times=st.integers(1, 4), pause=pauses)
    def it_scans_its_inputs_while_blank(self, after_s, times, pause):
        """As healthy monitors do, which leave their connector once the signal has gone."""
        bench = self.bench
        was_well = bench.light.state == "ok" and not self.interruptions
        bench.set_blank(True)
        light = bench.light
        before = light.powered, light.overridden
        for _ in range(times):
            bench.wait(after_s)
            bench.unplug(1)
            bench.wait(1)
        if self.traits.restarts_s:
            return
        bench.wait(0.5)
        is_undimmed_by_idleness = before[1] and not self.held_down
        assert bench.light.powered == before[0], "as it was"
        assert bench.light.overridden >= before[1] or is_undimmed_by_idleness, "as it was"
        bench.set_blank(False)
        self.acted(100 + pause)
        if was_well and not (self.may_lose_a_set or self.traits.busy_s):
            assert bench.light.link.failure != str(harm.Quarantined()), "guarantee 4"

    @rule(pause=pauses)
    def restart_service(self, pause):
        if self.bench.light and not (self.bench.light.lit and self.bench.light.settled):
            self.acted(0)  # a stop asks for light
        restarts = self.monitor.restarts
        self.bench.restart_service()
        # A write may go out as it stops, and then it cannot see what follows.
        self.restarts_at_last_action += min(self.monitor.restarts - restarts, 1)
        self.bench.wait(pause)

    @rule(pause=pauses)
    def cut_power(self, pause):
        self.bench.cut_power()
        self.acted(pause)

    def make_it_reachable(self):
        self.bench.set_blank(False)
        self.monitor.locked = False
        self.restarts_at_last_action = self.monitor.restarts
        while not self.bench.light:
            self.bench.wait(1)

    @property
    def is_lit(self):
        """One that lands far below each value may show less than LIT for a level above it."""
        monitor = self.monitor
        level = self.bench.saved_percent
        at_the_level = monitor.shown(self.bench.loop.now) == monitor.makes_of(
            monitor.code_of(level)
        )
        return monitor.percent > LIT or (level > LIT and at_the_level)

    @property
    def can_be_lit(self):
        """Nothing can tell that a Set was lost on a monitor whose reading never moves."""
        traits = self.traits
        is_blind = traits.always_reads and self.may_lose_a_set
        return not (traits.restarts_s or is_blind or self.creeps_down)

    @property
    def creeps_down(self):
        """Its old reading confirms a Set of the same code, and it then lands below that."""
        return self.traits.stale_s and self.traits.gain < 1

    @property
    def may_lose_a_set(self):
        return self.traits.loses_every or self.traits.drops_sets_s or self.was_locked

    @rule()
    def the_light_comes_back(self):
        if not self.can_be_lit:
            return
        self.make_it_reachable()
        # Without an idle key, the service opens no device that would tell it of a touch.
        waits_for_a_key = self.was_locked and not self.bench.settings.features.of(IdleKeys).in_use
        if self.held_down or waits_for_a_key or self.interruptions >= 3:
            self.bench.wait(self.traits.deaf_s)
            self.on_and_undim(0, 0)
        self.bench.keep_touching(600)
        assert self.is_lit, "guarantee 1"

    @precondition(present)
    @rule(pause=pauses, locked_s=st.sampled_from([0, 4, 50]))
    def it_is_lit_after_a_night(self, pause, locked_s):
        self.off(pause)
        self.bench.blank_for(60)
        if locked_s and self.bench.light:
            self.lock_or_unlock(True)
            self.on_and_undim(0, locked_s)
            self.monitor.locked = False
            self.bench.keep_touching(90)
            in_time = self.can_be_lit and not (self.traits.loses_every or self.interruptions)
            assert self.is_lit or not in_time, "guarantee 1"
        self.the_light_comes_back()

    @invariant()
    def no_dim_becomes_the_level(self):
        if "panel" not in self.bench.fleet.state.records:
            return
        saved = self.bench.saved_percent
        # These are limits that docs/rare-cases.md states.
        if self.traits.delay_s > 5 and self.may_lose_a_set and saved <= LIT:
            return
        if self.creeps_down or (self.traits.delay_s and self.traits.gain < 1 and saved > LIT):
            return
        assert any(abs(saved - percent) <= 2 for percent in self.possible_levels()), "guarantee 2"

    @invariant()
    def harm_is_bounded(self):
        assert (self.monitor.violations, self.bench.in_the_dark) == ([], 0), "guarantee 3"
        assert self.monitor.restarts - self.restarts_at_last_action <= 3, "guarantee 3"

    @rule()
    def left_alone_it_is_not_chased(self):
        """It may get what was still due, idleness's two values, and their repeats."""
        self.bench.writes_in(10)
        assert len(self.bench.writes_in(1000)) <= 12, "guarantee 3"
        # Each answer after a long silence is a reason to try once more, with gaps that double.
        later = 3 if self.traits.busy_s > 15 else 0
        assert len(self.bench.writes_in(3600)) <= later, "guarantee 3"

    @precondition(present)
    @rule(percent=levels)
    def a_fade_takes_few_writes(self, percent):
        self.on_and_undim(0, 0)
        self.bench.keep_touching(100)
        if self.bench.light:
            self.bench.writes_in(0)
            self.choose(percent, 20_000)
            self.acted(0)
            assert len(self.bench.writes_in(21)) <= 20, "guarantee 3"

    @rule(percent=st.sampled_from([43, 45, 96, 100]))
    def one_that_works_is_not_called_failed(self, percent):
        traits = self.traits
        # One that lands far beyond a lower value is taken for one that has not kept it.
        if traits.restarts_s or traits.always_reads or traits.busy_s > 15 or traits.gain < 0.9:
            return
        if self.was_locked and traits.loses_every:  # it may lose the one Set that would clear it
            return
        self.make_it_reachable()
        self.bench.keep_touching(80)
        for level in (65, percent):
            self.bench.writes_in(0)
            self.on_and_undim(0, 0)
            self.choose(level)
            self.bench.keep_touching(40)
        assert self.bench.light.state == "ok", "guarantee 4"
        seems_lost = traits.loses_every or max(traits.delay_s + traits.stale_s, traits.busy_s) > 1
        writes = self.bench.writes_in(0)
        assert 1 <= len(writes) <= (3 if seems_lost else 1), "guarantee 4"


TestHunt = Hunt.TestCase
TestHunt.settings = settings(max_examples=150, stateful_step_count=40)


@pytest.mark.parametrize(
    ("guarantee", "owner", "name", "broken"),
    [
        (1, Relight, "wait_s", lambda self, now: None if self.begun else 0),
        (2, own_dims, "before_write", lambda code, known, lowered, maximum: known),
        (3, harm.Drops, "after_drop", lambda self, now, after_write: self),
        (3, harm, "fade_gap_s", lambda fade_s: 0),
        (4, landing, "has_arrived", lambda code, known, maximum: code == known.sent),
    ],
)
def test_each_check_can_fail(monkeypatch, guarantee, owner, name, broken):
    monkeypatch.setattr(owner, name, broken)
    if guarantee != 1:  # a fault may also leave it dark, which would be found first
        monkeypatch.setattr(Hunt, "can_be_lit", False)
    with pytest.raises(AssertionError, match=f"guarantee {guarantee}"):
        run_until_it_fails(Hunt, runs=3000, steps=40)


def test_a_monitor_with_no_traits_shows_what_it_is_sent():
    bench = Bench(Traits())
    ask.set_level(bench.light, 330)
    assert (bench.writes_in(5), bench.monitor.percent) == ([33], 33)
