"""When a backlight is idle or woken. Each is one more part of the rule for what the light shows."""

import asyncio
import math
from collections.abc import Callable
from functools import partial

from bridge import levels
from bridge.core.fleet import Fleet
from bridge.core.light.backlight import Backlight
from bridge.core.light.rule import SWITCH
from bridge.idleness.inputs import Input, Inputs
from bridge.names import IDLE

DIM = "dim", IDLE
DIM_MS = 1000
RELEASE_S = 0.5  # so long after `off`, input is only the release of the key that asked for it
HEAD_START_S = 0.02
NO_INPUT = "idleness does not darken it, since no input could reach us to wake it"


class _Timer:
    def __init__(self, backlight: Backlight, now: float) -> None:
        self.backlight = backlight
        self.used_at = self.input_at = now
        self.off_at = -math.inf
        self.dimmed = False
        self.was_powered, self.was_hidden = backlight.powered, backlight.display_off

    @property
    def dark(self) -> bool:
        return IDLE in self.backlight.parts.dark

    @property
    def wakeable(self) -> bool:
        light = self.backlight
        return bool(light.settings.wake_s) and not (light.powered or light.parts.woken)

    @property
    def lights_at_a_touch(self) -> bool:
        light = self.backlight
        lights = self.wakeable or (self.dark and light.powered)
        return lights and not (light.display_off or light.link.failure)

    def deadlines(self) -> tuple[float, float, float]:
        """For dimming, for going dark, and for the end of being woken."""
        settings, woken = self.backlight.settings, self.backlight.parts.woken
        return (
            self.used_at + (settings.idle_dim_s or math.inf),
            self.used_at + (settings.idle_off_s or math.inf),
            self.input_at + settings.wake_s if woken else math.inf,
        )

    def use(self, now: float) -> bool:
        """Ends idleness. Returns whether the parts have changed, and need a push."""
        parts, dark = self.backlight.parts, self.dark
        self.used_at, self.dimmed, parts.dark = now, False, parts.dark - {IDLE}
        return bool(parts.fades.pop(DIM, None)) or dark

    def take(self, kind: Input, now: float) -> bool:
        """Returns whether that changed the light."""
        light, changed, self.input_at = self.backlight, self.use(now), now
        late = kind is Input.OTHER and now - self.off_at >= RELEASE_S
        if self.wakeable and (kind is Input.NEW_TOUCH or late):
            light.parts.woken = changed = True
            light.parts.fades.pop(SWITCH, None)
        if changed:
            light.link.hurry()
            light.push()
        return changed

    def notice(self, now: float) -> None:
        """A display or a machine that wakes is about to be looked at."""
        light = self.backlight
        if self.was_powered and not light.powered:
            self.off_at = now
        woke = self.was_hidden and not light.display_off
        self.was_powered, self.was_hidden = light.powered, light.display_off
        if woke and self.use(now):
            light.push()

    def dim(self) -> None:
        settings = self.backlight.settings
        if self.dimmed:  # still, after a monitor has been read
            level = levels.from_percent(settings.idle_level, settings.max_brightness)
            self.backlight.dim(level, DIM_MS, owner=IDLE)

    def end_waking(self) -> None:
        self.backlight.parts.woken = False
        self.backlight.push()


class Idleness:
    """Without `hardware`, only `take` tells it of input."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        fleet: Fleet,
        hardware: bool,
        new_inputs: Callable[..., Inputs] = Inputs,
    ) -> None:
        self._loop = loop
        self._hardware = hardware
        self._inputs = new_inputs(loop, self.take)
        self._timers: dict[Backlight, _Timer] = {}
        self._alarm: asyncio.TimerHandle | None = None
        self._due = math.inf
        self._reviewing = self._could_wake = False
        for backlight in list(fleet.backlights.values()):
            self.changed(backlight)

    def note(self, backlight: Backlight) -> str:
        unable = backlight.settings.idle_off_s and not self._may_darken(backlight)
        return NO_INPUT if unable else ""

    def take(self, kind: Input | None) -> None:
        lit = [timer.take(kind, self._loop.time()) for timer in list(self._timers.values()) if kind]
        if any(lit):  # on one CPU, reviewing now would hold up the write
            self._loop.call_later(HEAD_START_S, self._review)
        else:
            self._review()

    def rescan(self) -> None:
        self._inputs.rescan(self._hardware and bool(self._timers))
        self._review()

    def added(self, backlight: Backlight) -> None:
        self.changed(backlight)

    def changed(self, backlight: Backlight) -> None:
        timer = self._timers.get(backlight)
        if backlight.settings.idles and not timer:
            timer = self._timers[backlight] = _Timer(backlight, self._loop.time())
            backlight.on_request = partial(self._requested, timer)
            self.rescan()
        elif timer and not backlight.settings.idles:
            self.removed(backlight)
            timer.use(0)
            timer.end_waking()
        elif timer:
            self._review()

    def removed(self, backlight: Backlight) -> None:
        if self._timers.pop(backlight, None):
            backlight.on_request = lambda: None
            self.rescan()

    def close(self) -> None:
        self._hardware = False
        for backlight in list(self._timers):
            self.removed(backlight)

    def _requested(self, timer: _Timer) -> None:
        timer.use(self._loop.time())

    def _may_darken(self, backlight: Backlight) -> bool:
        return backlight.settings.force or self._inputs.can_wake

    def _ring(self) -> None:
        self._alarm, self._due = None, math.inf
        self._inputs.look()
        self._review()

    def _review(self) -> None:
        if self._reviewing:  # each change that we make is announced to us too
            return
        self._reviewing, now = True, self._loop.time()
        try:
            for timer in list(self._timers.values()):
                timer.notice(now)
                self._advance(timer, now)
            self._expect()
            for timer in list(self._timers.values()):
                if timer.dark and not self._may_darken(timer.backlight):
                    timer.backlight.darken(IDLE, False)
                    self._expect()
            if self._could_wake != self._inputs.can_wake:  # which changes the note
                self._could_wake = self._inputs.can_wake
                for backlight in list(self._timers):
                    backlight.changed()
        finally:
            self._reviewing = False
        deadlines = (when for timer in self._timers.values() for when in timer.deadlines())
        if (due := min((when for when in deadlines if when > now), default=math.inf)) != self._due:
            if self._alarm:
                self._alarm.cancel()
            wait_s, self._due = due - now + 0.001, due
            self._alarm = self._loop.call_later(wait_s, self._ring) if due < math.inf else None

    def _advance(self, timer: _Timer, now: float) -> None:
        light, (dim_at, dark_at, unwoken_at) = timer.backlight, timer.deadlines()
        if (timer.dimmed and now < dim_at) or (timer.dark and now < dark_at):  # after a reload
            timer.use(timer.used_at)
            light.push()
        if now >= dim_at and not timer.dimmed:
            timer.dimmed = True
            light.link.in_turn(timer.dim, reads_level=True)
        if now >= dark_at and not timer.dark and self._may_darken(light):
            light.parts.woken, light.parts.dark = False, light.parts.dark | {IDLE}
            self._expect()  # only a grab shows that another program holds one
            light.darken(IDLE, timer.dark and self._may_darken(light))
        if now >= unwoken_at and light.parts.woken:
            timer.end_waking()

    def _expect(self) -> None:
        timers = self._timers.values()
        eager = any(timer.dimmed or timer.dark or timer.wakeable for timer in timers)
        self._inputs.expect(eager, any(timer.lights_at_a_touch for timer in timers))
