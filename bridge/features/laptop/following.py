"""Gives a laptop's own brightness to the backlights that have `follow_built_in`.

Every desktop drives the panel, so its slider, keys and idle dimming reach a monitor this way. The
panel is one more source of the level, like the light sensor. It is only read, so nothing can echo.

To us, a desktop's idle dimming and its automatic brightness look like any other change. So a
monitor gets only the level at which the panel rests, and after many of those, the sensor's pace.
Two changes are never held back: one that a key has made, and a rise that undoes the last fall.
"""

import asyncio
import math
import zlib
from typing import NamedTuple, Protocol

from bridge.chips.driver import THIS_BOOT
from bridge.common import levels, names
from bridge.common.notes import AnyNote, Note, NoteKind
from bridge.common.timer import Timer
from bridge.features.laptop.keys import LaptopKeys
from bridge.features.source import Source
from bridge.light.backlight import Backlight
from bridge.light.budget import DAY_S
from bridge.light.fleet import Fleet
from bridge.light.history import Cause
from bridge.light.request import (
    Author,
    Request,
    SetLevel,
    next_serial,
)

NO_PANEL = "there is no built-in panel for it to follow, so it works alone"

_FOLLOWS = Note(NoteKind.FOLLOWS_PANEL, names.FOLLOWS_PANEL)
_PAUSED = "it does not follow the built-in panel for now, since the desktop moves both"
_REST_S = 0.5
_SLIDING_S = 2.0  # between the writes of a longer slide
_KEY_S = 3.0  # a change so soon after a brightness key is that key's
_SETTLING_S = 10.0  # after a start or a plug, when systemd and desktops restore the panel's level
_FREE_WRITES_A_DAY = 300
_WHOLE = 1_000_000  # shares are saved as integers
_ONE_PERCENT = _WHOLE // 100

# Keys of `Backlight.saved_state`.
_TAKEN = "panel.share"
_DEVICE = "panel.device"
_FELL_FROM = "panel.fell_from"
_FALLING = "panel.falling"
_WRITES = f"{THIS_BOOT}panel.writes"
_WRITES_SINCE = f"{THIS_BOOT}panel.since"


class Panel(NamedTuple):
    """A backlight of the kernel's, as it is set now."""

    name: str
    brightness: int
    maximum: int
    in_use: bool  # its display shows a picture

    @property
    def share(self) -> int:
        return levels.rescaled(self.brightness, self.maximum, _WHOLE)

    @property
    def tag(self) -> int:
        """A checksum of the panel's name, since the state file holds only integers."""
        return zlib.crc32(self.name.encode()) % 2**31


class Desk(Protocol):
    """What following needs of the service."""

    def panels(self) -> list[Panel]:
        """Read the kernel's backlights, the likeliest to work first."""

    def desktop_drives(self, backlight: Backlight) -> bool:
        """Whether the desktop moves this backlight together with the panel."""

    def requested(self, backlight: Backlight, level: int) -> None:
        """Tell the keys that this level is coming."""


class _Follower:
    """Passes the panel's changes on to one backlight."""

    def __init__(self, loop: asyncio.AbstractEventLoop, backlight: Backlight, desk: Desk) -> None:
        self._loop = loop
        self._backlight = backlight
        self._desk = desk
        self._added_at = loop.time()
        self._timer = Timer(loop)
        self._sliding_since: float | None = None

    def catch_up(self, panel: Panel) -> None:
        """At a start or a plug: take a level that has changed meanwhile, unless it is stale."""
        if panel.share != self._backlight.saved_state.get(_TAKEN) and not self._is_stale(panel):
            self._offer(panel, by_key=False)

    def follow(self, panel: Panel, by_key: bool) -> None:
        """Take a change of the panel."""
        settling = self._loop.time() - self._added_at < _SETTLING_S
        if by_key or not (settling and self._is_stale(panel)):
            self._desk.requested(self._backlight, self._level(panel))
            self._offer(panel, by_key)

    def stop(self) -> None:
        """Cancel any level that has not been passed on yet."""
        self._backlight.limiter.withdraw(Author.SOURCE)
        self._timer.cancel()

    def _is_stale(self, panel: Panel) -> bool:
        """Whether the panel is off, and this change does not undo a dim.

        Under a closed lid, it may be last night's. But a desktop's dimming must still end.
        """
        return not panel.in_use and not self._is_back(panel)

    def _level(self, panel: Panel) -> int:
        settings = self._backlight.settings
        level = levels.rescaled(panel.brightness, panel.maximum, settings.max_brightness)
        return max(level, settings.lowest_lit_level)

    def _offer(self, panel: Panel, by_key: bool) -> None:
        self.stop()
        serial = next_serial()

        def rested() -> None:
            self._sliding_since = None
            self._pass_on(panel, by_key, serial)

        if not self._backlight.daily_write_limit:  # a chip, which does not wear
            rested()
            return
        now = self._loop.time()
        if self._sliding_since is None:
            self._sliding_since = now
        wait_s = min(_REST_S, self._sliding_since + _SLIDING_S - now)
        self._timer.start(max(wait_s, 0), rested)

    def _pass_on(self, panel: Panel, by_key: bool, serial: int) -> None:
        backlight = self._backlight

        def admit() -> SetLevel | None:
            self._remember(panel)
            if backlight.overtakes(serial) or self._desk.desktop_drives(backlight):
                backlight.changed()  # so that the panel's level is saved
                return None
            return change

        exempt = True
        if backlight.daily_write_limit and not self._desk.desktop_drives(backlight):
            exempt = self._spend_a_free_write() or self._undoes_a_fall(panel)
        author = Author.RELAYED_KEY if by_key else Author.SOURCE
        change = SetLevel(self._level(panel))
        backlight.submit(
            Request(change, author, Cause.PANEL, serial=serial, exempt=exempt, revise=admit)
        )

    def _spend_a_free_write(self) -> bool:
        """Count one of the day's writes. Returns False if none is left."""
        saved = self._backlight.saved_state
        now = math.floor(self._backlight.clock())
        if _WRITES_SINCE not in saved or now - saved[_WRITES_SINCE] >= DAY_S:
            saved[_WRITES_SINCE] = now
            saved[_WRITES] = 0
        if saved.get(_WRITES, 0) >= _FREE_WRITES_A_DAY:
            return False
        saved[_WRITES] = saved.get(_WRITES, 0) + 1
        return True

    def _is_back(self, panel: Panel) -> bool:
        """Whether the panel is back at the level that it had before its last decrease."""
        fell_from = self._backlight.saved_state.get(_FELL_FROM)
        return fell_from is not None and abs(panel.share - fell_from) <= _ONE_PERCENT

    def _undoes_a_fall(self, panel: Panel) -> bool:
        """Whether this increase reverses the last decrease.

        The first rise may be cut short by a slide's write, or aim at a new automatic level.
        """
        saved = self._backlight.saved_state
        rises = panel.share > saved.get(_TAKEN, _WHOLE)
        return rises and (bool(saved.get(_FALLING)) or self._is_back(panel))

    def _remember(self, panel: Panel) -> None:
        saved = self._backlight.saved_state
        before = saved.get(_TAKEN, panel.share)
        falls = panel.share < before
        if falls and not saved.get(_FALLING):
            saved[_FELL_FROM] = before
        elif not falls and panel.share >= saved.get(_FELL_FROM, 0) - _ONE_PERCENT:
            saved.pop(_FELL_FROM, None)
        saved[_FALLING] = int(falls)
        saved[_TAKEN] = panel.share
        saved[_DEVICE] = panel.tag


class Following(Source):
    """Observes the fleet, and is told when a backlight of the kernel's may have changed."""

    def __init__(self, loop: asyncio.AbstractEventLoop, fleet: Fleet, desk: Desk) -> None:
        self._loop = loop
        self._desk = desk
        self._followers: dict[Backlight, _Follower] = {}
        self._panels = {panel.name: panel for panel in desk.panels()}
        self._last_changed = ""  # of a hybrid laptop's two, the one that works
        self._key_at = -math.inf
        for backlight in list(fleet.backlights.values()):
            self.changed(backlight)

    def relays_keys_to(self, backlight: Backlight) -> bool:
        """Whether a change of the panel would now move this backlight."""
        follows = backlight in self._followers and bool(self._panels)
        return follows and not self._desk.desktop_drives(backlight)

    def note(self, backlight: Backlight) -> AnyNote:
        """Return what `status` should say of a backlight's following, if anything."""
        if backlight not in self._followers:
            return ""
        if not self._panels:
            return NO_PANEL
        return _FOLLOWS if self.relays_keys_to(backlight) else _PAUSED

    def key_pressed(self) -> None:
        """Note a brightness key, which the desktop may answer on the panel."""
        self._key_at = self._loop.time()

    def read_panels(self) -> None:
        """Read the panels, and pass on a change."""
        before = self._panels
        self._panels = {panel.name: panel for panel in self._desk.panels()}
        if self._panels.keys() != before.keys():
            for backlight in list(self._followers):
                self._catch_up(backlight)
                backlight.changed()
        for name, panel in reversed(self._panels.items()):  # so that the likeliest wins
            if name in before and panel.share != before[name].share:
                self._last_changed = name
                by_key = self._loop.time() - self._key_at < _KEY_S
                for follower in list(self._followers.values()):
                    follower.follow(panel, by_key)

    def desktop_changed(self) -> None:
        for backlight in list(self._followers):
            backlight.changed()  # its note says whether it follows

    def changed(self, backlight: Backlight) -> None:
        if not backlight.settings.features.of(LaptopKeys).in_use:
            self.removed(backlight)
        elif backlight not in self._followers:
            self._followers[backlight] = _Follower(self._loop, backlight, self._desk)
            self._loop.call_soon(self._catch_up, backlight)  # once every observer knows of it

    def removed(self, backlight: Backlight) -> None:
        follower = self._followers.pop(backlight, None)
        if follower:
            follower.stop()

    def _catch_up(self, backlight: Backlight) -> None:
        def is_in_doubt(panel: Panel) -> tuple[bool, bool]:
            return panel.name != self._last_changed, panel.tag != backlight.saved_state.get(_DEVICE)

        panels = self._desk.panels()
        if panels and backlight in self._followers:
            self._followers[backlight].catch_up(min(panels, key=is_in_doubt))
