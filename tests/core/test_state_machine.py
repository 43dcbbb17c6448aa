"""Requests and faults in any order, compared with a model. `make soak` runs it at length."""

from collections import deque
from functools import cache

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from bridge.core.light.rule import Temporary, shown
from bridge.sim.monitor import SimulatedMonitor
from tests import rig
from tests.core.light.model import Model, Ramp
from tests.fake_time import TimedBus, World
from tests.rig import Rig, settings_for

POLL_S = 5
OWN_KEYS = {
    "isl6884": {"offsets": [12, 0, -5, 0, 0, 0, 0, 3], "ambient": True},
    "isl97671": {},
    "ds3882": {"auto_retry": False, "spread_percent": 3, "power_down_in_sleep": True},
    "lt1786f": {},
    "monitor": {},
    "ktz8866": {"follows": "isl97671"},
}
LEADER, FOLLOWER, SENSING = "isl97671", "ktz8866", "isl6884"
MONITOR = "monitor"
CHIPS = [*rig.CHIPS, MONITOR]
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


class UnreliableBus(TimedBus):
    """Refuses or loses single transfers, also in the middle of a sequence."""

    def __init__(self):
        super().__init__()
        self.script = deque()
        self.standing = "ok"

    def select(self, address):
        fate = self.script.popleft() if self.script else self.standing
        self.refusing, self.dropping = fate == "refuse", fate == "drop"
        chip = super().select(address)
        self.light_before = chip.light
        return chip


class Backlights(RuleBasedStateMachine):
    steps = 0

    @initialize(limit=st.sampled_from([20, 50, 100]), transfer_s=st.sampled_from([0, 0, 0.001]))
    def start(self, limit, transfer_s):
        self.limit, self.transfer_s = limit, transfer_s
        self.settings = {c: settings_for(c, c, max_output=limit, **OWN_KEYS[c]) for c in CHIPS}
        self.world = World(poll_s=POLL_S)
        self.models = {chip: Model(500) for chip in CHIPS}
        self.present, self.troubled, self.offences = [], set(), []
        self.chosen = {chip: [500] for chip in CHIPS}
        self.asleep, self.unanswered = False, 0
        self.lux, self.sensed_since, self.sensed_level = None, None, False
        self.choices, self.taught, self.watched = (), False, None
        self.settings[MONITOR] = settings_for(MONITOR, MONITOR)
        self.monitor, self.last_set, self.stopping = SimulatedMonitor(), 0, False
        self.last_asked = self.now
        self.settings[FOLLOWER] = settings_for(FOLLOWER, FOLLOWER, **OWN_KEYS[FOLLOWER])
        self.world.connect(self.settings[FOLLOWER], TimedBus())
        for chip in CHIPS:
            self.plug_in(chip)
        self.world.loop.advance(1)

    @property
    def now(self):
        return self.world.loop.now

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
            bus.on_transfer = lambda transfer: self.watch_the_monitor(transfer, bus.now())
        self.present.append(name)
        self.last_asked = self.now
        if name == SENSING and self.sensed_level:  # an automatic level is not saved
            self.models[name].level, self.sensed_level = Model(self.chosen[name][-1]).level, False
        self.models[name].restart(self.now)
        self.models[name].asleep = self.asleep
        self.world.place(*self.placed(), lost=True)

    def watch_the_monitor(self, transfer, now):
        model, light = self.models[MONITOR], self.world.fleet.backlights.get(MONITOR)
        if transfer.register != 0x10:
            self.offences.append(f"{transfer} is not about the brightness")
        if transfer.kind == "write":
            if now - self.last_set < 0.499 and light and not self.stopping:
                self.offences.append(f"two writes {now - self.last_set} s apart")
            self.last_set = now
        if MONITOR in self.troubled or self.stopping or now - self.last_asked < 0.6:
            return  # a job may have been held up, or be under way
        if model.blanked or model.asleep:
            self.offences.append(f"{transfer} was sent in the dark")
        if now > max(self.last_asked, *(ramp.ends for ramp in model.ramps())) + 3:
            self.offences.append(f"{transfer} was sent for no reason")

    def placed(self):
        return [self.settings[one] for one in (*self.present, FOLLOWER)]

    def answered(self, error):
        self.unanswered -= 1

    def request(self, chip):
        """The backlight, if a client could see it."""
        light = self.world.fleet.backlights.get(chip)
        self.unanswered += bool(light)
        self.last_asked = self.now if chip == MONITOR else self.last_asked
        return light

    def choose(self, chip, level, fade, teach=True, override=None):
        if light := self.request(chip):
            temporary = None if override is None else Temporary(override)
            light.set_level(level, fade, self.answered, temporary, teach=teach)
            self.models[chip].set(self.now, level, fade, override)
            self.models[chip].aim(self.now)
            self.chosen[chip].append(level)
            if chip == SENSING:
                self.sensed_level, self.taught = False, teach and fade <= 10_000
                if self.taught or self.chosen[chip][-2] == 0:  # a sunrise takes its 0 back
                    self.choices = light.automatic.choices

    @rule(chip=chips, level=levels, fade=fades, teach=st.booleans(), override=st.none() | levels)
    def set_level(self, chip, level, fade, teach, override):
        self.choose(chip, level, fade, teach, override)

    @rule(chip=chips, steps=st.integers(-3, 3), fade=fades)
    def step(self, chip, steps, fade):
        if light := self.world.fleet.backlights.get(chip):
            expected = min(max(self.models[chip].counts_from(self.now) + 50 * steps, 0), 1000)
            assert abs(light.stepped(steps) - expected) < 2
            self.choose(chip, light.stepped(steps), fade)

    @rule(chip=chips, level=levels | st.none(), fade=fades)
    def override(self, chip, level, fade):
        if light := self.request(chip):
            if level is None:
                light.lift(lambda part: part[0] == "override", fade, self.answered)
                self.models[chip].end_override(self.now, fade)
            else:
                light.override(Temporary(level), fade, self.answered)
                self.models[chip].set_override(self.now, level, fade)
            self.models[chip].aim(self.now)

    @rule(chip=chips, client=clients, level=levels, fade=fades)
    def dim(self, chip, client, level, fade):
        if light := self.request(chip):
            light.dim(level, fade, self.answered, client)
            self.models[chip].dim(self.now, client, level, fade)

    @rule(chip=chips, fade=fades)
    def undim(self, chip, fade):
        if light := self.request(chip):
            light.override(None, fade, self.answered)
            model = self.models[chip]
            model.end_override(self.now, fade)
            for client in model.dims:
                model.undim(self.now, client, fade)
            model.aim(self.now)

    @rule(client=st.sampled_from(["first", "second"]))
    def a_client_dies(self, client):
        self.last_asked = self.now
        self.world.fleet.lift(lambda part: part[1] == client, 300)
        for model in self.models.values():
            if client in model.dims and not model.dims[client].leaving:
                model.undim(self.now, client, 300)
                model.aim(self.now)

    @rule(chip=chips, blank=st.booleans())
    def blank_or_unblank(self, chip, blank):
        if light := self.world.fleet.backlights.get(chip):
            self.last_asked = self.now
            light.set_blanked(blank, certain=blank)
            self.models[chip].blanked = blank

    @rule(chip=chips, on=st.booleans(), fade=fades)
    def set_power(self, chip, on, fade):
        if light := self.request(chip):
            light.set_power(on, self.answered, fade)
            self.models[chip].power(self.now, on, fade)
            self.models[chip].aim(self.now)

    @rule(lux=st.sampled_from([0, 5, 50, 500, 5000]))
    def the_room_changes(self, lux):
        if self.sensed_since and lux > self.lux:  # only a darker reading must last
            self.sensed_since = min(self.sensed_since, self.now - 8)
        self.lux = lux

    def pass_on_the_reading(self):
        """As `Room` does. The model takes the sensor's levels, but judges when they may come."""
        light, model = self.world.fleet.backlights.get(SENSING), self.models[SENSING]
        if light and light is not self.watched:
            self.watched, self.sensed_since, glide = light, None, light.glide

            def sensed(fade, done=None):
                if light is self.world.fleet.backlights.get(SENSING) and fade:
                    level, model = light.automatic.level, self.models[SENSING]
                    assert self.sensed_level or self.now >= model.level.ends
                    assert level > model.level.end or self.now - self.sensed_since > 7.99
                    model.sense(self.now, level, fade)
                    model.aim(self.now)
                    self.sensed_level = True
                glide(fade, done)

            light.glide = sensed
        if light:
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
        for name in self.present:
            model = self.models[name]
            if name == SENSING and self.sensed_level:
                model.level = Ramp(model.level.end, model.level.end)
            model.restart(self.now)
        self.stopping = True
        self.world.restart(*self.placed())
        self.stopping, self.last_asked, self.last_set = False, self.now, 0

    @rule()
    def sleep_or_wake(self):
        self.asleep, self.last_asked = not self.asleep, self.now
        if self.asleep:
            self.unanswered += 1
            self.world.fleet.sleep(self.answered)
        else:
            self.world.fleet.wake()
        for model in self.models.values():
            model.asleep = self.asleep

    @rule(chip=chips)
    def unplug_or_replug(self, chip):
        if chip in self.present:
            self.present.remove(chip)
            self.world.buses[chip].standing = "refuse"
            self.world.buses[chip].script.clear()
            self.models[chip].restart(self.now)
            self.world.place(*self.placed(), lost=True)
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
            self.world.buses[chip].standing, self.world.buses[chip].stalled = fate, stalled

    @rule(seconds=st.sampled_from([0.002, 0.05, 0.5, 1, 9]))
    def wait(self, seconds):
        self.world.loop.advance(seconds)

    @precondition(lambda self: not self.asleep)
    @rule()
    def faults_stop(self):
        for name in self.present:
            bus = self.world.buses[name]
            bus.standing, bus.stalled = "ok", False
            bus.script.clear()
        self.last_asked = self.now
        self.world.fleet.retry()
        self.world.loop.advance(POLL_S + 0.6)  # a fake stall ends within half a second
        for name in self.present:
            self.world[name].link._write_s = 0  # a stall is taken for a slow bus, for one frame
        self.troubled.clear()
        assert LEADER in self.present or self.world.chips[FOLLOWER].light > 0
        fading = any(one.next_write(0)[2] is False for one in self.world.fleet.backlights.values())
        assert fading or self.unanswered == 0

    def check_the_monitor(self, model):
        """It may be a write behind or ahead, and off is its code 0."""
        if not (model.blanked or model.asleep) and self.now > self.last_asked + 1.1:
            near = [model.shows(self.now + step / 10) for step in range(-10, 12)]
            codes = [0 if level is None else max(level / 10, 1) for level in near]
            assert min(codes) - 0.7 <= self.monitor.value <= max(codes) + 0.7

    def check_the_chip(self, name, model, limit):
        if name == MONITOR:
            self.check_the_monitor(model)
            return
        moments = [self.now + ahead for ahead in AHEAD_S]
        moments += [ramp.ends for ramp in model.ramps() if moments[0] < ramp.ends < moments[-1]]
        near = [model.shows(moment) for moment in moments]
        lit, light = [level for level in near if level is not None], self.world.chips[name].light
        if light or None not in near:
            assert lit, f"{name} is lit"
            low, high = max(int(min(lit)) - 2, 0), min(int(max(lit)) + 2, 1000)
            if None in near:
                low = 0
            bounds = [light_without_faults(name, limit, level) for level in (low, high)]
            assert bounds[0] <= light <= bounds[1], name

    @invariant()
    def the_light_is_the_models(self):
        self.pass_on_the_reading()
        self.world.loop.advance()
        self.pass_on_the_reading()
        for name, light in self.world.fleet.backlights.items():
            if name == FOLLOWER and LEADER not in self.present:
                continue
            model = self.models[LEADER if name == FOLLOWER else name]
            (level, lit), expected = shown(light.parts, self.now), model.shows(self.now)
            assert (light.level, light.powered) == (model.level.end, model.on)
            assert (lit, bool(light.temporary)) == (expected is not None, model.overridden)
            assert not lit or abs(level - expected) < 2
            if name not in self.troubled and not light.link.busy:
                self.check_the_chip(name, model, 100 if name == FOLLOWER else self.limit)

    @invariant()
    def only_a_person_teaches(self):
        if light := self.world.fleet.backlights.get(SENSING):
            assert self.taught or light.automatic.choices == self.choices
            self.choices = light.automatic.choices

    @invariant()
    def nothing_is_too_bright_or_forbidden_and_no_dimming_is_saved(self):
        Backlights.steps += 1
        assert self.offences == []
        assert [chip.violations for chip in self.world.chips.values()] == [[]] * len(OWN_KEYS)
        for name, record in self.world.fleet.state.records.items():
            assert name == FOLLOWER or record.level in self.chosen[name]
        assert self.world.chips["ds3882"].eeprom_writes == 0


TestBacklights = Backlights.TestCase
TestBacklights.settings = settings(max_examples=60, stateful_step_count=80)
