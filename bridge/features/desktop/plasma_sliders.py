"""Keeps one of Plasma's sliders and one backlight in step. Neither side's change may echo back."""

import time
from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

from bridge.client.connection import Facts
from bridge.common import levels
from bridge.features.desktop.kwin import SLIDER_MAXIMUM, KWin, Output
from bridge.linux.drm import Connector

ECHO_WAIT_S = 2.0
FADE_MS = 250  # as KWin animates

Request = tuple[str, tuple[int, ...]]  # a method, all of whose arguments are "u"


class Offer(NamedTuple):
    """What KWin is told of a backlight. If any of it changes, it is announced anew."""

    connector: Connector
    edid: bytes | None
    maximum: int
    announced: bool = True  # by us
    twin: bool = False  # another display has its EDID
    uses_ddc_ci: bool = False


class Slider(ABC):
    """One backlight's slider. Each subclass serves one way in which KWin reports changes."""

    deadline: float | None = None  # when `request` wants to be called again

    def __init__(self, kwin: KWin, offer: Offer, light: Facts) -> None:
        self.offer = offer
        self.level: int = light["Brightness"]  # as both sides last agreed
        self._kwin = kwin
        self._lowest = 1 if offer.connector.built_in else 0  # KWin never sends it 0
        self._start(light)
        self.device = None
        if offer.announced:
            # At a first login KWin takes this level for a display's, and may pick the other twin.
            observed = None if offer.twin else self.level
            self.device = kwin.announce(
                offer.edid, offer.maximum, observed, self._requested, offer.uses_ddc_ci
            )

    @abstractmethod
    def _start(self, light: Facts) -> None: ...

    @abstractmethod
    def show(self, light: Facts) -> None:
        """Take the backlight's properties from the service."""

    @abstractmethod
    def request(self) -> Request | None:
        """Return the call that KWin's latest changes ask of the service, if any."""

    def _requested(self, level: int) -> None:
        """Take a level that KWin sends the device: its setting times its dimming."""
        return

    @property
    def _output(self) -> Output:
        return self._kwin.outputs.get(self.offer.connector.name, Output())

    def _position(self, level: int) -> int:
        span = max(1, self.offer.maximum - self._lowest)
        return round(max(0, level - self._lowest) / span * SLIDER_MAXIMUM)

    def _level_at(self, position: float) -> int:
        span = self.offer.maximum - self._lowest
        return self._lowest + levels.nearest(min(position / SLIDER_MAXIMUM, 1) * span)

    def _move(self, level: int) -> bool:
        fraction = self._position(level) / SLIDER_MAXIMUM
        return self._kwin.move_slider(self.offer.connector.name, fraction)


class Reported(Slider):
    """The slider for Plasma 6.3 and later, which report brightness and dimming separately."""

    def _start(self, light: Facts) -> None:
        self._sent: deque[int] = deque(maxlen=64)
        self._seen = self._output.brightness
        self._dimming = SLIDER_MAXIMUM
        # PowerDevil forgets that it has dimmed when a display loses its device, as ours may
        # just have done, and would not end that dimming on waking.
        self._stale_dimming = self._output.dimming
        if self._output.automatic:  # a setting from us would bend its curve at every login
            self._seen = self._position(self.level)
        else:
            self._tell()

    def show(self, light: Facts) -> None:
        if light["Brightness"] != self.level:
            self.level = light["Brightness"]
            if not (light["Automatic"] and self._output.automatic):
                self._tell()

    def _tell(self) -> None:
        position = self._position(self.level)
        if (self._sent or position != self._seen) and self._move(self.level):
            self._sent.append(position)

    def request(self) -> Request | None:
        output = self._output
        if output.dimming is None:
            return None
        if output.dimming != self._stale_dimming:
            self._stale_dimming = None
        dimming = output.dimming if self._stale_dimming is None else SLIDER_MAXIMUM
        if self.offer.uses_ddc_ci and self._kwin.dims_monitors:  # to spare the monitor's memory
            dimming = SLIDER_MAXIMUM
        moved = self._user_moved_to(output.brightness)
        if moved:
            self.level = self._level_at(output.brightness)
        elif dimming == self._dimming:
            return None
        self._dimming = dimming
        is_dimmed = dimming < SLIDER_MAXIMUM
        dimmed_level = levels.rescaled(self.level, SLIDER_MAXIMUM, dimming)
        if moved and is_dimmed:
            return "SetLevels", (self.level, dimmed_level, FADE_MS)
        if moved:
            return "SetBrightness", (self.level, FADE_MS)
        if is_dimmed:
            return "Override", (dimmed_level, FADE_MS)
        return "EndOverride", (FADE_MS,)

    def _user_moved_to(self, position: int) -> bool:
        """Take the slider's position. Returns whether it is a new level, and no echo of ours."""
        if position == self._seen:
            return False
        self._seen = position
        while self._sent:
            if abs(self._sent.popleft() - position) <= 1:
                return False
        return self._level_at(position) != self.level


class Paused(Slider):
    """A slider that relays nothing, for a display in HDR or with DDC/CI switched off in KWin."""

    def _start(self, light: Facts) -> None:
        """Do nothing, since KWin keeps its own setting."""

    def show(self, light: Facts) -> None:
        """Do nothing. KWin gets our level when this slider is replaced."""

    def request(self) -> None:
        """Pass nothing on to the service."""


class Relayed(Slider):
    """The slider for Plasma 6.2, which sends one value and so cannot tell a dim from a level."""

    _wanted: int | None = None  # by KWin, and not yet passed on

    def _start(self, light: Facts) -> None:
        self._tell()  # or KWin would impose the level that it saved at its last logout

    def show(self, light: Facts) -> None:
        if light["Brightness"] != self.level:
            self.level = light["Brightness"]
            self._tell()

    def _tell(self) -> None:
        self._wanted = None
        if self._move(self.level):
            self.deadline = time.monotonic() + ECHO_WAIT_S

    def _requested(self, level: int) -> None:
        slack = self.offer.maximum // SLIDER_MAXIMUM
        if self.deadline is not None:  # our own level may come back rounded
            slack += 1
        if abs(level - self.level) <= slack:
            self._wanted = None
            self.deadline = None
        else:
            self._wanted = min(level, self.offer.maximum)

    def request(self) -> Request | None:
        if self.deadline and time.monotonic() < self.deadline:
            return None
        wanted = self._wanted
        self._wanted = None
        self.deadline = None
        if wanted is None:
            return None
        self.level = wanted
        return "SetBrightness", (wanted, 0)


class PowerDevils(Slider):
    """The slider of a built-in panel, which PowerDevil writes itself. It only shows our changes."""

    def _start(self, light: Facts) -> None:
        self._seen = self._output
        self._news = False  # a level that the slider does not show yet

    def show(self, light: Facts) -> None:
        if light["Brightness"] != self.level:
            self.level = light["Brightness"]
            # KWin would write an automatic level back, and make it the user's.
            self._news = not light["Automatic"]

    def request(self) -> None:
        output = self._output
        now = time.monotonic()
        if output != self._seen:  # its animation's frames are about to arrive as changes
            self._seen = output
            self.deadline = now + ECHO_WAIT_S
        if self.deadline and now < self.deadline:
            return
        news = self._news
        self._news = False
        self.deadline = None
        elsewhere = abs(self._level_at(output.brightness) - self.level) > 1
        if news and elsewhere and output.dimming in (None, SLIDER_MAXIMUM):
            self._move(self.level)
