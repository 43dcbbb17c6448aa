"""Tells each backlight whether its display is in HDR, which only its desktop's agent knows.

On entering HDR, GNOME 51 also writes the maximum to the display's class device, a moment before
our extension can report it. That is nobody's choice of a level, so under GNOME such a write waits
a moment for the report. One that comes too early for that, as at a login, is taken back.
"""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from bridge.common.timer import Timer
from bridge.dbus.desktop_agents import DesktopAgent
from bridge.light.backlight import Backlight
from bridge.light.history import AnyCause
from bridge.light.request import (
    AdoptLevel,
    Author,
    Request,
    SetLevel,
)
from bridge.linux import drm

_AWAIT_REPORT_S = 1.0
_TAKE_BACK_WITHIN_S = 60.0


class _Maximum(NamedTuple):
    """When the maximum was last written in sysfs, and the level before that."""

    when: float
    level_before: int


class Hdr:
    """Tracks which displays are in HDR, and drops the sysfs writes that a desktop makes for HDR."""

    def __init__(
        self, loop: asyncio.AbstractEventLoop, agent: Callable[[], DesktopAgent | None]
    ) -> None:
        self._loop = loop
        self._agent = agent
        self._held_back: dict[Backlight, Timer] = {}
        self._maxima: dict[Backlight, _Maximum] = {}

    def tell(self, backlight: Backlight) -> None:
        """Pass on what the desktop last said of this backlight's display."""
        in_hdr = self._is_reported(backlight)
        if in_hdr == backlight.hdr:
            return
        maximum = self._maxima.pop(backlight, None)
        untouched = backlight.level == backlight.settings.max_brightness
        if maximum and untouched and self._loop.time() - maximum.when < _TAKE_BACK_WITHIN_S:
            change = AdoptLevel(maximum.level_before, for_now=True)
            backlight.submit(Request(change, Author.PROGRAM, "GNOME's write was for HDR"))
        backlight.set_hdr(in_hdr)

    def written_in_sysfs(self, backlight: Backlight, level: int, cause: AnyCause) -> None:
        """Set a level that was written to its class device, unless that was for HDR."""
        self._drop_held_back(backlight)
        agent = self._agent()
        request = Request(SetLevel(level), Author.PERSON, cause)
        if level < backlight.settings.max_brightness:
            backlight.submit(request)
        elif agent and agent.desktop == "GNOME":
            timer = self._held_back.setdefault(backlight, Timer(self._loop))
            timer.start(_AWAIT_REPORT_S, lambda: self._set_maximum(backlight, request))
        else:
            self._set_maximum(backlight, request)

    def added(self, backlight: Backlight) -> None:
        self._loop.call_soon(self.tell, backlight)  # once it has been paired with its display

    def changed(self, backlight: Backlight) -> None:
        """Do nothing, since only a desktop's report changes whether a display is in HDR."""

    def removed(self, backlight: Backlight) -> None:
        self._drop_held_back(backlight)
        self._maxima.pop(backlight, None)

    def _is_reported(self, backlight: Backlight) -> bool:
        agent = self._agent()
        if not agent or not agent.in_hdr:
            return False
        settings = backlight.settings
        # A monitor is first read before it is paired.
        device = settings.connector if settings.on_display else backlight.connector
        connector = drm.Connector(device)
        return any(connector.name in drm.kernel_names(name) for name in agent.in_hdr)

    def _set_maximum(self, backlight: Backlight, request: Request) -> None:
        self._held_back.pop(backlight, None)
        if backlight.hdr or backlight.overtakes(request.serial):
            backlight.changed()  # so that its class device shows the level again
            return
        self._maxima[backlight] = _Maximum(self._loop.time(), backlight.level)
        change = SetLevel(backlight.settings.max_brightness)
        backlight.submit(replace(request, change=change))

    def _drop_held_back(self, backlight: Backlight) -> None:
        timer = self._held_back.pop(backlight, None)
        if timer:
            timer.cancel()
