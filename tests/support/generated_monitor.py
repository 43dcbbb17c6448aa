"""A simulated monitor that is put together from independent traits."""

import math
from typing import NamedTuple

from hypothesis import strategies as st

from bridge.sim.monitor import QUIET_S, SimulatedMonitor


class Traits(NamedTuple):
    """Values are in percent of its maximum. The defaults make a monitor that behaves."""

    maximum: int = 100
    # How it takes a Set
    rounds_down_to: int = 0
    rounds_to: int = 0
    floor: int = 0
    top: int = 100
    gain: float = 1  # it shows this share of what it is sent
    ramps_per_s: float = math.inf
    delay_s: float = 0
    loses_every: int = 0  # every second or third Set
    busy_s: float = 0  # it acknowledges nothing for so long afterwards
    restarts_s: float = 0  # it loses the Set, and leaves its connector for so long
    # What it reads
    always_reads: int | None = None
    stale_s: float = 0  # it reads what it showed so long ago
    # What it stores
    stores_after_s: float = 0
    power_up: int | None = None
    # How it wakes: for so many seconds
    deaf_s: float = 0
    drops_sets_s: float = 0
    reads_zero_s: float = 0
    unsupported_s: float = 0
    glides_up_s: float = 0  # from 0 to its value


_NUMBERS = {
    "maximum": st.sampled_from([50, 255, 500]),
    "rounds_down_to": st.sampled_from([2, 5, 10]),
    "rounds_to": st.sampled_from([2, 5, 10]),
    "floor": st.integers(1, 20),
    "top": st.integers(80, 99),
    "gain": st.sampled_from([0.85, 0.95]),
    "ramps_per_s": st.sampled_from([8, 10, 20, 50]),
    "delay_s": st.sampled_from([0.5, 2, 6, 10]),
    "loses_every": st.sampled_from([2, 3]),
    "busy_s": st.sampled_from([0.3, 2, 5, 20]),
    "restarts_s": st.sampled_from([1, 3, 200]),
    "always_reads": st.sampled_from([50, 100]),
    "stale_s": st.sampled_from([1, 2]),
    "stores_after_s": st.sampled_from([2, 5, 30]),
    "power_up": st.integers(45, 100),
    "deaf_s": st.sampled_from([1, 4, 70]),
    "drops_sets_s": st.sampled_from([1, 4, 20]),
    "reads_zero_s": st.sampled_from([1, 2.5]),
    "unsupported_s": st.sampled_from([1, 10]),
    "glides_up_s": st.sampled_from([1, 5]),
}


@st.composite
def traits(draw):
    names = draw(st.lists(st.sampled_from(sorted(_NUMBERS)), max_size=4, unique=True))
    return Traits(**{name: draw(_NUMBERS[name]) for name in names})


class Move(NamedTuple):
    starts: float
    origin: float
    target: int
    per_s: float

    def at(self, now):
        if self.per_s == math.inf:
            return self.target
        reach = (now - self.starts) * self.per_s
        return min(max(self.target, self.origin - reach), self.origin + reach)


class GeneratedMonitor(SimulatedMonitor):
    def __init__(self, traits, percent, clock, leave):
        """`leave` is called with the seconds for which it drops off its connector."""
        super().__init__(maximum=traits.maximum)
        self.traits = traits
        self.locked = False  # it acknowledges each Set, and does nothing
        self.unsupported = False
        self.heard = []  # the value of each Set
        self.restarts = 0
        self._clock = clock
        self._leave = leave
        self._woke_at = -math.inf
        self._moves = []
        self._stores = []  # when each value is stored, and the value
        self._start_at(self.code_of(percent), -math.inf)

    def code_of(self, percent):
        return round(percent * self.maximum / 100)

    def makes_of(self, code):
        """Where it comes to rest after a Set."""
        traits = self.traits
        percent = code * traits.gain * 100 / self.maximum
        if traits.rounds_down_to:
            percent -= (percent + 1e-9) % traits.rounds_down_to
        if traits.rounds_to:
            percent = round(percent / traits.rounds_to) * traits.rounds_to
        return self.code_of(min(max(percent, traits.floor), traits.top))

    def shown(self, now):
        begun = [move for move in self._moves if move.starts <= now]
        return round(begun[-1].at(now)) if begun else round(self._moves[0].origin)

    @property
    def percent(self):
        return 100 * self.shown(self._clock()) / self.maximum

    def press_buttons(self, percent):
        self._start_at(self.code_of(percent), self._clock())

    def change_maximum(self, maximum, code):
        self.maximum = maximum
        self._start_at(code, self._clock())

    def sleep(self):
        """What it has not stored yet is lost."""
        now = self._clock()
        stored = [value for when, value in self._stores if when <= now]
        self._start_at(stored[-1], -math.inf)

    def wake(self):
        now = self._clock()
        traits = self.traits
        self._woke_at = now
        self.asleep_until = now + traits.deaf_s
        code = self._moves[-1].target if traits.power_up is None else self.code_of(traits.power_up)
        self._start_at(code, -math.inf)
        if traits.glides_up_s:
            self._moves = [Move(now, 0, code, code / traits.glides_up_s)]

    def _start_at(self, code, stored_at):
        self._moves = [Move(self._clock(), code, code, math.inf)]
        self._stores = [(stored_at, code)]

    def _begin_transfer(self, now, deaf):
        traits = self.traits
        self._now = now
        self.value = self.shown(now - traits.stale_s)
        if traits.always_reads is not None:
            self.value = self.code_of(traits.always_reads)
        if now - self._woke_at < traits.reads_zero_s:
            self.value = 0
        return super()._begin_transfer(now, deaf)

    def _reply(self, code):
        waking = self._now - self._woke_at < self.traits.unsupported_s
        return super()._reply(0x00 if waking or self.unsupported else code)

    def _set(self, value, now):
        traits = self.traits
        self.sets += 1
        self.heard.append(value)
        self._ready = now + QUIET_S
        self.asleep_until = now + traits.busy_s
        if value > self.maximum:
            self.violations.append(f"{value} is over the maximum")
        if traits.restarts_s:
            self.restarts += 1
            self._leave(traits.restarts_s)
            return
        unlucky = traits.loses_every and self.sets % traits.loses_every == 0
        if self.locked or unlucky or now - self._woke_at < traits.drops_sets_s:
            return
        starts = now + traits.delay_s
        per_s = traits.ramps_per_s * self.maximum / 100
        self._moves.append(Move(starts, self.shown(starts), self.makes_of(value), per_s))
        self._stores.append((starts + traits.stores_after_s, self.makes_of(value)))
