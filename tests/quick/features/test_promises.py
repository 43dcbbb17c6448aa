"""The five promises to a person, in every mixture of features. docs/configuration.md has them.

Each step may settle before the next, so races have tests of their own.
"""

from datetime import UTC, datetime, timedelta, timezone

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

from bridge.features.idleness.inputs import Input
from bridge.features.idleness.timers import Idleness
from bridge.features.laptop.follower import Follower
from bridge.features.schedule import progress
from bridge.features.schedule.place import Place
from bridge.features.schedule.scheduling import Scheduling
from bridge.keys.presses import Key
from bridge.light import changes
from bridge.light.backlight import Backlight
from bridge.light.request import Author, Override
from tests.support import ask
from tests.support.laptop import Laptop
from tests.support.machines import run_until_it_fails
from tests.support.rig import settings_for

SWITCHES = {"01:00": "off", "02:00": "on", "03:00": "off", "04:00": "on"}
LEVELS = {"01:00": "off", "02:00": 80, "03:00": 30, "04:00": 55}
SOURCES = {
    "panel": {"follow_built_in": True, "schedule": SWITCHES},
    "sensor": {"follow_built_in": False, "ambient": True, "schedule": SWITCHES},
    "schedule": {"follow_built_in": False, "schedule": LEVELS, "schedule_fade_s": 0},
}
SETTLED_S = 15
percents = st.sampled_from([10, 30, 50, 75, 95, 100])


class Home(Laptop):
    """A laptop whose wall clock stands still, until a test moves it to the next point."""

    def __init__(self, **keys):
        self.day, self.hour = 1, 4
        self.hours_back = 0
        self.zone = UTC
        self.lux = 50
        self.inhibited = False
        self.saves = 0
        super().__init__(50, max_brightness=100, **keys)

    def _new_fleet(self, state):
        fleet = super()._new_fleet(state)
        self.idleness.inhibit(self.inhibited)
        self.scheduling = Scheduling(
            self.loop, fleet, self.idleness, lambda: Place(self.zone, None), self._wall_clock
        )
        fleet.timekeepers.append(self.scheduling)
        fleet.observers.append(self)
        fleet.saver.save_soon = lambda save=fleet.saver.save_soon: (
            setattr(self, "saves", self.saves + 1),
            save(),
        )
        return fleet

    def _wall_clock(self):
        right = datetime(2027, 3, self.day, self.hour, 30, tzinfo=UTC)
        return (right - timedelta(hours=self.hours_back)).timestamp()

    def go_back(self, hours, by_zone):
        """Leave the local time so far behind the furthest that it has been."""
        self.hours_back = 0 if by_zone else hours
        self.zone = timezone(timedelta(hours=-hours)) if by_zone else UTC
        self.scheduling.refresh()

    def next_point(self):
        self.day += self.hour == 4
        self.hour = self.hour % 4 + 1
        self.go_back(0, False)

    def restart_service(self):
        self.scheduling.close()
        super().restart_service()

    def changed(self, backlight):
        """Pass the room's light on, as the sensor's claim does."""
        if backlight.automatic:
            backlight.automatic.sense(self.lux)

    added = changed

    def removed(self, backlight):
        """There is no claim to release."""


class Promises(RuleBasedStateMachine):
    @initialize(source=st.sampled_from(list(SOURCES)), idles=st.booleans())
    def start(self, source, idles):
        self.source = source
        self.keys = SOURCES[source] | ({"idle_dim_s": 100, "idle_off_s": 200} if idles else {})
        self.home = Home(**self.keys)
        self.held = None  # a person's level, until a source has something new
        self.use()

    @property
    def light(self):
        return self.home.light

    @property
    def panel(self):
        return self.home.percents["intel_backlight"]

    def use(self, seconds=SETTLED_S):
        """Let time pass while somebody is at the machine."""
        for _ in range(seconds // 5):
            self.home.idleness.take(Input.OTHER)
            self.home.wait(5)

    def choose(self, level):
        self.use()
        # In the dark the sensor is released, so its next reading is news.
        unseen = self.source == "sensor" and not self.light.lit
        self.held = None if unseen else level

    def news(self):
        self.held = None
        self.use()

    # A person

    @rule(percent=percents)
    def a_desktop_sets(self, percent):
        ask.set_level(self.light, percent)
        self.choose(percent)

    @precondition(lambda self: self.light.lit)
    @rule(percent=st.sampled_from([20, 40, 60]))
    def its_buttons(self, percent):
        if self.home.monitor.percent != percent:
            self.home.monitor.press_buttons(percent)
            self.light.link.refresh(lambda error: None)
            self.choose(percent)

    @rule(key=st.sampled_from([Key.UP, Key.DOWN]), dimmed=st.booleans())
    def a_key(self, key, dimmed):
        step = 5 if key is Key.UP else -5
        level, panel = self.light.level, self.panel
        allowed = {min(max(level + step, 0), 100)}
        if self.source == "panel" and not (self.home.lid_closed or self.light.paused):
            stops = level in (0, 100) or not 0 < panel + step <= 100
            allowed |= {level} if stops else set()
        if dimmed:
            ask.dim(self.light, 5)
        if self.source == "panel":
            self.home.key(key)
        else:
            self.home.press(key)
        self.use()
        assert self.light.level in allowed, "promise 1"
        self.choose(self.light.level)

    @rule(seconds=st.sampled_from([None, 100_000]))
    def pause(self, seconds):
        ask.pause(self.light, seconds)
        self.choose(self.light.level)

    @rule()
    def resume(self):
        ask.resume(self.light)
        self.news()

    # Dimming

    @rule(how=st.sampled_from(["dim", "override", "panel", "idleness"]))
    def it_is_dimmed_for_a_while(self, how):
        level, panel = self.light.level, self.panel
        if how == "dim":
            ask.dim(self.light, 5)
        elif how == "override":
            ask.override(self.light, Override(5, "desktop"))
        elif how == "panel":
            self.home.slide(min(panel, max(panel * 3 // 10, 1)))
        self.home.wait(250 if how == "idleness" else 20)
        self.home.slide(panel)
        if how in ("dim", "override"):
            ask.override(self.light, None)
        self.use()
        assert self.light.level == level, "promise 2"
        if self.light.lit:
            assert self.home.monitor.percent == max(level, 1), "promise 2"

    # Sources

    def source_speaks(self, source):
        if source == self.source and not self.light.paused:
            self.held = None
        self.use()

    @rule(percent=percents)
    def the_panel_slides(self, percent):
        self.home.slide(percent)
        self.source_speaks("panel")

    @rule()
    def the_lid_moves(self):
        self.home.set_lid(not self.home.lid_closed)
        self.source_speaks("panel")

    @rule(lux=st.sampled_from([0, 50, 5000]))
    def the_room_changes(self, lux):
        self.home.lux = lux
        self.home.changed(self.light)
        self.source_speaks("sensor")

    @precondition(lambda self: self.home.day < 25)
    @rule(inhibited=st.booleans())
    def a_point_comes_while_it_is_in_use(self, inhibited):
        was_lit = self.light.lit
        self.home.next_point()
        self.home.inhibited = inhibited
        self.home.idleness.inhibit(inhibited)
        if inhibited:
            self.home.wait(300)
        else:
            self.use(300)
        assert self.light.lit or not was_lit, "promise 4"
        self.home.inhibited = False
        self.home.idleness.inhibit(False)
        self.source_speaks("schedule")

    # Nothing new

    @rule(how=st.sampled_from(["reload", "restart", "replug"]))
    def it_is_interrupted(self, how):
        if how == "reload":
            self.home.settings = settings_for("monitor", max_brightness=100, **self.keys)
            self.home.place(self.home.settings._replace(fade_ms=121))
            self.home.place(self.home.settings)
        elif how == "restart":
            self.home.restart_service()
        else:
            self.home.unplug(2)
        self.home.wait(5)
        self.use()

    @rule(hours=st.integers(0, 2), by_zone=st.booleans())
    def the_clock_goes_back_or_returns(self, hours, by_zone):
        was_powered = self.light.powered
        self.home.go_back(hours, by_zone)
        self.use()
        assert self.light.powered == was_powered, "promise 3"

    @rule(at=st.sampled_from(["00:10", "00:20"]), restart=st.booleans())
    def a_point_that_is_not_in_force_is_edited(self, at, restart):
        was_powered = self.light.powered
        schedule = SOURCES[self.source]["schedule"] | {at: "on"}
        self.keys = self.keys | {"schedule": schedule}
        self.home.settings = settings_for("monitor", max_brightness=100, **self.keys)
        if restart:
            self.home.restart_service()
        else:
            self.home.place(self.home.settings)
        self.home.wait(5)
        self.use()
        assert restart or self.light.powered == was_powered, "promise 3"

    @rule()
    def nothing_is_due(self):
        self.home.wait(400)  # for idleness, and for an off that waited
        if self.light.limiter.waiting(Author.SOURCE):
            return
        transfers, saves = self.light.link.worker.transfers, self.home.saves
        for _ in range(100):
            self.home.following.poll()
            self.light.poll()
            self.home.wait(5)
        assert (self.light.link.worker.transfers, self.home.saves) == (transfers, saves), (
            "promise 5"
        )
        self.use()

    @invariant()
    def a_persons_level_holds(self):
        assert self.held in (None, self.light.level), "promise 3"


TestPromises = Promises.TestCase
TestPromises.settings = settings(max_examples=60, stateful_step_count=30)


@pytest.mark.parametrize(
    ("promise", "owner", "name", "broken"),
    [
        (1, Follower, "_share_after_a_key", lambda self, panel, taken: panel.share),
        (2, changes, "_lift", lambda light, change, request: changes.Effect.WRITE),
        (3, progress, "load", lambda saved, lasting: progress.ScheduleProgress()),
        (4, Idleness, "quiet_s", lambda self, backlight: 3600),
        (5, Backlight, "poll", lambda self: self.link.refresh(lambda error: None)),
    ],
)
def test_each_check_can_fail(monkeypatch, promise, owner, name, broken):
    monkeypatch.setattr(owner, name, broken)
    with pytest.raises(AssertionError, match=f"promise {promise}"):
        run_until_it_fails(Promises, runs=500, steps=30)
