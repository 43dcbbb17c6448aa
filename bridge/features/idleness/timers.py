"""Dims and darkens a backlight that nobody uses, and lights it again at input."""

import asyncio
import math
from collections.abc import Callable, Collection
from functools import partial

from bridge.common import levels
from bridge.common.names import FIRST_SEAT
from bridge.common.timer import Timer
from bridge.features.idleness.inputs import Input, Inputs
from bridge.features.idleness.keys import IdleKeys, idles_without_input
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet
from bridge.light.request import (
    AnyChange,
    Author,
    Dim,
    EndIdleness,
    Request,
    SetIdleDark,
    SetWoken,
)
from bridge.light.rule import IDLE_DIM

DIM_MS = 1000
RELEASE_S = 0.5  # so long after `off`, input is only the release of the key that asked for it
HEAD_START_S = 0.02
NO_INPUT = "idleness does not darken it, since no input could reach us to wake it"
GRABBED = "idleness does not darken it, and input may not wake it: another program has grabbed "
LAST_WOKEN = "last woken by "

_KEY_UP_WAIT_S = 1.0  # a deadline waits so long, a few times, while a key is down
_MOST_KEY_UP_WAITS = 3


def _keys(backlight: Backlight) -> IdleKeys:
    return backlight.settings.features.of(IdleKeys)


def _submit(backlight: Backlight, change: AnyChange, cause: str, fade_ms: int = 0) -> None:
    backlight.submit(Request(change, Author.SERVICE, cause, fade_ms))


class _Seat:
    """One seat's input devices, and the backlights that those keep lit."""

    def __init__(self, name: str, inputs: Inputs) -> None:
        self.name = name
        self.inputs = inputs
        self.timers: dict[Backlight, _Deadlines] = {}
        self.awaiting_input: set[_Deadlines] = set()
        self.awaiting_touch: set[_Deadlines] = set()
        self._announced: tuple[bool, str | None] = False, None  # what the notes depend on

    def tell_inputs(self) -> None:
        self.inputs.expect(bool(self.awaiting_input), bool(self.awaiting_touch))

    def announce_notes(self) -> None:
        facts = self.inputs.can_wake, self.inputs.hidden_device
        if facts != self._announced:
            self._announced = facts
            for backlight in list(self.timers):
                backlight.changed()


class _Deadlines:
    """One backlight's deadlines."""

    def __init__(self, backlight: Backlight, seat: _Seat, loop: asyncio.AbstractEventLoop) -> None:
        self.backlight = backlight
        self.seat = seat
        self.used_at = loop.time()  # input or a request
        self.input_at = loop.time()
        self.dimmed = False  # once in each idle spell, so that `undim` lasts
        self.inhibited = False
        self.woken_by = ""
        self.key_up_waits = 0
        self._loop = loop
        self._off_at = -math.inf
        self._was_powered = backlight.powered
        self._alarm = Timer(loop)
        self._alarm_at = math.inf

    @property
    def dim_at(self) -> float:
        return self._after(_keys(self.backlight).idle_dim_s)

    @property
    def dark_at(self) -> float:
        return self._after(_keys(self.backlight).idle_off_s)

    @property
    def off_again_at(self) -> float:
        backlight = self.backlight
        runs = backlight.woken and not self.inhibited
        return self.input_at + _keys(backlight).wake_s if runs else math.inf

    @property
    def wakeable(self) -> bool:
        """Whether the light is switched off, and input would light it for a while."""
        backlight = self.backlight
        return bool(_keys(backlight).wake_s) and not (backlight.powered or backlight.woken)

    @property
    def may_darken(self) -> bool:
        return idles_without_input(self.backlight.settings) or self.seat.inputs.can_wake

    @property
    def awaits_input(self) -> bool:
        return self.dimmed or self.backlight.dark_from_idleness or self.wakeable

    @property
    def lights_at_a_touch(self) -> bool:
        """Whether the light is dark now, and a touch would light it."""
        backlight = self.backlight
        may_stay_lit = backlight.link.failure and not backlight.in_standby
        if backlight.lit_now or backlight.display_off or may_stay_lit:
            return False
        return self.wakeable or (backlight.dark_from_idleness and backlight.powered)

    def restart(self) -> None:
        self.used_at = self._loop.time()
        self.dimmed = False
        self.key_up_waits = 0

    def take_input(self, kind: Input, device: str) -> bool:
        """End idleness, and wake a panel that is off. Returns whether the light has changed."""
        self.input_at = self._loop.time()
        cause = f"input from {device}" if device else "input"
        deliberate = kind is Input.OTHER and self.input_at - self._off_at >= RELEASE_S
        wakes = self.wakeable and (kind is Input.NEW_TOUCH or deliberate)
        changed = wakes or self.backlight.idle
        if wakes:
            _submit(self.backlight, SetWoken(True), cause)
        _submit(self.backlight, EndIdleness(), cause)
        if changed:
            self.woken_by = device
        return changed

    def notice_switch(self) -> bool:
        """Track the switch, and return whether the light has just been switched off."""
        switched_off = self._was_powered and not self.backlight.powered
        self._was_powered = self.backlight.powered
        if switched_off:
            self._off_at = self._loop.time()
        return switched_off

    # Each of these three looks again, since input may have come while a monitor was being read.

    def darken(self) -> None:
        if self._loop.time() >= self.dark_at:
            cause = f"idle for {_keys(self.backlight).idle_off_s:g} s"
            _submit(self.backlight, SetIdleDark(True), cause)

    def switch_off_again(self) -> None:
        if self._loop.time() >= self.off_again_at:
            cause = f"no input for {_keys(self.backlight).wake_s:g} s"
            _submit(self.backlight, SetWoken(False), cause)

    def dim(self) -> None:
        if not self.dimmed:
            return
        keys = _keys(self.backlight)
        level = levels.from_percent(keys.idle_level, self.backlight.settings.max_brightness)
        cause = f"idle for {keys.idle_dim_s:g} s"
        _submit(self.backlight, Dim(level, IDLE_DIM.owner), cause, DIM_MS)

    def next_deadline(self) -> float:
        now = self._loop.time()
        deadlines = [self.dim_at, self.dark_at, self.off_again_at]
        if self.wakeable:  # the grab begins when a faded `off` ends
            deadlines.append(now + self.backlight.going_off_s)
        if self.key_up_waits:
            deadlines.append(now + _KEY_UP_WAIT_S)
        return min((when for when in deadlines if when > now), default=math.inf)

    def set_alarm(self, when: float, ring: Callable[["_Deadlines"], None]) -> None:
        """Call `ring` by this time. An earlier alarm stays, so requests cost no timers."""
        if self._alarm_at <= when < math.inf:
            return
        self._alarm.cancel()
        self._alarm_at = when
        if when < math.inf:
            self._alarm.start(when - self._loop.time() + 0.001, partial(self._ring, ring))

    def _after(self, idle_s: float) -> float:
        return self.used_at + idle_s if idle_s and not self.inhibited else math.inf

    def _ring(self, ring: Callable[["_Deadlines"], None]) -> None:
        self._alarm_at = math.inf
        ring(self)


class Idleness:
    """Observes the fleet, and keeps a timer for each backlight that has idle keys."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        fleet: Fleet,
        hardware: bool,
        ignored: Callable[[], Collection[str]],
        new_inputs: Callable[..., Inputs] = Inputs,
    ) -> None:
        """Start the timers of the fleet's backlights.

        Without `hardware`, only `take` tells it of input. `ignored` gives `idle_ignore`.
        """
        self._loop = loop
        self._hardware = hardware
        self._ignored = ignored
        self._new_inputs = new_inputs
        self._seats: dict[str, _Seat] = {}
        self._timers: dict[Backlight, _Deadlines] = {}
        self._watched: set[Backlight] = set()  # these have a timer even without idle keys
        self._inhibited = False
        self._reviewing: set[_Deadlines] = set()
        for backlight in list(fleet.backlights.values()):
            self.changed(backlight)

    def note(self, backlight: Backlight) -> str:
        """Return what `status` should say of this backlight's idleness, if anything."""
        timer = self._timers.get(backlight)
        if not timer:
            return ""
        if timer.inhibited and _keys(backlight).in_use:
            return "it does not idle while a program holds an idle inhibitor"
        hidden = timer.seat.inputs.hidden_device
        if hidden and not idles_without_input(backlight.settings):
            return GRABBED + hidden
        if _keys(backlight).idle_off_s and not timer.may_darken:
            return NO_INPUT
        return LAST_WOKEN + timer.woken_by if timer.woken_by else ""

    def take(self, kind: Input | None, seat: str = FIRST_SEAT) -> None:
        """Handle input at a seat. None means that its devices have changed."""
        lit_any = False
        for timer in list(self._seat(seat).timers.values()):
            if kind and timer.take_input(kind, timer.seat.inputs.last_device):
                lit_any = True
        if lit_any:  # on one CPU, reviewing now would hold up the write
            self._loop.call_later(HEAD_START_S, self._review_all)
        else:
            self._review_all()

    def inhibit(self, inhibited: bool) -> None:
        """Stop the idle timers, and end idleness; or start the timers afresh."""
        if inhibited == self._inhibited:
            return
        self._inhibited = inhibited
        for backlight, timer in list(self._timers.items()):
            timer.inhibited = inhibited
            timer.input_at = self._loop.time()
            _submit(backlight, EndIdleness(), "a program inhibits idleness")
            backlight.changed()
        self._review_all()

    def watch(self, backlight: Backlight, wanted: bool) -> None:
        """Start or stop tracking a backlight's use, for `quiet_s`. The start counts as use."""
        if wanted == (backlight in self._watched):
            return
        if wanted:
            self._watched.add(backlight)
        else:
            self._watched.remove(backlight)
        if wanted or backlight in self._timers:
            self.changed(backlight)

    def quiet_s(self, backlight: Backlight) -> float:
        """Return for how long there has been no input, no request and no inhibitor."""
        timer = self._timers.get(backlight)
        if not timer or timer.inhibited:
            return 0
        timer.seat.inputs.refresh()
        return self._loop.time() - timer.used_at

    def rescan(self) -> None:
        """Look for input devices again."""
        for seat in list(self._seats.values()):
            self._rescan(seat)

    def changed(self, backlight: Backlight) -> None:
        timer = self._timers.get(backlight)
        wanted = _keys(backlight).in_use or backlight in self._watched
        if timer and wanted and timer.seat.name != backlight.seat:
            self._stop_timer(timer)
            self._start_timer(backlight)
        elif timer and wanted:
            self._review(timer)
        elif timer:
            self.removed(backlight)
            cause = "its idle settings were removed"
            _submit(backlight, EndIdleness(), cause)
            if backlight.woken:
                _submit(backlight, SetWoken(False), cause)
        elif wanted:
            self._start_timer(backlight)

    def removed(self, backlight: Backlight) -> None:
        self._watched.discard(backlight)
        if backlight in self._timers:
            self._stop_timer(self._timers[backlight])

    def close(self) -> None:
        """Let go of every device."""
        for backlight in list(self._timers):
            self.removed(backlight)
        self._hardware = False

    def _start_timer(self, backlight: Backlight) -> None:
        seat = self._seat(backlight.seat)
        timer = _Deadlines(backlight, seat, self._loop)
        timer.inhibited = self._inhibited
        self._timers[backlight] = timer
        seat.timers[backlight] = timer
        backlight.on_use = timer.restart
        if len(seat.timers) == 1:
            self._rescan(seat)
        else:
            self._review(timer)

    def _stop_timer(self, timer: _Deadlines) -> None:
        seat = timer.seat
        del self._timers[timer.backlight]
        del seat.timers[timer.backlight]
        timer.backlight.on_use = lambda: None
        timer.set_alarm(math.inf, self._ring)
        seat.awaiting_input.discard(timer)
        seat.awaiting_touch.discard(timer)
        if seat.timers:
            seat.tell_inputs()
        else:
            self._rescan(seat)

    def _seat(self, name: str) -> _Seat:
        if name not in self._seats:
            inputs = self._new_inputs(self._loop, partial(self.take, seat=name))
            self._seats[name] = _Seat(name, inputs)
        return self._seats[name]

    def _rescan(self, seat: _Seat) -> None:
        seat.inputs.rescan(self._hardware and bool(seat.timers), self._ignored(), seat.name)
        self._review_all()
        seat.tell_inputs()

    def _ring(self, timer: _Deadlines) -> None:
        timer.seat.inputs.refresh()
        self._review(timer, rung=True)

    def _review_all(self) -> None:
        for timer in list(self._timers.values()):
            self._review(timer)

    def _review(self, timer: _Deadlines, rung: bool = False) -> None:
        """Do what is due for one backlight, and set its next alarm."""
        backlight = timer.backlight
        if timer in self._reviewing or backlight not in self._timers:
            return  # each change that we make is announced to us too
        self._reviewing.add(timer)
        try:
            if timer.notice_switch() and timer.wakeable:
                timer.seat.inputs.probe()  # only for the note, since `off` is the user's wish
            self._undo_what_is_early(timer)
            if rung or not timer.key_up_waits:
                self._do_what_is_due(timer)
            self._update_expectations(timer)
            if backlight.dark_from_idleness and not timer.may_darken:
                _submit(backlight, SetIdleDark(False), "no input could wake it")
                self._update_expectations(timer)
        finally:
            self._reviewing.remove(timer)
        timer.set_alarm(timer.next_deadline(), self._ring)
        timer.seat.announce_notes()

    def _undo_what_is_early(self, timer: _Deadlines) -> None:
        """End an idle dim or darkness that is no longer due, as after a reload."""
        now = self._loop.time()
        dimmed_early = timer.dimmed and now < timer.dim_at
        dark_early = timer.backlight.dark_from_idleness and now < timer.dark_at
        if dimmed_early or dark_early:
            used_at = timer.used_at
            _submit(timer.backlight, EndIdleness(), "its idle times were changed")
            timer.used_at = used_at

    def _do_what_is_due(self, timer: _Deadlines) -> None:
        backlight = timer.backlight
        now = self._loop.time()
        dims = now >= timer.dim_at and not timer.dimmed
        darkens = now >= timer.dark_at and not backlight.dark_from_idleness
        goes_off = now >= timer.off_again_at
        if not (dims or darkens or goes_off) or not self._is_really_idle(timer):
            return
        if dims:
            timer.dimmed = True
            backlight.queue.after_reading(timer.dim)
        if darkens and timer.may_darken:
            backlight.queue.after_reading(timer.darken)
        if goes_off:
            backlight.queue.after_reading(timer.switch_off_again)

    def _is_really_idle(self, timer: _Deadlines) -> bool:
        """Whether nobody is there. It rules out input that another program's grab hides."""
        backlight = timer.backlight
        if idles_without_input(backlight.settings):
            return True
        complete = timer.seat.inputs.probe()
        hidden = timer.seat.inputs.hidden_device
        if hidden:
            timer.input_at = self._loop.time()
            _submit(backlight, EndIdleness(), f"another program has grabbed {hidden}")
            return False
        if not complete and timer.key_up_waits < _MOST_KEY_UP_WAITS:
            timer.key_up_waits += 1
            return False
        timer.key_up_waits = 0
        return True

    def _update_expectations(self, timer: _Deadlines) -> None:
        seat = timer.seat
        _set_membership(seat.awaiting_input, timer, timer.awaits_input)
        _set_membership(seat.awaiting_touch, timer, timer.lights_at_a_touch)
        seat.tell_inputs()


def _set_membership(timers: set[_Deadlines], timer: _Deadlines, member: bool) -> None:
    if member:
        timers.add(timer)
    else:
        timers.discard(timer)
