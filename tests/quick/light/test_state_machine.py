"""Requests, input and faults in any order, compared with a model. `make soak` runs it at length.

It drives the four built-in chips, a monitor that behaves, and two followers. After each step, the
light must be that of `tests/support/light_model.py`, within `max_output`, with no dim saved, and
with an event in the history for each change. It has no keys, D-Bus or udev.
"""

import contextlib
import itertools
from functools import cache

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from bridge.features.idleness.inputs import Input
from bridge.light.history import Cause
from bridge.light.request import Author, Override
from bridge.light.rule import PartKind, shown
from bridge.sim.monitor import SimulatedMonitor
from tests.support import ask, rig
from tests.support.fake_time import TimedBus
from tests.support.idling import IdlingWorld
from tests.support.light_model import Model, Span, steady
from tests.support.rig import Rig, settings_for
from tests.support.unreliable_bus import UnreliableBus

POLL_S = 5
LEADER = "isl97671"
FOLLOWER = "ktz8866"
FOLLOWER_WITH_DISPLAY = "sgm37604a"
FOLLOWERS = FOLLOWER, FOLLOWER_WITH_DISPLAY
SENSING = "isl6884"
OFF_AT_ZERO = "lt1786f"
MONITOR = "monitor"
CHIPS = [*rig.CHIPS, MONITOR]
OWN_KEYS = {
    SENSING: {"offsets": [12, 0, -5, 0, 0, 0, 0, 3], "ambient": True},
    # No sum of waits ends within the millisecond after one of these times.
    LEADER: {"idle_dim_s": 7.1234, "idle_off_s": 17.1234, "wake_s": 10.2344},
    "ds3882": {"auto_retry": False, "spread_percent": 3, "power_down_in_sleep": True},
    OFF_AT_ZERO: {"off_at_zero": True, "wake_s": 10.2344},
    MONITOR: {},
    FOLLOWER: {"follows": LEADER},
    FOLLOWER_WITH_DISPLAY: {"follows": LEADER, "connector": "DP-1"},
}
ALARM_DELAY_S = 0.001
AHEAD_S = (0, 1 / 60, 0.05, 0.1, 0.15)  # a frame is written a little before it is due
chips = st.sampled_from([*CHIPS, LEADER, SENSING])
fades = st.sampled_from([0, 0, 120, 2000, 20_000])
levels = st.integers(0, 1000) | st.sampled_from([0, 5, 1000])
clients = st.sampled_from(["", "first", "second"])


@cache
def light_without_faults(chip, limit, level):
    bench = Rig(chip, max_output=limit, **OWN_KEYS[chip])
    bench.drive(level)
    return bench.chip.light


class Backlights(RuleBasedStateMachine):
    @initialize(limit=st.sampled_from([20, 50, 100]), transfer_s=st.sampled_from([0, 0, 0.001]))
    def start(self, limit, transfer_s):
        self.limit = limit
        self.transfer_s = transfer_s
        self.settings = {}
        for name, keys in OWN_KEYS.items():
            max_output = 100 if name in (MONITOR, *FOLLOWERS) else limit
            self.settings[name] = settings_for(name, name, max_output=max_output, **keys)
        self.world = IdlingWorld(poll_s=POLL_S)
        self.world.fleet.observers.append(self)
        self.models = {chip: Model(500, self.settings[chip]) for chip in CHIPS}
        self.own_display_blanked = False
        self.present = []
        self.troubled = set()
        self.offences = []
        self.chosen = {chip: [500] for chip in CHIPS}
        self.causes = (f"request {number}" for number in itertools.count())
        self.asleep = False
        self.unanswered = 0
        self.lux = None
        self.sensed_since = None
        self.sensed_level = False
        self.choices = ()
        self.taught = False
        self.watched = None
        self.monitor = SimulatedMonitor()
        self.messaged_at = 0
        self.quick_unplugs = 0
        self.last_set = 0
        self.last_asked = self.now
        self.stopping = False
        for follower in FOLLOWERS:
            self.world.connect(self.settings[follower], TimedBus())
        for chip in CHIPS:
            self.plug_in(chip)
        self.world.loop.advance(1)

    @property
    def now(self):
        return self.world.loop.now

    def added(self, backlight):
        if backlight.name in self.models:
            self.models[backlight.name].used_at = self.now

    def changed(self, backlight):
        """The invariants look for themselves."""

    removed = changed

    def plug_in(self, name):
        bus = UnreliableBus()
        bus.transfer_s = self.transfer_s
        self.world.connect(self.settings[name], bus)
        chip = self.world.chips[name]

        def watch(transfer):
            # We sent it and the bus lost it. That the EEPROM stays unwritten is still asserted.
            unguarded = f"no BLC write directly before {transfer.register:#04x}"
            if unguarded in chip.violations and bus.log[-2][:3] == ("write", 0x50, 0xE3):
                chip.violations.remove(unguarded)
            if chip.light > max(self.limit / 100 + 1e-9, bus.light_before):
                self.offences.append(f"{name}: {transfer} gave {chip.light}")

        bus.on_transfer = watch
        if name == MONITOR:
            self.monitor.reset()
            self.last_set = 0
            bus.chips[0x37] = self.world.chips[name] = self.monitor
            bus.on_attempt = self.forbid_messages_in_the_dark
            bus.on_transfer = lambda transfer: self.watch_the_monitor(transfer, bus.now())
        self.present.append(name)
        self.last_asked = self.now
        if name == SENSING and self.sensed_level:  # an automatic level is not saved
            self.models[name].level = steady(self.chosen[name][-1])
            self.sensed_level = False
        self.models[name].restart(self.now)
        self.leave_zero(name)
        self.world.place(*self.placed(), lost=True)

    def leave_zero(self, name):
        """Off is never saved, so a start is at an earlier level."""
        if self.models[name].at_zero:
            self.models[name].level = steady(self.world.fleet.state.records[name].level)
            assert self.models[name].level.target

    def forbid_messages_in_the_dark(self):
        self.messaged_at = self.now
        model = self.models[MONITOR]
        if model.blanked or model.asleep:
            self.offences.append("a message was sent in the dark")

    def watch_the_monitor(self, transfer, now):
        if transfer.register != 0x10:
            self.offences.append(f"{transfer} is not about the brightness")
        if transfer.kind == "write":
            if now - self.last_set < 0.499 and not self.stopping:
                self.offences.append(f"two writes {now - self.last_set} s apart")
            self.last_set = now
        busy_until = max(self.last_asked, *(ramp.ends for ramp in self.models[MONITOR].ramps()))
        if now > busy_until + 3 and MONITOR not in self.troubled and not self.stopping:
            self.offences.append(f"{transfer} was sent for no reason")

    def placed(self):
        return [self.settings[name] for name in (*self.present, *FOLLOWERS)]

    def answered(self, error):
        self.unanswered -= 1

    def request(self, chip):
        """The backlight, if a client could see it."""
        light = self.world.fleet.backlights.get(chip)
        if light:
            self.unanswered += 1
        if chip == MONITOR:
            self.last_asked = self.now
        return light

    def visible_state(self, name):
        model = self.models[name]
        now = self.now
        return model.level.target, model.powered, model.shows(now), model.shows(now + 1e6)

    def assert_event(self, name, cause):
        events = self.world.fleet.history.events()[-40:]
        assert (name, cause) in [(event.name, event.cause) for event in events]

    @contextlib.contextmanager
    def explained(self, cause=None):
        """Each light that the block changes must get an event with this cause, or a new one."""
        cause = cause or next(self.causes)
        visible = [name for name in self.world.fleet.backlights if name in self.models]
        before = {name: self.visible_state(name) for name in visible}
        yield cause
        if MONITOR in visible:  # the model has no wait for a reading; other machines test that
            self.world[MONITOR].queue.release()
        for name in visible:
            if not same(before[name], self.visible_state(name)):
                self.assert_event(name, cause)

    def choose(self, chip, level, fade, teach=True, override=None):
        light = self.request(chip)
        if not light:
            return
        temporary = None if override is None else Override(override)
        with self.explained() as cause:
            ask.set_level(light, level, fade, self.answered, temporary, teach=teach, cause=cause)
            self.models[chip].set(self.now, level, fade, override)
        self.chosen[chip].append(level)
        if chip == SENSING:
            self.sensed_level = False
            self.taught = teach and fade <= 10_000
            if self.taught or self.chosen[chip][-2] == 0:  # a sunrise takes its 0 back
                self.choices = light.automatic.choices

    @rule(chip=chips, level=levels, fade=fades, teach=st.booleans(), override=st.none() | levels)
    def set_level(self, chip, level, fade, teach, override):
        self.choose(chip, level, fade, teach, override)

    @rule(chip=chips, steps=st.integers(-3, 3), fade=fades)
    def step(self, chip, steps, fade):
        light = self.world.fleet.backlights.get(chip)
        if light:
            base = self.models[chip].counts_from(self.now)
            expected = Span(*(min(max(bound + 50 * steps, 0), 1000) for bound in base))
            assert expected.holds(light.stepped(steps))
            self.choose(chip, light.stepped(steps), fade)

    @rule(chip=chips, level=levels | st.none(), fade=fades)
    def override(self, chip, level, fade):
        light = self.request(chip)
        with self.explained() as cause:
            if light and level is None:
                ask.lift(
                    light, lambda part: part.kind is PartKind.OVERRIDE, fade, self.answered, cause
                )
                self.models[chip].end_override(self.now, fade)
            elif light:
                ask.override(light, Override(level), fade, self.answered, cause)
                self.models[chip].set_override(self.now, level, fade)

    @rule(chip=chips, client=clients, level=levels, fade=fades)
    def dim(self, chip, client, level, fade):
        light = self.request(chip)
        if light:
            with self.explained() as cause:
                ask.dim(light, level, fade, self.answered, client, cause)
                self.models[chip].dim(self.now, client, level, fade)

    @rule(chip=chips, fade=fades)
    def undim(self, chip, fade):
        light = self.request(chip)
        if light:
            with self.explained() as cause:
                ask.override(light, None, fade, self.answered, cause)
                model = self.models[chip]
                model.end_override(self.now, fade)
                for client in model.dims:
                    model.undim(self.now, client, fade)

    @rule(client=st.sampled_from(["first", "second"]))
    def a_client_dies(self, client):
        self.last_asked = self.now
        with self.explained() as cause:
            self.world.fleet.lift(lambda part: part.owner == client, 300, cause)
            for model in self.models.values():
                if client in model.dims and not model.dims[client].leaving:
                    model.undim(self.now, client, 300)

    @rule(chip=chips | st.just(FOLLOWER_WITH_DISPLAY), blank=st.booleans())
    def blank_or_unblank(self, chip, blank):
        light = self.world.fleet.backlights.get(chip)
        if not light:
            return
        self.last_asked = self.now
        with self.explained(Cause.DISPLAY):
            light.set_blanked(blank, certain=blank)
            if chip == FOLLOWER_WITH_DISPLAY:
                self.own_display_blanked = blank
            else:
                self.models[chip].set_display(self.now, blank, self.asleep)

    @rule(chip=chips, on=st.booleans(), fade=fades)
    def set_power(self, chip, on, fade):
        light = self.request(chip)
        if not light:
            return
        model = self.models[chip]
        if chip == LEADER and on and model.blanked:  # with nothing to see, all are lit
            self.own_display_blanked = False
        with self.explained() as cause:
            ask.set_power(light, on, self.answered, fade, cause)
            model.power(self.now, on, fade)
        self.chosen[chip].append(
            model.level.target if chip == OFF_AT_ZERO else self.chosen[chip][-1]
        )

    @rule()
    def touch(self):
        with self.explained("input from touchscreen"):
            self.world.idleness.take(Input.NEW_TOUCH)
            for name in self.models.keys() & self.world.fleet.backlights:
                self.models[name].touch(self.now)

    @rule(chip=chips)
    def wake(self, chip):
        light = self.request(chip)
        if light:
            with self.explained() as cause:
                ask.end_idleness(light, self.answered, cause)
                self.models[chip].use(self.now)

    @rule(lux=st.sampled_from([0, 5, 50, 500, 5000]))
    def the_room_changes(self, lux):
        if self.sensed_since and lux > self.lux:  # only a darker reading must last
            self.sensed_since = min(self.sensed_since, self.now - 8)
        self.lux = lux

    def watch_the_sensor(self, light):
        """The model takes the sensor's levels, but judges when they may come."""
        submit = light.submit

        def sensed(request, done=None):
            submit(request, done)
            fade = request.fade_ms
            if (
                light is self.world.fleet.backlights.get(SENSING)
                and request.author is Author.SOURCE
            ):
                level = light.automatic.level
                model = self.models[SENSING]
                assert self.sensed_level or self.now >= model.level.ends
                assert level > model.level.target or self.now - self.sensed_since > 7.99
                model.set_level_alone(self.now, model.level(self.now), level, fade)
                self.sensed_level = True
                self.assert_event(SENSING, Cause.SENSOR)

        self.watched = light
        self.sensed_since = None
        light.submit = sensed

    def pass_on_the_reading(self):
        """As `Room` does."""
        light = self.world.fleet.backlights.get(SENSING)
        model = self.models[SENSING]
        if not light:
            return
        if light is not self.watched:
            self.watch_the_sensor(light)
        if not model.on or model.blanked or model.asleep or self.lux is None:
            self.sensed_since = None
        elif self.sensed_since is None:
            self.sensed_since = self.now
        light.automatic.sense(self.lux)

    @rule(chip=chips)
    def reload(self, chip):
        self.last_asked = self.now
        self.settings[chip] = self.settings[chip]._replace(fade_ms=self.settings[chip].fade_ms ^ 1)
        self.world.place(*self.placed(), lost=True)

    @precondition(lambda self: not self.asleep)
    @rule()
    def restart(self):
        self.faults_stop()
        self.stopping = True
        stopped_at = self.now
        self.world.stop()
        for name in self.present:
            model = self.models[name]
            if name == SENSING and self.sensed_level:
                model.level = steady(model.level.target)
            model.restart(stopped_at)
            self.leave_zero(name)
        self.own_display_blanked = False
        self.world.fleet.observers.append(self)
        self.world.place(*self.placed())
        self.world.loop.advance(0.4)
        self.stopping = False
        self.last_asked = self.now
        self.last_set = 0

    @rule()
    def sleep_or_wake(self):
        self.asleep = not self.asleep
        self.last_asked = self.now
        with self.explained(Cause.SUSPEND):
            if self.asleep:
                self.unanswered += 1
                self.world.fleet.sleep(self.answered)
            else:
                self.world.fleet.wake()
            for name, model in self.models.items():
                model.set_display(self.now, model.blanked, self.asleep)
                if name not in self.world.fleet.backlights:
                    model.use(float("inf"))

    @rule(chip=chips)
    def unplug_or_replug(self, chip):
        if chip == MONITOR and chip in self.present and self.now - self.messaged_at <= 6:
            self.quick_unplugs += 1
            if self.quick_unplugs > 2:  # it would seem to restart, which TestHunt covers
                return
        if chip in self.present:
            self.present.remove(chip)
            self.world.buses[chip].standing = "refuse"
            self.world.buses[chip].script.clear()
            self.models[chip].restart(self.now)
            self.world.place(*self.placed(), lost=True)
            for monitor in self.world.fleet.absent():  # TestHunt covers one that is soon back
                self.world.fleet.give_up(monitor)
        else:
            self.plug_in(chip)

    @rule(chip=chips)
    def reset(self, chip):
        self.world.chips[chip].reset()
        self.troubled.add(chip)

    @rule(
        chip=chips,
        fates=st.lists(st.sampled_from(["ok", "drop", "refuse"]), max_size=6),
        after=st.integers(0, 30),
    )
    def glitch(self, chip, fates, after):
        self.world.buses[chip].script.extend(["ok"] * after + fates)
        self.troubled.add(chip)

    @rule(chip=chips, fate=st.sampled_from(["ok", "drop", "refuse"]), stalled=st.booleans())
    def break_bus(self, chip, fate, stalled):
        if chip in self.present:
            self.troubled.add(chip)
            self.world.buses[chip].standing = fate
            self.world.buses[chip].stalled = stalled

    @rule(seconds=st.sampled_from([0.002, 0.05, 0.5, 1, 9]))
    def wait(self, seconds):
        self.world.loop.advance(seconds)
        for name, model in self.models.items():
            causes = model.pass_time(self.now - ALARM_DELAY_S)
            if causes:
                self.assert_event(name, causes[-1])

    @precondition(lambda self: not self.asleep)
    @rule()
    def faults_stop(self):
        for name in self.present:
            bus = self.world.buses[name]
            bus.standing = "ok"
            bus.stalled = False
            bus.script.clear()
        self.last_asked = self.now
        self.world.fleet.retry()
        self.wait(0.6)  # a fake stall ends within half a second
        for name in self.present:
            self.world[name].link._write_s = 0  # a stall is taken for a slow bus, for one frame
        self.wait(POLL_S)
        self.troubled.clear()
        assert LEADER in self.present or self.world.chips[FOLLOWER].light > 0
        lights = self.world.fleet.backlights.values()
        fades_end = max(fade.ends for light in lights for fade in light.parts.fades.values())
        # A monitor takes a fade's last frame up to half a second after the one before.
        assert self.unanswered == 0 or self.now < fades_end + 0.6

    def check_the_monitor(self, model):
        """It may be a write behind or ahead, and off is its code 0."""
        if model.blanked or model.asleep or self.now <= self.last_asked + 1.1:
            return
        codes = []
        for step in range(-18, 12):
            span = model.shows(self.now + step / 10)
            codes += [max(bound / 10, 1) for bound in span] if span else [0]
        assert min(codes) - 0.7 <= self.monitor.value <= max(codes) + 0.7

    def check_the_chip(self, name, model, blanked):
        moments = [self.now + ahead for ahead in AHEAD_S]
        moments += [ramp.ends for ramp in model.ramps() if moments[0] < ramp.ends < moments[-1]]
        near = [model.shows(moment, blanked) for moment in moments]
        lit = [bound for span in near if span for bound in span]
        light = self.world.chips[name].light
        if light or None not in near:
            assert lit, f"{name} is lit"
            low = 0 if None in near else max(int(min(lit)) - 2, 0)
            high = min(int(max(lit)) + 2, 1000)
            limit = self.settings[name].max_output
            dimmest, brightest = (light_without_faults(name, limit, level) for level in (low, high))
            assert dimmest <= light <= brightest, name

    @invariant()
    def the_light_is_the_models(self):
        self.pass_on_the_reading()
        self.world.loop.advance()
        self.pass_on_the_reading()
        for name, light in self.world.fleet.backlights.items():
            if name in FOLLOWERS and LEADER not in self.present:
                continue
            model = self.models[LEADER if name in FOLLOWERS else name]
            blanked = self.own_display_blanked if name == FOLLOWER_WITH_DISPLAY else None
            level, lit = shown(light.parts, self.now)
            expected = model.shows(self.now, blanked)
            assert (light.level, light.powered) == (model.level.target, model.powered), name
            assert (lit, light.overridden) == (expected is not None, model.overridden), name
            assert not lit or expected.holds(level), (name, level, expected)
            if name in self.troubled or light.link.busy:
                continue
            if name == MONITOR:
                self.check_the_monitor(model)
            else:
                self.check_the_chip(name, model, blanked)

    @invariant()
    def only_a_person_teaches(self):
        light = self.world.fleet.backlights.get(SENSING)
        if light:
            assert self.taught or light.automatic.choices == self.choices
            self.choices = light.automatic.choices

    @invariant()
    def nothing_is_too_bright_or_forbidden_and_no_dimming_is_saved(self):
        assert self.offences == []
        assert [chip.violations for chip in self.world.chips.values()] == [[]] * len(OWN_KEYS)
        for name, record in self.world.fleet.state.records.items():
            assert name in FOLLOWERS or record.level in self.chosen[name]
        assert self.world.chips["ds3882"].eeprom_writes == 0


def same(before, after):
    """Compare two states. Spans that overlap may be the same light."""
    for old, new in zip(before, after, strict=True):
        if isinstance(old, Span) and isinstance(new, Span):
            if old.low > new.high + 1 or new.low > old.high + 1:
                return False
        elif old != new:
            return False
    return True


TestBacklights = Backlights.TestCase
TestBacklights.settings = settings(max_examples=60, stateful_step_count=80)
