"""What a brightness key does, and whether we or the graphical session should do it.

We read the keys from evdev without a grab, so a desktop, or a user's own key binding, sees each
press too. If both acted, one press would be two steps. If neither did, the key would be dead.

With no graphical session, we act. Our GNOME extension and Plasma agent tell us whether their
desktop acts, which is a *hint*. For any other session we find out with a *trial*: we hold the press
back for a moment. If a request for a level arrives meanwhile, the session has answered it;
otherwise we step. The session's *habit* is saved, so that later presses need not wait.

A habit can go stale, so trials never stop. After "it acts", a press is held back for longer.
After "it does not", we step at once, and watch for a second step. docs/desktops.md has the rule.
"""

import asyncio
import math
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from bridge.common.bounded import put_newest
from bridge.common.names import FIRST_SEAT
from bridge.keys.presses import Key
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet
from bridge.light.request import (
    AnyChange,
    Author,
    Lift,
    Request,
    SetLevel,
    SetPower,
    next_serial,
)
from bridge.light.rule import Part, PartKind

PATIENCE = 4  # a session that has acted before gets this many times the usual wait
MOST_HABITS = 256

_BRIGHTER = Key.UP, Key.MAX, Key.CYCLE
_UP_OR_DOWN = Key.UP, Key.DOWN
_RELATIVE = Key.UP, Key.DOWN, Key.CYCLE

_Question = str  # does this session act on this key for this backlight?


class AtEnd(Enum):
    """What a key does to a backlight that follows a panel, when the panel is at its end."""

    STOP = auto()  # it stops with the panel, which keeps the two the same distance apart
    STEP = auto()  # we step it, since the desktop cannot


class _Press(NamedTuple):
    """One press or repeat."""

    key: Key
    when: float
    is_repeat: bool
    session: str | None  # the graphical session that may act on it too
    serial: int


class _Trial(NamedTuple):
    """A wait after a key press, to learn whether the desktop session handles the key itself."""

    question: _Question
    key: Key
    held_back: list[Callable[[], None]]  # what we do if it does not; empty if we have acted
    timer: asyncio.TimerHandle
    learns: bool
    seat: str


def _cause(key: Key) -> str:
    return f"brightness-{key.value} key"


def _submit(backlight: Backlight, change: AnyChange, press: _Press, fade_ms: int = 0) -> None:
    backlight.submit(Request(change, Author.PERSON, _cause(press.key), fade_ms, press.serial))


def _undim(backlight: Backlight, press: _Press) -> None:
    if backlight.overridden:
        _submit(backlight, Lift(_not_the_desktops), press, backlight.settings.fade_ms)


def _destination(backlight: Backlight, key: Key) -> int:
    """Return the level that a key leads to."""
    maximum = backlight.settings.max_brightness
    if key is Key.UP or (key is Key.CYCLE and backlight.base < maximum):
        return backlight.stepped(1)
    if key is Key.DOWN:
        return backlight.stepped(-1)
    return maximum if key is Key.MAX else 0


def _not_the_desktops(part: Part) -> bool:
    """Whether a key should end this dim or override.

    A desktop that acts on a key ends its own override, or means it to stay.
    """
    return part.kind is PartKind.DIM or not part.owner


def _near_the_end(backlight: Backlight, key: Key) -> bool:
    """Whether this key would take the light to 0 or to its maximum.

    Desktops keep their own floor, so their silence within a step of an end proves nothing.
    """
    ends = (0, backlight.settings.max_brightness)
    return key in _UP_OR_DOWN and _destination(backlight, key) in ends


def _needs_switching_on(backlight: Backlight) -> bool:
    """Whether the light is dark in a way that a higher level would not end."""
    off_by_level = backlight.settings.off_at_zero and not backlight.level
    return backlight.all_blanked or not (backlight.powered or off_by_level)


class Hotkeys:
    """Applies each press to every backlight that takes keys, unless the session does."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        fleet: Fleet,
        graphical_session: Callable[[str], str | None],
        hint: Callable[[str], bool | None],
        on_step: Callable[[Backlight], None],
        at_end: Callable[[Backlight, bool], AtEnd | None],
    ) -> None:
        """Start with no trial running.

        `hint` tells whether the desktop acts on up and down for a backlight, if that is known.

        `graphical_session` is given a seat. `on_step` is called after each step of ours, so that
        the desktop can show it.
        """
        self.automatic = True  # false: act on every press, whatever the session does
        self.wait_s = 0.7
        self.hint = hint
        self.on_step = on_step
        self._at_end = at_end
        self._loop = loop
        self._fleet = fleet
        self._graphical_session = graphical_session
        self._trials: dict[str, _Trial] = {}
        self._requested_at: dict[str, float] = {}
        self._requested_for_all_at: dict[str, float] = {}  # by seat

    def act(self, key: Key, when: float, repeat: bool, seat: str = FIRST_SEAT) -> bool:
        """Handle a seat's press or repeat. Returns whether a further repeat could move anything."""
        session = self._graphical_session(seat) if self.automatic else None
        press = _Press(key, when, repeat, session, next_serial())
        movable: set[Backlight] = set()

        def act_on(backlight: Backlight) -> None:
            if not self._act_on(backlight, press):
                movable.discard(backlight)

        for backlight in list(self._fleet.backlights.values()):
            if self._lights_a_stranded_follower(backlight, key, seat) and key is Key.TOGGLE:
                continue
            if not backlight.settings.keys or backlight.leader or backlight.seat != seat:
                continue
            movable.add(backlight)
            if key is Key.TOGGLE:
                backlight.queue.in_order(partial(self._toggle, backlight, press))
            else:
                backlight.queue.after_reading(partial(act_on, backlight), steps=key in _RELATIVE)
        return bool(movable)

    def requested(self, backlight: Backlight, level: int, for_all: bool = False) -> None:
        """Note that somebody is about to set this backlight, which may answer a press.

        `for_all` is for our own D-Bus interface: a binding that calls it has chosen its display.
        """
        now = self._loop.time()
        self._requested_at[backlight.name] = now
        if for_all:
            self._requested_for_all_at[backlight.seat] = now
        for name, trial in list(self._trials.items()):
            chose_another = for_all and trial.learns and trial.seat == backlight.seat
            if name != backlight.name and not chose_another:
                continue
            goes_down = level < backlight.published_level
            same_way = level != backlight.published_level and goes_down == (trial.key is Key.DOWN)
            if trial.held_back:
                self._close(name, session_acts=True)
            elif same_way:  # it looks like a second step after ours, so the next press asks again
                self._close(name, session_acts=None)
                self._learn(trial.question, None)

    def _lights_a_stranded_follower(self, backlight: Backlight, key: Key, seat: str) -> bool:
        """Free a follower whose leader is unplugged. Returns whether that has lit it."""
        leader = backlight.leader
        if not leader or not leader.unplugged or backlight.seat != seat:
            return False
        was_dark = not backlight.lit
        if backlight.settings.keys or leader.settings.keys:
            self._fleet.free_from_absent_leader(backlight, _cause(key))
        return was_dark and backlight.lit

    def _toggle(self, backlight: Backlight, press: _Press) -> None:
        on = backlight.toggles_on  # now, since by a monitor's answer this key has ended idleness
        switch = partial(_submit, backlight, SetPower(on), press)

        def act() -> None:
            _undim(backlight, press)
            if press.session is None:
                switch()
            else:
                self._arbitrate(backlight, press, switch)

        backlight.queue.after_reading(act)

    def _act_on(self, backlight: Backlight, press: _Press) -> bool:
        """Handle any key but the toggle. Returns whether it could move this backlight."""
        key = press.key
        if key in _BRIGHTER and _needs_switching_on(backlight):
            _submit(backlight, SetPower(True), press)  # no desktop would
        hint = None
        end = None
        if press.session and key in _UP_OR_DOWN:
            hint = self.hint(backlight.name)
            end = self._at_end(backlight, key is Key.UP)
        ours = press.session is None or hint is False or end is AtEnd.STEP
        if not ours:
            _undim(backlight, press)
        arrived = _destination(backlight, key) == backlight.level and backlight.settled
        if arrived and not backlight.undecided:
            if ours:
                self.on_step(backlight)
            return False
        # Where the session is known to ignore the keys, nothing else would bring the light back.
        ignored = self._fleet.state.key_habits.get(_question(backlight, press)) is False
        if end is AtEnd.STOP and not ignored:
            return False
        step = partial(self._step, backlight, press)
        if ours:
            step()
        elif hint:
            self._leave_to_the_desktop(backlight, press, step)
        else:
            self._arbitrate(backlight, press, step)
        return True

    def _step(self, backlight: Backlight, press: _Press) -> None:
        key = press.key
        refusal = backlight.step_refusal if key in _RELATIVE else None
        if refusal:
            backlight.record(f"{_cause(key)} ignored", refusal)
            return
        level = _destination(backlight, key)
        _submit(backlight, SetLevel(level, is_key_step=True), press, backlight.settings.fade_ms)
        self.on_step(backlight)

    def _leave_to_the_desktop(
        self, backlight: Backlight, press: _Press, step: Callable[[], None]
    ) -> None:
        """Leave a press to a desktop that is known to act, and step only if the light is stuck.

        It may have chosen another display. But GNOME's keys never raise a light from 0.
        """
        if press.is_repeat:
            return
        backlight.record("left to the desktop", _cause(press.key))
        below_one_percent = backlight.level * 100 < backlight.settings.max_brightness
        answered = self._requested_at.get(backlight.name, -math.inf) >= press.when
        stuck = press.key is Key.UP and below_one_percent and not answered
        if stuck and not self._running_trial(backlight, press):
            self._open(backlight, press, [step], self.wait_s, learns=False)

    def _arbitrate(self, backlight: Backlight, press: _Press, action: Callable[[], None]) -> None:
        """Do the action now, after a trial, or not at all, by what is known of the session."""
        question = _question(backlight, press)
        session_acts = self._fleet.state.key_habits.get(question)
        trial = self._running_trial(backlight, press)
        requested_at = self._requested_at.get(backlight.name, -math.inf)
        requested_for_all_at = self._requested_for_all_at.get(backlight.seat, -math.inf)
        answered = max(requested_at, requested_for_all_at) >= press.when
        if answered and not press.is_repeat:  # it was quicker than we were
            self._learn(question, True)
            backlight.record("left to the desktop", _cause(press.key))
        elif session_acts is False:
            action()
            if not trial and not press.is_repeat:
                self._open(backlight, press, [], self.wait_s)
        elif press.is_repeat:
            return
        else:
            backlight.record("left to the desktop", _cause(press.key))
            if session_acts and _near_the_end(backlight, press.key):
                return
            if trial:
                trial.held_back.append(action)
            else:
                patience = PATIENCE if session_acts else 1
                self._open(backlight, press, [action], self.wait_s * patience)

    def _running_trial(self, backlight: Backlight, press: _Press) -> _Trial | None:
        """Return the trial that this press belongs to.

        A trial of another key or session is ended.
        """
        trial = self._trials.get(backlight.name)
        if trial and trial.question != _question(backlight, press):
            self._expire(backlight)
            return None
        return trial

    def _open(
        self,
        backlight: Backlight,
        press: _Press,
        held_back: list[Callable[[], None]],
        wait_s: float,
        learns: bool = True,
    ) -> None:
        timer = self._loop.call_later(wait_s, self._expire, backlight)
        question = _question(backlight, press)
        self._trials[backlight.name] = _Trial(
            question, press.key, held_back, timer, learns, backlight.seat
        )

    def _expire(self, backlight: Backlight) -> None:
        """End a trial in which the session has not acted, and do what was held back."""
        trial = self._trials[backlight.name]
        inconclusive = _near_the_end(backlight, trial.key)
        self._close(backlight.name, session_acts=None if inconclusive else False)
        for action in trial.held_back:
            action()

    def _close(self, name: str, session_acts: bool | None) -> None:
        trial = self._trials.pop(name)
        trial.timer.cancel()
        if session_acts is not None and trial.learns:
            self._learn(trial.question, session_acts)

    def _learn(self, question: _Question, session_acts: bool | None) -> None:
        """Save whether a session acts on a key, or with None forget that."""
        habits = self._fleet.state.key_habits
        if habits.get(question) == session_acts:
            return
        if session_acts is None:
            del habits[question]
        else:
            put_newest(habits, question, session_acts, MOST_HABITS)
        self._fleet.saver.save_soon()


def _question(backlight: Backlight, press: _Press) -> _Question:
    """Return the key under which a session's habit is saved. Up and down share one."""
    key = Key.UP if press.key is Key.DOWN else press.key
    return f"{press.session} {key.value} {backlight.name}"
