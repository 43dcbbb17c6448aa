"""Gives a laptop's own brightness to the backlights that have `follow_built_in`.

Every desktop drives the panel, so its slider, keys and idle dimming reach a monitor this way. The
panel is one more source of the level, like the light sensor. It is only read, so nothing can echo.
"""

import asyncio
import math

from bridge.common import names
from bridge.common.notes import AnyNote, Note, NoteKind
from bridge.features.laptop.follower import Follower
from bridge.features.laptop.keys import LaptopKeys
from bridge.features.laptop.panel import ONE_PERCENT, WHOLE, Desk, Panel
from bridge.features.source import Source
from bridge.keys.hotkeys import AtEnd
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet

NO_PANEL = "there is no built-in panel for it to follow, so it works alone"

_DRIVEN = "it does not follow the built-in panel for now, since the desktop moves both"
_KEY_S = 3.0  # a change so soon after a brightness key is that key's
_HIGHEST_FLOOR = 5 * ONE_PERCENT  # desktops stop their keys a little above 0


class Following(Source):
    """Keeps a `Follower` for each such backlight, and tells it what the panel does."""

    def __init__(self, loop: asyncio.AbstractEventLoop, fleet: Fleet, desk: Desk) -> None:
        self._loop = loop
        self._desk = desk
        self._followers: dict[Backlight, Follower] = {}
        self._panels = {panel.name: panel for panel in desk.panels()}
        self._last_changed = ""  # of a hybrid laptop's two, the one that works
        self._key_at = -math.inf
        for backlight in list(fleet.backlights.values()):
            self.changed(backlight)

    def relays_keys_to(self, backlight: Backlight) -> bool:
        follows = backlight in self._followers and bool(self._panels)
        return follows and not self._desk.desktop_drives(backlight)

    def at_end(self, backlight: Backlight, brighter: bool) -> AtEnd | None:
        panel = self._followers[backlight].panel if self.relays_keys_to(backlight) else None
        if not panel:
            return None
        can_move = panel.share < WHOLE if brighter else panel.share > _HIGHEST_FLOOR
        if can_move:
            return None
        return AtEnd.STOP if panel.in_use and not backlight.paused else AtEnd.STEP

    def notes(self, backlight: Backlight) -> list[AnyNote]:
        if backlight not in self._followers:
            return []
        if not self._panels:
            return [NO_PANEL]
        if not self.relays_keys_to(backlight):
            return [_DRIVEN]
        points = round(self._followers[backlight].memory.offset / ONE_PERCENT)
        offset = f", with an offset of {points:+d} points" if points else ""
        return [Note(NoteKind.FOLLOWS_PANEL, names.FOLLOWS_PANEL + offset)]

    def key_pressed(self) -> None:
        self._key_at = self._loop.time()
        for follower in self._followers.values():
            follower.key_pressed()
        self.poll()

    def poll(self) -> None:
        """Read the panels again, for changes that send no event, such as blanking."""
        if self._followers:
            self.read_panels()

    def refresh(self) -> None:
        self.poll()

    def close(self) -> None:
        for backlight in list(self._followers):
            self.removed(backlight)

    def read_panels(self) -> None:
        """Read the panels, and pass on a change."""
        self._desk.check_lid()
        before = self._panels
        self._panels = {panel.name: panel for panel in self._desk.panels()}
        after_a_key = self._loop.time() - self._key_at < _KEY_S
        for name, panel in reversed(self._panels.items()):  # so that the likeliest wins
            if name in before and panel.share != before[name].share:
                self._last_changed = name
        for backlight, follower in list(self._followers.items()):
            followed = self._followed_by(follower)
            if followed and followed != follower.panel:
                follower.update(followed, after_a_key)
            if self._panels.keys() != before.keys():
                backlight.changed()

    def desktop_changed(self) -> None:
        for backlight in list(self._followers):
            backlight.changed()  # its note says whether it follows

    def changed(self, backlight: Backlight) -> None:
        if not backlight.settings.features.of(LaptopKeys).in_use:
            self.removed(backlight)
        elif backlight not in self._followers:
            self._followers[backlight] = Follower(backlight, self._desk, self.read_panels)
            self._loop.call_soon(self.poll)  # once every observer knows of it

    def removed(self, backlight: Backlight) -> None:
        follower = self._followers.pop(backlight, None)
        if follower:
            follower.close()

    def _followed_by(self, follower: Follower) -> Panel | None:
        """Return the panel that has changed last, or else the one that was followed before."""

        def doubt(panel: Panel) -> tuple[bool, bool]:
            return panel.name != self._last_changed, panel.tag != follower.memory.device

        return min(self._panels.values(), key=doubt, default=None)
