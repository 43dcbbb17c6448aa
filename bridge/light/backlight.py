"""One backlight: it takes each request in its turn, and has its link write the result."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from bridge.chips.driver import Clock
from bridge.common import levels
from bridge.common.errors import BridgeError, ChipError, InvalidValue
from bridge.config.settings import Settings
from bridge.light import changes, mirror
from bridge.light.changes import Effect
from bridge.light.frames import Frames
from bridge.light.history import AnyCause, Cause, History
from bridge.light.light_state import LightState
from bridge.light.queue import RequestQueue
from bridge.light.request import (
    AnyChange,
    Author,
    LevelChange,
    Override,
    Request,
    Resume,
    SetLevel,
    SetPower,
)
from bridge.light.rule import LEVEL, Darkness
from bridge.writer.base_link import BaseLink
from bridge.writer.link import ChipLink
from bridge.writer.replies import Done, together


class Backlight(LightState):
    """A light's state, with the link to its device.

    `submit` is the only way to ask for a change. The other methods report facts: the display is
    blank, the machine sleeps, the settings are new, or the service stops.

    Where a method takes `done`, that is called with an error or None once the device has been
    written, or the fade has ended.
    """

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        settings: Settings,
        level: int | None,
        clock: Clock,
        history: History,
        connect: Callable[["Backlight"], BaseLink],
        on_change: Callable[["Backlight"], None],
        wall_clock: Clock = time.time,
    ) -> None:
        """Make the backlight, and its link.

        `connect` makes its link. With no level, the first contact with the device decides it.
        """
        super().__init__(loop, settings, level, clock, history, wall_clock)
        self.pause.on_time_up = self._end_timed_pause
        self.queue = RequestQueue()
        self.frames = Frames(clock)
        self._on_change = on_change
        self.link = connect(self)

    @property
    def chip(self) -> ChipLink | None:
        """The link to its chip, or None for a monitor."""
        return self.link if isinstance(self.link, ChipLink) else None

    @property
    def state(self) -> str:
        """The D-Bus property State."""
        if self.asleep:
            return "asleep"
        if self.link.failure:
            return "failed"
        return "blanked" if self.blanked else "ok"

    # Requests

    def submit(self, request: Request, done: Done | None = None) -> None:
        """Apply a request in its turn. Raises InvalidValue for a level that is out of range.

        A budgeted request may be held back for minutes, so its `done` waits for no write.
        """
        self._check_range(request.change)
        powers = request.powers
        if powers.pausable and self.paused:
            self._answer_in_order(done)
        elif powers.budgeted:
            if self._ends_a_desktops_dim(request.change):
                request = replace(request, exempt=True)
            self.limiter.offer(request, self._admit)
            self._answer_in_order(done)
        else:
            self._admit(request, done)

    def _admit(self, request: Request, done: Done | None = None) -> None:
        if self.monitor and request.waits_for_reading:
            self.queue.after_reading(partial(self._apply, request, done))
        else:
            self._apply(request, done)

    def _apply(self, request: Request, done: Done | None) -> None:
        if request.powers.pausable and self.paused:  # a pause may have begun while it waited
            self._answer_in_order(done)
            return
        if request.revise:
            change = request.revise()
            if change is None:
                self._answer_in_order(done)
                return
            request = replace(request, change=change)
        effect = changes.apply(self, request)
        for listener in self.listeners:
            listener(request)
        if effect is Effect.RETRY or effect is Effect.POWER:
            self.link.reset_backoff()
        if done and self._needs_no_answer(request.change):
            self.push()
            done(None)
        elif effect is Effect.WRITE or effect is Effect.POWER or done:
            self.push(done, request.fade_ms)

    def _needs_no_answer(self, change: AnyChange) -> bool:
        """Whether a change succeeds on a television that has standby, but no DDC/CI."""
        if not self.standby or self.has_ever_answered:
            return False
        if isinstance(change, SetPower):
            return change.on
        return not isinstance(change, LevelChange)

    def _end_timed_pause(self) -> None:
        self.submit(Request(Resume(), Author.SERVICE, "its time is over"))

    def _answer_in_order(self, done: Done | None) -> None:
        if done:
            self.queue.in_order(partial(done, None))

    def _ends_a_desktops_dim(self, change: AnyChange) -> bool:
        """Whether an automatic level lifts the override with which a desktop has dimmed it."""
        if not isinstance(change, Override) or self.override_author is Author.DESKTOP:
            return False
        return self.override_level is not None and change.level > self.override_level

    def _check_range(self, change: AnyChange) -> None:
        maximum = self.settings.max_brightness
        if isinstance(change, LevelChange) and not 0 <= change.level <= maximum:
            raise InvalidValue(f"{change.level} is over {self.name}'s maximum, {maximum}")
        if isinstance(change, SetLevel) and change.override:
            self._check_range(change.override)

    # Facts

    def set_blanked(self, blanked: bool, certain: bool = False) -> None:
        """Take a reading of its display's `dpms`. It is `certain` if the desktop agrees."""
        if self.in_standby or self.absent:
            return
        was_dark = self.blanking.dark
        was_overruled = self.blanking.overruled
        self.blanking.report(blanked, self.loop.time(), certain)
        if self.blanking.dark != was_dark or self.blanking.overruled != was_overruled:
            self._darken(Darkness.BLANKED, self.blanking.dark, Cause.DISPLAY)

    def set_hdr(self, hdr: bool) -> None:
        """Note whether its display is in HDR, during which a monitor gets only requested writes."""
        if hdr != self.hdr:
            self.hdr = hdr
            self.record("in HDR" if hdr else "no longer in HDR", Cause.DISPLAY)
            self.push()

    def sleep(self, done: Done) -> None:
        """Put the light out for the machine's sleep, and then leave the bus alone."""
        self._darken(Darkness.ASLEEP, True, Cause.SUSPEND, done)
        self.link.park()

    def wake(self) -> None:
        """Set the device up again after the machine's sleep."""
        self._darken(Darkness.ASLEEP, False, Cause.SUSPEND)
        self.link.unpark()
        self.pause.watch_clock()

    def reconfigure(
        self, settings: Settings, done: Done | None = None, cause: AnyCause = Cause.RELOAD
    ) -> None:
        """Take new settings, and keep the light as it is as far as they allow."""
        self.queue.release()  # their levels are on the old scale
        old_maximum = self.settings.max_brightness
        new_maximum = settings.max_brightness
        lowest = settings.lowest_lit_level if self.powered else 0
        self.settings = settings
        if not settings.features.sources():
            self.pause.end()
        self.chosen = max(levels.rescaled(self.chosen, old_maximum, new_maximum), lowest)
        self.actual = levels.rescaled(self.actual, old_maximum, new_maximum)
        self.parts.zero_is_off = settings.off_at_zero
        self.parts = self.parts.scaled(old_maximum, new_maximum)
        if self.level < lowest:
            self.move(LEVEL, 0, lowest, 0)
        self.push(done)
        self.record("settings changed", cause)

    def let_go(self, done: Done, level: int | None = None) -> None:
        """Leave the device lit and undimmed, before the service stops driving it.

        A monitor whose display is off is left as it is. The next start undoes what it holds.
        """
        self.limiter.withdraw(*Author)
        self.override_author = None
        self.chosen = self.level if level is None else level
        self.leader = None
        self.followers = []
        self.automatic = None
        was_asleep = self.asleep
        self.start_afresh(self.chosen, zero_is_off=False)
        self.link.leaving = True
        if self.chip:
            self.parts.dark = frozenset()
            if was_asleep:
                self.link.unpark()
        self.link.reset_backoff()
        self.push(done)
        self.link.park()

    def _darken(
        self, reason: Darkness, dark: bool, cause: AnyCause, done: Done | None = None
    ) -> None:
        changes.darken(self, reason, dark, cause)
        self.link.reset_backoff()
        self.push(done)

    # Towards the device, the followers and the observers

    def push(self, done: Done | None = None, fade_ms: int = 0) -> None:
        """Have the device and the followers written.

        `done` also waits for a fade of up to `fade_ms`.
        """
        # Announcing first would delay the write, so an idle chip's news waits for the write's end.
        announce = self.link.busy or self.asleep
        push_link: Callable[[Done | None], None] = self.link.push
        if fade_ms and done:
            due = self.clock() + fade_ms / 1000
            push_link = partial(self.link.begin_fade, waits=partial(self._fade_ends_by, due))
        if self.followers:
            pushes = [partial(_push_follower, follower, fade_ms) for follower in self.followers]
            together([push_link, *pushes], done or (lambda error: None))
        else:
            push_link(done)
        if announce:
            self.changed()

    def poll(self) -> None:
        """Check a chip for faults and resets, if it is lit or could be."""
        chip = self.chip
        if chip and not self.asleep and (self.lit_now or chip.unsettled):
            chip.refresh()

    def changed(self) -> None:
        """Tell the observers that something about this backlight may have changed."""
        self._on_change(self)

    def _fade_ends_by(self, due: float) -> bool:
        return self.frames.fade_ends_by(self.parts, due)


def _push_follower(follower: Backlight, fade_ms: int, done: Done) -> None:
    def name_the_follower(error: BridgeError | None) -> None:
        done(ChipError(f"its follower {follower.name}: {error}") if error else None)

    mirror.copy_leader(follower)
    follower.push(name_the_follower, fade_ms)
