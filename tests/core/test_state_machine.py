"""Requests and faults in any order, over five chips. `make soak` runs it at length."""

from collections import deque
from functools import cache

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from bridge.core.light.temporary import Temporary
from tests.fake_time import TimedBus, World
from tests.rig import CHIPS, Rig, settings_for

POLL_S = 5
OWN_KEYS = {
    "isl6884": {"offsets": [12, 0, -5, 0, 0, 0, 0, 3]},
    "isl97671": {},
    "ds3882": {"auto_retry": False, "spread_percent": 3, "power_down_in_sleep": True},
    "lt1786f": {},
    "ktz8866": {"follows": "isl97671"},
}
LEADER, FOLLOWER = "isl97671", "ktz8866"
chips = st.sampled_from(CHIPS)
fades = st.sampled_from([0, 0, 120, 2000])


@cache
def light_without_faults(chip, limit, level):
    rig = Rig(chip, max_output=limit, **OWN_KEYS[chip])
    rig.drive(level)
    return rig.chip.light


class UnreliableBus(TimedBus):
    """Refuses or loses single transfers, also in the middle of a sequence."""

    transfer_s = 0.001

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

    @initialize(limit=st.sampled_from([20, 50, 100]))
    def start(self, limit):
        self.limit = limit
        self.settings = {c: settings_for(c, c, max_output=limit, **OWN_KEYS[c]) for c in CHIPS}
        self.world = World(poll_s=POLL_S)
        self.offences, self.wanted, self.asleep = [], {}, False
        self.remembered = dict.fromkeys(CHIPS, 500)
        self.dimmed, self.blank, self.ever_chosen = {}, set(), {chip: {500} for chip in CHIPS}
        self.unanswered = 0
        self.settings[FOLLOWER] = settings_for(FOLLOWER, FOLLOWER, **OWN_KEYS[FOLLOWER])
        self.world.connect(self.settings[FOLLOWER], TimedBus())
        for chip in CHIPS:
            self.plug_in(chip)
        self.world.loop.advance(1)

    def plug_in(self, name):
        bus = UnreliableBus()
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
        self.wanted[name] = [self.remembered[name], True]
        self.dimmed.pop(name, None)
        self.blank.discard(name)
        self.place()

    def place(self):
        self.world.place(*(self.settings[one] for one in (*self.wanted, FOLLOWER)), lost=True)

    def chose(self, chip, level):
        self.wanted[chip][0] = self.remembered[chip] = level
        self.ever_chosen[chip].add(level)
        self.dimmed.pop(chip, None)

    def answered(self, error):
        self.unanswered -= 1

    def request(self, chip):
        """The backlight, if a client could see it."""
        light = self.world.fleet.backlights.get(chip)
        self.unanswered += bool(light)
        return light

    @rule(chip=chips, level=st.integers(0, 1000) | st.sampled_from([0, 5, 1000]), fade=fades)
    def set_level(self, chip, level, fade):
        if light := self.request(chip):
            light.set_level(level, fade, self.answered)
            self.chose(chip, level)

    @rule(chip=chips, level=st.integers(0, 1000) | st.none(), fade=fades)
    def dim_or_undim(self, chip, level, fade):
        if light := self.request(chip):
            light.override(None if level is None else Temporary(level), fade, self.answered)
            self.dimmed[chip] = level

    @rule(chip=chips, level=st.integers(0, 1000), temporary=st.integers(0, 1000), fade=fades)
    def set_both_levels(self, chip, level, temporary, fade):
        if light := self.request(chip):
            light.set_level(level, fade, self.answered, Temporary(temporary))
            self.chose(chip, level)
            self.dimmed[chip] = temporary

    @rule(chip=chips, blank=st.booleans())
    def blank_or_unblank(self, chip, blank):
        if light := self.world.fleet.backlights.get(chip):
            light.set_blanked(blank, certain=blank)
            (self.blank.add if blank else self.blank.discard)(chip)

    @rule(chip=chips, steps=st.integers(-3, 3), fade=fades)
    def step(self, chip, steps, fade):
        if light := self.request(chip):
            in_slow_fade = not light.settled and self.dimmed.get(chip) is None
            base = light.actual if in_slow_fade else self.wanted[chip][0]
            light.set_level(light.stepped(steps), fade, self.answered)
            self.chose(chip, min(max(base + 50 * steps, 0), 1000))

    @rule(chip=chips, on=st.booleans(), fade=fades)
    def set_power(self, chip, on, fade):
        if light := self.request(chip):
            light.set_power(on, self.answered, fade)
            self.wanted[chip][1] = on
            self.blank -= {chip} if on else set()

    @rule()
    def sleep_or_wake(self):
        self.asleep = not self.asleep
        if self.asleep:
            self.unanswered += 1
            self.world.fleet.sleep(self.answered)
        else:
            self.world.fleet.wake()

    @rule(chip=chips)
    def unplug_or_replug(self, chip):
        if self.wanted.pop(chip, None):
            self.world.buses[chip].standing = "refuse"
            self.world.buses[chip].script.clear()
            self.place()
        else:
            self.plug_in(chip)

    @rule(chip=chips)
    def reset(self, chip):
        self.world.chips[chip].reset()

    @rule(
        chip=chips,
        fates=st.lists(st.sampled_from(["ok", "drop", "refuse"]), max_size=6),
        after=st.integers(0, 30),
    )
    def glitch(self, chip, fates, after):
        self.world.buses[chip].script.extend(["ok"] * after + fates)

    @rule(chip=chips, fate=st.sampled_from(["ok", "drop", "refuse"]), stalled=st.booleans())
    def break_bus(self, chip, fate, stalled):
        if chip in self.wanted:
            self.world.buses[chip].standing, self.world.buses[chip].stalled = fate, stalled

    @rule(seconds=st.sampled_from([0, 0.002, 0.05, 1, 6]))
    def wait(self, seconds):
        self.world.loop.advance(seconds)

    @precondition(lambda self: not self.asleep)
    @rule()
    def faults_stop(self):
        for name in self.wanted:
            bus = self.world.buses[name]
            bus.standing, bus.stalled = "ok", False
            bus.script.clear()
        self.world.loop.advance(POLL_S + 0.6)  # a fake stall ends within half a second
        for name, (level, on) in self.wanted.items():
            assert (self.world[name].level, self.world[name].powered) == (level, on)
            shown = level if self.dimmed.get(name) is None else self.dimmed[name]
            lit = on and name not in self.blank
            assert self.world.chips[name].light == lit * light_without_faults(
                name, self.limit, shown
            )
            if name == LEADER:
                expected = lit * light_without_faults(FOLLOWER, 100, shown)
                assert self.world.chips[FOLLOWER].light == expected
        assert LEADER in self.wanted or self.world.chips[FOLLOWER].light > 0
        assert self.unanswered == 0

    @invariant()
    def nothing_is_too_bright_or_forbidden_and_no_dimming_is_saved(self):
        Backlights.steps += 1
        assert self.offences == []
        assert [chip.violations for chip in self.world.chips.values()] == [[]] * len(OWN_KEYS)
        for name, record in self.world.fleet.state.records.items():
            assert name == FOLLOWER or record.level in self.ever_chosen[name]
        assert self.world.chips["ds3882"].eeprom_writes == 0


TestBacklights = Backlights.TestCase
TestBacklights.settings = settings(max_examples=60, stateful_step_count=80)
