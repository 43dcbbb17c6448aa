"""Keeps one backlight at a laptop's panel plus an offset. docs/rare-cases.md has the rules.

A level that a person gives the backlight alone sets the offset. While the panel is not in use, a
temporary offset stands in, which is whatever lies between the two at the panel's next change.

A key's change is passed on at once. To us, a desktop's idle dimming and its automatic brightness
look like a slider, so any other change waits until the panel rests, and after many of those for
the budget. The level is worked out in the request's turn, since the reading before it may find
that the monitor's buttons have set a new offset.
"""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bridge.common import levels
from bridge.common.timer import Timer
from bridge.features.laptop.memory import Memory
from bridge.features.laptop.panel import ONE_PERCENT, WHOLE, Desk, Panel
from bridge.light.backlight import Backlight
from bridge.light.history import AnyCause, Cause
from bridge.light.request import (
    AdoptLevel,
    Author,
    Forget,
    Pause,
    Request,
    Resume,
    SetLevel,
    next_serial,
)

_REST_S = 0.5
_SLIDING_S = 2.0  # between the writes of a longer slide
_SETTLING_S = 10.0  # after a start or a plug, when systemd and desktops restore the panel's level
_LARGEST_STEP = 20 * ONE_PERCENT  # no desktop's key moves the panel further


class _Move(NamedTuple):
    """One change of the panel."""

    serial: int
    share_before: int


class Follower:
    """Passes the panel's changes on to one backlight, and learns the offset from its requests."""

    def __init__(self, backlight: Backlight, desk: Desk, read_panels: Callable[[], None]) -> None:
        self.memory = Memory(backlight.saved_state)
        self.panel: Panel | None = None
        self._backlight = backlight
        self._desk = desk
        self._read_panels = read_panels
        self._added_at = backlight.loop.time()
        self._timer = Timer(backlight.loop)
        self._sliding_since: float | None = None
        self._moves: deque[_Move] = deque(maxlen=64)
        self._temporary_offset: int | None = None
        self._parked = False  # the panel has jumped to 0 while it was not in use
        self._stepped = False  # we have answered the last key ourselves
        backlight.listeners.append(self._heard)

    def close(self) -> None:
        """Stop following."""
        self._cancel()
        self._backlight.listeners.remove(self._heard)

    def key_pressed(self) -> None:
        """Note a brightness key, which has not been answered yet."""
        self._stepped = False

    def update(self, panel: Panel, after_a_key: bool) -> None:
        """Take the panel as it is now, at a start, at a plug or after a change."""
        before = self.panel or panel
        self.panel = panel
        moved = panel.share != before.share
        if moved:
            self._moves.append(_Move(next_serial(), before.share))
        if panel.in_use != before.in_use:
            self._temporary_offset = None
        # A closing lid may do that, and what logind says of the lid may come a moment later.
        jumps_to_zero = panel.share == 0 and before.share > _LARGEST_STEP
        is_a_slide = self._stepped and abs(panel.share - before.share) > _LARGEST_STEP
        by_key = moved and after_a_key and not (jumps_to_zero or is_a_slide or self._parked)
        if by_key and self._is_settling and not panel.in_use:
            self.memory.taken = before.share  # what is saved may be last night's
        if by_key or (moved and panel.in_use):
            step = self._level_at(self._own_share + panel.share - before.share)
            self._desk.requested(self._backlight, step)
        self._cancel()
        wears = self._backlight.daily_write_limit is not None
        if by_key or (panel.share and not wears):
            self._pass_on(by_key)
        else:
            self._await_rest()

    # Timing

    def _cancel(self) -> None:
        self._timer.cancel()
        self._backlight.limiter.withdraw(Author.SOURCE)

    def _await_rest(self) -> None:
        now = self._backlight.loop.time()
        if self._sliding_since is None:
            self._sliding_since = now
        wait_s = min(_REST_S, self._sliding_since + _SLIDING_S - now)
        self._timer.start(max(wait_s, 0), self._rested)

    def _rested(self) -> None:
        self._read_panels()  # a display that goes off sends no event
        if not self._timer.pending:
            self._pass_on(by_key=False)

    def _pass_on(self, by_key: bool, asked_by: AnyCause = "") -> None:
        """Submit the panel's change, or only note it if that leaves the level as it is."""
        backlight = self._backlight
        self._sliding_since = None
        share = self._wanted_share(by_key)
        if share is None:
            self._settle(by_key)
            return
        request = Request(
            SetLevel(self._level_at(share)),
            Author.RELAYED_KEY if by_key else Author.SOURCE,
            asked_by or Cause.PANEL,
            exempt=bool(asked_by) or self._is_free(),
            revise=partial(self._settle, by_key),
        )
        backlight.submit(request)

    def _is_free(self) -> bool:
        """Whether the next write is exempt from the daily budget. It uses up a free write."""
        assert self.panel
        if not self._backlight.daily_write_limit:
            return True
        has_free_write = self.memory.spend_a_free_write(math.floor(self._backlight.clock()))
        return has_free_write or self.memory.undoes_a_fall(self.panel)

    # The level

    @property
    def _is_settling(self) -> bool:
        return self._backlight.loop.time() - self._added_at < _SETTLING_S

    @property
    def _own_share(self) -> int:
        backlight = self._backlight
        return levels.rescaled(backlight.base, backlight.settings.max_brightness, WHOLE)

    def _level_at(self, share: int) -> int:
        settings = self._backlight.settings
        level = levels.rescaled(min(max(share, 0), WHOLE), WHOLE, settings.max_brightness)
        return max(level, settings.lowest_lit_level)

    def _is_at(self, share: int) -> bool:
        return self._level_at(share) == self._backlight.base

    def _offset(self, panel: Panel, taken: int) -> int:
        if panel.in_use:
            return self.memory.offset
        if self._temporary_offset is None:
            return self._own_share - taken
        return self._temporary_offset

    def _is_parked(self, panel: Panel, by_key: bool) -> bool:
        """Whether the panel is at 0 only because it is not in use, as under a closed lid."""
        return panel.share == 0 and not by_key and (self._parked or not panel.in_use)

    def _wanted_share(self, by_key: bool) -> int | None:
        """Return where the panel's present state puts the backlight, or None to leave it."""
        panel = self.panel
        memory = self.memory
        taken = memory.taken
        assert panel
        if self._desk.desktop_drives(self._backlight) or self._is_parked(panel, by_key):
            return None
        if by_key and taken is not None:
            return None if self._stepped else self._share_after_a_key(panel, taken)
        if self._backlight.paused:
            return None
        if panel.in_use and (memory.owed or taken is None):
            return panel.share + memory.offset
        if taken is None or panel.share == taken:
            return None
        if memory.is_back(panel) and memory.level_before_fall is not None:
            return memory.level_before_fall
        is_stale = self._parked or (self._is_settling and not memory.is_back(panel))
        if is_stale and not panel.in_use:
            return None
        if self._is_settling and not panel.in_use:  # a dim from before the lid was closed has ended
            return panel.share + memory.offset
        return panel.share + self._offset(panel, taken)

    def _share_after_a_key(self, panel: Panel, taken: int) -> int:
        memory = self.memory
        if memory.level_before_fall is not None and memory.fell_from is not None:
            ends_a_dim = panel.share >= memory.fell_from or panel.share - taken > _LARGEST_STEP
            if ends_a_dim:
                return memory.level_before_fall + panel.share - memory.fell_from
        keeps_offset = panel.in_use and not self._backlight.paused
        if keeps_offset and self._is_at(taken + memory.offset):
            return panel.share + memory.offset
        return self._own_share + panel.share - taken

    def _settle(self, by_key: bool) -> SetLevel | None:
        """Count the panel's present state as dealt with, and return the change that it causes."""
        panel = self.panel
        memory = self.memory
        backlight = self._backlight
        assert panel
        share = self._wanted_share(by_key)
        self._parked = self._is_parked(panel, by_key)
        if self._parked:
            return None
        taken = panel.share if memory.taken is None else memory.taken
        if by_key or (panel.in_use and memory.owed) or share is None:
            memory.level_before_fall = None
        elif panel.share < taken and not memory.falling:
            comes_back = panel.in_use and self._is_at(taken + memory.offset)
            memory.level_before_fall = None if comes_back else self._own_share
        self._temporary_offset = None if share is None or panel.in_use else share - panel.share
        memory.take(panel)
        memory.owed = backlight.paused or not panel.in_use
        if by_key and self._stepped:
            self._learn(panel.share)
        if share is None:
            backlight.changed()  # so that this is saved
            return None
        return SetLevel(self._level_at(share))

    # Other requests

    def _heard(self, request: Request) -> None:
        change = request.change
        if isinstance(change, SetLevel | AdoptLevel) and request.powers.ends_dims:
            self._take_level(change, request)
        elif isinstance(change, Pause):
            self.memory.owed = True
        elif isinstance(change, Resume | Forget):
            if isinstance(change, Forget):
                self.memory.offset = 0
            self.memory.owed = True
            if self.panel:
                self._cancel()
                self._pass_on(by_key=False, asked_by=request.cause or Cause.UNKNOWN)

    def _take_level(self, change: SetLevel | AdoptLevel, request: Request) -> None:
        """Take a level that was given to the backlight alone."""
        memory = self.memory
        self._temporary_offset = None
        if isinstance(change, SetLevel) or request.powers.teaches:
            memory.level_before_fall = None
        if not self.panel or self._parked:
            return
        # A reading finds what the buttons did before the panel's change that caused the reading.
        if isinstance(change, SetLevel):
            self._stepped |= change.is_key_step
            memory.taken = self._share_at(request.serial)
            memory.owed &= self._backlight.paused or not self.panel.in_use
        if request.powers.teaches:
            self._learn(self.panel.share if memory.taken is None else memory.taken)

    def _share_at(self, serial: int) -> int:
        """Return the panel's share when a request arrived."""
        assert self.panel
        later = (move.share_before for move in self._moves if move.serial > serial)
        return next(later, self.panel.share)

    def _learn(self, panel_share: int) -> None:
        """Set the offset, so that the panel at this share gives the backlight's level."""
        backlight = self._backlight
        assert self.panel
        is_followed = self.panel.in_use and not self._desk.desktop_drives(backlight)
        is_lit = backlight.level >= backlight.settings.lowest_lit_level
        if is_followed and is_lit and not backlight.paused:
            share = levels.rescaled(backlight.level, backlight.settings.max_brightness, WHOLE)
            self.memory.offset = share - panel_share
