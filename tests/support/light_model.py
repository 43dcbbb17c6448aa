"""What the light may show, from the rule in docs/configuration.md alone.

It shares no code with the service. The rule does not say which way a part takes that is fading out
while the light beneath it changes, so the model gives a span, which is mostly a single value.
"""

import math
from typing import NamedTuple

from bridge.features.idleness.keys import IdleKeys

IDLE = "idleness"
LONGEST_HUMAN_FADE_MS = 10_000


class Span(NamedTuple):
    low: float
    high: float

    def holds(self, value, margin=2):
        return self.low - margin < value < self.high + margin


def exactly(value):
    return Span(value, value)


def lowest(spans):
    return Span(min(span.low for span in spans), min(span.high for span in spans))


def hull(spans):
    return Span(min(span.low for span in spans), max(span.high for span in spans))


class Ramp:
    """A part that moves in a straight line. A `leaving` one is gone at its end."""

    def __init__(self, start, end, now=0.0, ms=0, leaving=False):
        self.start = start
        self.end = end
        self.leaving = leaving
        self.begins = now
        self.ends = now + ms / 1000 if leaving or start != end else now
        self.straight = True

    @property
    def target(self):
        return self.end.low

    def __call__(self, now):
        if now >= self.ends:
            return self.end
        if now <= self.begins:
            return self.start
        if not self.straight:
            return hull([self.start, self.end])
        share = (now - self.begins) / (self.ends - self.begins)
        return Span(*(a + (b - a) * share for a, b in zip(self.start, self.end, strict=True)))

    def slow(self, now):
        return now < self.ends and self.ends - self.begins > 1.0001


def steady(level):
    return Ramp(exactly(level), exactly(level))


def there(ramp, now):
    return ramp is not None and not (ramp.leaving and now >= ramp.ends)


class Model:
    def __init__(self, level, settings):
        self.settings = settings
        self.level = steady(level)
        self.override = None
        self.switch = None  # a faded `on` or `off`
        self.dims = {}  # by owner
        self.on = True
        self.blanked = False
        self.asleep = False
        self.idle_dark = False
        self.idle_dimmed = False
        self.woken = False
        self.used_at = math.inf  # until it has appeared
        self.input_at = math.inf

    # The rule

    def ramps(self):
        return filter(None, (self.level, self.override, self.switch, *self.dims.values()))

    def undimmed(self, now):
        return (self.override if there(self.override, now) else self.level)(now)

    def beneath_the_switch(self, now):
        dims = [dim(now) for dim in self.dims.values() if there(dim, now)]
        return lowest([self.undimmed(now), *dims])

    def if_lit(self, now):
        if there(self.switch, now):
            return lowest([self.beneath_the_switch(now), self.switch(now)])
        return self.beneath_the_switch(now)

    def shows(self, now, blanked=None):
        """A span of levels, or None for dark. `blanked` is for a follower with its own display."""
        if blanked is None:
            blanked = self.blanked
        off = not (self.on or there(self.switch, now)) or (self.at_zero and now >= self.level.ends)
        if blanked or self.asleep or self.idle_dark or (off and not self.woken):
            return None
        return self.if_lit(now)

    @property
    def at_zero(self):
        return self.settings.off_at_zero and self.level.target == 0

    @property
    def powered(self):
        return self.on and not self.at_zero

    @property
    def idle_keys(self):
        return self.settings.features.of(IdleKeys)

    @property
    def overridden(self):
        return any(ramp and not ramp.leaving for ramp in (self.override, *self.dims.values()))

    def counts_from(self, now):
        if self.overridden:
            return self.level(now) if self.level.slow(now) else self.level.end
        if any(ramp.slow(now) for ramp in self.ramps()):
            return self.if_lit(now)
        return self.level.end

    # Requests

    def set(self, now, level, ms, override=None):
        is_scripts = ms > LONGEST_HUMAN_FADE_MS
        idle_dim = self.dims.pop(IDLE, None) if is_scripts else None
        seen = self.if_lit(now) if self.on else self.beneath_the_switch(now)
        if self.on and self.idle_dark and not is_scripts:
            seen = exactly(0)
        self.dims = {IDLE: idle_dim} if idle_dim else {}
        self.override = None
        if not is_scripts:
            self.use(now)
        if self.at_zero and level > 0:
            self.on = True
        if self.on:
            self.switch = None
        if override is not None:
            self.override = Ramp(seen, exactly(override), now, ms)
            seen = self.level(now)
        self.set_level_alone(now, seen, level, ms)

    def set_level_alone(self, now, start, level, ms):
        self.level = Ramp(start, exactly(level), now, ms)
        self.light_beneath_changed(now)

    def set_override(self, now, level, ms):
        self.override = Ramp(self.undimmed(now), exactly(level), now, ms)
        self.light_beneath_changed(now)

    def end_override(self, now, ms):
        if there(self.override, now):
            end = self.level(now + ms / 1000)
            self.override = Ramp(self.override(now), end, now, ms, leaving=True)
            self.light_beneath_changed(now)

    def dim(self, now, owner, level, ms):
        first = self.dims.get(owner)
        if not first or first.leaving or level <= first.target:
            start = Span(*(max(bound, level) for bound in self.beneath_the_switch(now)))
            self.dims[owner] = Ramp(start, exactly(level), now, ms)
        else:  # it only lowers the first, whose fade goes on
            first.start = lowest([first(now), exactly(level)])
            first.begins = now

    def undim(self, now, owner, ms):
        if there(self.dims.get(owner), now):
            self.dims[owner] = self.rising(now, self.dims[owner](now), ms)

    def power(self, now, on, ms):
        seen = self.shows(now)
        held_down = there(self.switch, now) or (IDLE in self.dims and not self.dims[IDLE].leaving)
        self.switch = None
        self.on = on
        self.woken = False
        if on:
            self.blanked = False
            self.use(now)
            if self.at_zero:
                self.set_level_alone(now, seen or exactly(0), 1, ms)
            if held_down or not seen:
                self.switch = self.rising(now, seen or exactly(0), ms)
        elif seen:
            self.switch = Ramp(seen, exactly(0), now, ms, leaving=True)

    def set_display(self, now, blanked, asleep):
        was_off = self.blanked or self.asleep
        self.blanked = blanked
        self.asleep = asleep
        if was_off and not (blanked or asleep):
            self.use(now)

    def restart(self, now):
        if not self.level.slow(now):
            self.level = steady(self.level.target)
        if not (self.on and self.switch and self.switch.slow(now)):
            self.switch = None
        self.dims = {}
        self.override = None
        self.on = True
        self.blanked = False
        self.woken = False
        self.use(math.inf)
        self.light_beneath_changed(now)

    def rising(self, now, start, ms):
        return Ramp(start, self.undimmed(now + ms / 1000), now, ms, leaving=True)

    def light_beneath_changed(self, now):
        """What is fading out must now join another light, by any way between the two."""
        rising_on = self.switch if self.on else None
        for ramp in (self.override, *self.dims.values(), rising_on):
            if there(ramp, now) and ramp.leaving and self.undimmed(ramp.ends) != ramp.end:
                ramp.end = hull([ramp.end, self.undimmed(ramp.ends)])
                ramp.straight = False

    # Idleness

    def use(self, now):
        self.dims.pop(IDLE, None)
        self.idle_dark = False
        self.idle_dimmed = False
        self.used_at = now

    def touch(self, now):
        self.use(now)
        self.input_at = now
        if self.idle_keys.wake_s and not self.powered and not self.woken:
            self.woken = True
            self.switch = None

    def pass_time(self, now):
        """Returns the causes of what has fallen due."""
        causes = []
        dim_at = self.used_at + (self.idle_keys.idle_dim_s or math.inf)
        if now >= dim_at and not self.idle_dimmed:
            self.idle_dimmed = True
            self.dim(dim_at, IDLE, 10 * self.idle_keys.idle_level, 1000)
            causes.append(f"idle for {self.idle_keys.idle_dim_s:g} s")
        if self.woken and now >= self.input_at + self.idle_keys.wake_s:
            self.woken = False
            causes.append(f"no input for {self.idle_keys.wake_s:g} s")
        if now >= self.used_at + (self.idle_keys.idle_off_s or math.inf) and not self.idle_dark:
            self.idle_dark = True
            self.woken = False
            causes.append(f"idle for {self.idle_keys.idle_off_s:g} s")
        return causes
