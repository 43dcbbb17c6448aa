"""One monitor's habits, its buttons, input and requests, in any order. `make soak` runs it too."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from bridge.features.idleness.inputs import Input
from bridge.keys.presses import Key
from bridge.light.history import Cause
from bridge.sim.monitor import HABITS
from tests.support import ask
from tests.support.fake_time import hotkeys_for
from tests.support.idling import IdlingWorld
from tests.support.rig import settings_for
from tests.support.unreliable_bus import UnreliableBus

codes = st.sampled_from([0, 1, 33, 80, 100]) | st.integers(0, 100)
levels = st.sampled_from([0, 250, 1000]) | st.integers(0, 1000)
entries = st.fixed_dictionaries(
    {},
    optional={
        "max_output": st.just(60),
        "reapply": st.booleans(),
        "restore": st.just(False),
        "off_at_zero": st.just(True),
        "idle_dim_s": st.just(100),
        "idle_off_s": st.just(200),
        "wake_s": st.just(50),
    },
)


class OneMonitor(RuleBasedStateMachine):
    @initialize(keys=entries, value=codes, power_up_value=st.none() | codes)
    def start(self, keys, value, power_up_value):
        self.settings = settings_for("monitor", **keys)
        self.world = IdlingWorld(poll_s=5)
        self.bus = UnreliableBus()
        self.bus.on_attempt = self.forbid_messages_in_the_dark
        self.bus.on_transfer = self.watch
        self.world.connect(self.settings, self.bus)
        self.monitor = self.world.chips["panel"]
        self.monitor.value = value
        self.monitor.power_up_value = power_up_value
        self.offences = []
        self.asleep = False
        self.sets = []
        self.unanswered = 0
        self.world.place(self.settings)
        self.world.loop.advance(1)

    @property
    def light(self):
        return self.world["panel"]

    @property
    def dark(self):
        """`on` and the up key overrule `dpms`, which may be wrong."""
        overruled = any(light.blanking.overruled for light in self.world.fleet._all())
        return self.asleep or (self.world.blank and not overruled)

    def forbid_messages_in_the_dark(self):
        if self.dark:
            self.offences.append("a message was sent in the dark")

    def watch(self, transfer):
        if transfer.kind != "write":
            return
        now = self.bus.now()
        if transfer.value > self.settings.max_output:
            self.offences.append(f"{transfer.value} is above the limit")
        if self.sets and now - self.sets[-1] < 0.499:
            self.offences.append("two writes too close together")
        self.sets.append(now)

    def answered(self, error):
        self.unanswered -= 1

    def request(self, request, *arguments):
        self.unanswered += 1
        request(self.light, *arguments)

    def press(self, key):
        hotkeys_for(self.world.loop, self.world.fleet, lambda seat: None).act(key, 0, repeat=False)
        self.world.idleness.take(Input.OTHER)

    @rule(level=levels, fade=st.sampled_from([0, 120, 20_000]))
    def set_level(self, level, fade):
        self.request(ask.set_level, level, fade, self.answered)

    @rule(level=levels)
    def dim(self, level):
        self.request(ask.dim, level, 0, self.answered)

    @rule()
    def undim(self):
        self.request(ask.override, None, 0, self.answered)

    @rule(on=st.booleans())
    def switch(self, on):
        self.request(ask.set_power, on, self.answered)

    @rule(key=st.sampled_from(Key))
    def key(self, key):
        self.press(key)

    @rule()
    def touch(self):
        self.world.idleness.take(Input.NEW_TOUCH)

    @rule(value=codes)
    def its_buttons(self, value):
        self.monitor.value = value

    @rule(habit=st.sampled_from(["", "", *HABITS]))
    def it_takes_up_a_habit(self, habit):
        self.monitor.habit = habit

    @rule(value=codes, refusals=st.integers(0, 4))
    def it_slips(self, value, refusals):
        self.monitor.false_replies = [value]
        self.monitor.refusals = refusals

    @rule(seconds=st.sampled_from([2, 70, 200]))
    def it_is_switched_off_for_a_while(self, seconds):
        self.monitor.asleep_until = self.world.loop.now + seconds

    @rule(noticed=st.booleans())
    def blank_or_unblank(self, noticed):
        """Blanking sends no event, so at first only a link that looks finds out."""
        self.world.blank = not self.world.blank
        if not self.world.blank:
            self.monitor.wake()
        if noticed or not self.world.blank:
            self.light.set_blanked(self.world.blank, certain=True)

    @rule()
    def sleep_or_wake(self):
        self.asleep = not self.asleep
        if self.asleep:
            self.world.fleet.sleep(lambda error: None)
        else:
            self.monitor.wake()
            self.world.fleet.wake()

    @rule()
    def replug(self):
        self.world.place(lost=True)
        self.wait(1)
        self.monitor.wake()
        self.world.place(self.settings)
        self.wait(1)

    @rule(seconds=st.sampled_from([0.03, 0.2, 1, 12, 110]))
    def wait(self, seconds):
        self.world.loop.advance(seconds)

    @rule()
    def it_is_never_chased(self):
        """Left alone, it gets what was still due, idleness's two writes, and their repeats."""
        self.wait(30)
        before = len(self.sets)
        self.wait(1000)
        assert len(self.sets) - before <= 12
        before = len(self.sets)
        self.wait(1000)
        assert (len(self.sets), self.unanswered) == (before, 0)

    def behave(self):
        self.monitor.habit = ""
        self.monitor.asleep_until = 0
        self.wait(2)
        self.monitor.false_replies = []
        self.monitor.refusals = 0
        self.monitor._undo = None

    @precondition(lambda self: not (self.asleep or self.world.blank))
    @rule(level=st.sampled_from([250, 500, 1000]))
    def once_it_behaves_a_request_arrives(self, level):
        self.behave()
        self.wait(12)
        sets_before = len(self.sets)
        self.set_level(level, 0)
        self.switch(True)
        self.wait(9)
        assert abs(self.monitor.value - level / 1000 * self.settings.max_output) <= 1
        assert self.light.level == level
        if self.light.state != "ok":  # only a write can show that it keeps values again
            assert ("did not keep" in self.light.link.failure, len(self.sets)) == (
                True,
                sets_before,
            )

    @precondition(lambda self: not (self.asleep or self.world.blank))
    @rule(value=st.sampled_from([10, 20, 40]))
    def a_step_counts_from_its_buttons(self, value):
        # One that has ignored a dim may still be dim, for all we know, until its reading moves.
        self.once_it_behaves_a_request_arrives(500)
        self.once_it_behaves_a_request_arrives(1000)
        self.wait(12)
        self.its_buttons(value)
        self.press(Key.DOWN)
        self.wait(5)
        assert abs(self.monitor.value - (value - self.settings.max_output / 20)) <= 1
        events = self.world.fleet.history.events()
        causes = [event.cause for event in events if event.event != "recovered"]
        assert causes[-2:] == [Cause.MONITOR_BUTTONS, "brightness-down key"]

    @invariant()
    def nothing_forbidden_was_sent(self):
        self.world.loop.advance()
        assert (self.offences, self.monitor.violations) == ([], [])


TestOneMonitor = OneMonitor.TestCase
TestOneMonitor.settings = settings(max_examples=60, stateful_step_count=60)
