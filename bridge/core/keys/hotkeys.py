"""What a key does, and whether we or the graphical session should do it.

docs/desktops.md states the rule.
"""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bridge.core.fleet import Fleet
from bridge.core.keys.presses import Key
from bridge.core.light.backlight import Backlight
from bridge.core.light.rule import Part
from bridge.names import IDLE

PATIENCE = 4  # a session that has acted before gets this many times the usual wait
MOST_VERDICTS = 256
_BRIGHTER = Key.UP, Key.MAX, Key.CYCLE

_Question = str  # does this desktop act on this key for this backlight?


class _Trial(NamedTuple):
    """Presses after which we watch whether the session acts."""

    question: _Question
    key: Key
    held_back: list[Key]  # empty if we have acted already
    timer: asyncio.TimerHandle
    learns: bool


def _destination(backlight: Backlight, key: Key) -> int:
    maximum = backlight.settings.max_brightness
    if key is Key.UP or (key is Key.CYCLE and backlight.base < maximum):
        return backlight.stepped(1)
    if key is Key.DOWN:
        return backlight.stepped(-1)
    return maximum if key is Key.MAX else 0


def _perform(backlight: Backlight, key: Key) -> None:
    if key is Key.TOGGLE:
        backlight.set_power(not backlight.powered or IDLE in backlight.parts.dark)
    else:
        level, fade_ms = _destination(backlight, key), backlight.settings.fade_ms
        light = key in _BRIGHTER and backlight.lit and backlight.powered  # it ends a faded `on`
        backlight.set_level(level, fade_ms, by_key=True, light=light)


def _not_the_desktops(part: Part) -> bool:
    """A desktop that acts on a key ends its own override, or means it to stay."""
    return part[0] == "dim" or not part[1]


def _near_the_end(backlight: Backlight, key: Key) -> bool:
    """Desktops keep their own floor, so their silence within a step of an end proves nothing."""
    ends = (0, backlight.settings.max_brightness)
    return key in (Key.UP, Key.DOWN) and _destination(backlight, key) in ends


class Hotkeys:
    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        fleet: Fleet,
        graphical_session: Callable[[], str | None],
    ) -> None:
        self.automatic = True
        self.wait_s = 0.7
        self._loop = loop
        self._fleet = fleet
        self._graphical_session = graphical_session
        # Whether the desktop acts on up and down for this backlight, if a part of it has said.
        self.hint: Callable[[str], bool | None] = lambda name: None
        self.on_step: Callable[[Backlight], None] = lambda backlight: None
        self._trials: dict[str, _Trial] = {}
        self._requested_at: dict[str, float] = {}

    def act(self, key: Key, when: float, repeat: bool) -> bool:
        session = self._graphical_session() if self.automatic else None
        arrived: set[Backlight] = set()

        def act_on(backlight: Backlight) -> None:
            if not self._act_on(backlight, session, key, when, repeat):
                arrived.add(backlight)

        keyed = [
            one for one in self._fleet.backlights.values() if one.settings.keys and not one.leader
        ]
        for backlight in keyed:
            backlight.link.in_turn(partial(act_on, backlight), reads_level=True)
        return len(arrived) < len(keyed)

    def _act_on(
        self, backlight: Backlight, session: str | None, key: Key, when: float, repeat: bool
    ) -> bool:
        """Returns whether the key could move it."""
        dark_by_level = backlight.settings.off_at_zero and not backlight.level
        dark = backlight.blanked or not (backlight.powered or dark_by_level)
        if dark and key in _BRIGHTER:
            backlight.set_power(True)  # no desktop would, and the user cannot see
        hint = self.hint(backlight.name) if session and key in (Key.UP, Key.DOWN) else None
        ours = session is None or hint is False
        if backlight.temporary and (key is Key.TOGGLE or not ours):
            backlight.lift(_not_the_desktops, backlight.settings.fade_ms)
        arrived = backlight.settled and _destination(backlight, key) == backlight.level
        if arrived and key is not Key.TOGGLE:
            if ours:
                self.on_step(backlight)
            return False
        if session is None or ours:
            self._step(backlight, key)
        else:
            self._arbitrate(backlight, session, key, when, repeat, hint)
        return True

    def _step(self, backlight: Backlight, key: Key) -> None:
        _perform(backlight, key)
        if key is not Key.TOGGLE:
            self.on_step(backlight)

    def _learn(self, question: _Question, acts: bool | None) -> None:
        verdicts = self._fleet.state.verdicts
        if verdicts.get(question) != acts:
            verdicts.pop(question, None)
            if acts is not None:
                verdicts[question] = acts
            if len(verdicts) > MOST_VERDICTS:
                del verdicts[next(iter(verdicts))]
            self._fleet.save_soon()

    def requested(self, backlight: Backlight, level: int) -> None:
        """Somebody is about to set this backlight over D-Bus or through sysfs."""
        self._requested_at[backlight.name] = self._loop.time()
        trial = self._trials.get(backlight.name)
        if trial and trial.held_back:
            self._close(backlight.name, session_acts=True)
        elif (
            trial
            and level != backlight.level
            and (level < backlight.level) == (trial.key is Key.DOWN)
        ):
            # It looks like a second step after ours, so the next press asks again.
            self._close(backlight.name, session_acts=None)
            self._learn(trial.question, None)

    def _arbitrate(
        self,
        backlight: Backlight,
        session: str,
        key: Key,
        when: float,
        repeat: bool,
        hint: bool | None,
    ) -> None:
        name = backlight.name
        question = f"{session} {(Key.UP if key is Key.DOWN else key).value} {name}"
        acts = self._fleet.state.verdicts.get(question)
        trial = self._trials.get(name)
        if trial and trial.question != question:
            self._expire(backlight)
            trial = None
        if hint:
            # It may have chosen another display. But GNOME's keys never raise a light from 0.
            lost = key is Key.UP and backlight.level * 100 < backlight.settings.max_brightness
            if lost and not (trial or repeat or self._requested_at.get(name, 0) >= when):
                self._open(backlight, question, key, [key], self.wait_s, learns=False)
        elif not repeat and self._requested_at.get(name, 0) >= when:  # it was quicker than we were
            self._learn(question, True)
        elif acts is False:
            self._step(backlight, key)
            if not trial and not repeat:
                self._open(backlight, question, key, [], self.wait_s)
        elif repeat or (acts and _near_the_end(backlight, key)):
            return
        elif trial:
            trial.held_back.append(key)
        else:
            self._open(backlight, question, key, [key], self.wait_s * (PATIENCE if acts else 1))

    def _open(
        self,
        backlight: Backlight,
        question: _Question,
        key: Key,
        held_back: list[Key],
        wait_s: float,
        learns: bool = True,
    ) -> None:
        timer = self._loop.call_later(wait_s, self._expire, backlight)
        self._trials[backlight.name] = _Trial(question, key, held_back, timer, learns)

    def _expire(self, backlight: Backlight) -> None:
        trial = self._trials[backlight.name]
        inconclusive = _near_the_end(backlight, trial.key)
        self._close(backlight.name, session_acts=None if inconclusive else False)
        for key in trial.held_back:
            self._step(backlight, key)

    def _close(self, name: str, session_acts: bool | None) -> None:
        trial = self._trials.pop(name)
        trial.timer.cancel()
        if session_acts is not None and trial.learns:
            self._learn(trial.question, session_acts)
