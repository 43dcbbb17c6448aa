"""What an automatic source of the level implements, and what the service gives it."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple, Protocol

from bridge.common.notes import AnyNote
from bridge.config.config import Config
from bridge.dbus.server import Companion, Extension
from bridge.keys.hotkeys import AtEnd
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet


class ActivityMonitor(Protocol):
    """Knows when somebody last used the machine."""

    def watch(self, backlight: Backlight, wanted: bool) -> None:
        """Start or stop noting a backlight's use. The start counts as use."""

    def quiet_s(self, backlight: Backlight) -> float:
        """Return for how long there has been no input and no request."""


class Context(NamedTuple):
    """What a source may use of the service."""

    loop: asyncio.AbstractEventLoop
    fleet: Fleet
    hardware: bool  # False in the demo and in tests, where no real device may be touched
    config: Callable[[], Config]  # the one in force
    activity: Callable[[], ActivityMonitor]
    accompany: Callable[[Companion], None]  # runs a task on each connection to the system bus
    offer: Callable[[Extension], None]  # adds D-Bus methods to each such connection
    desktop_drives: Callable[[Backlight], bool]  # whether a desktop's agent moves it at the keys
    expect_level: Callable[[Backlight, int], None]  # tells the keys that this level is coming


class Source:
    """Submits levels to the backlights whose entries switch it on.

    The service makes it once any entry does, and then tells it of these events. Override those
    that you need. A request by `Author.SOURCE` is budgeted and appears in the history by itself.
    """

    OUTLASTS_ABSENCE = False  # it keeps a backlight whose monitor has left its connector

    def added(self, backlight: Backlight) -> None:
        """Handle a new backlight, whether or not it uses this source."""
        self.changed(backlight)

    def changed(self, backlight: Backlight) -> None:
        """Handle a possible change of a backlight's state or settings."""

    def removed(self, backlight: Backlight) -> None:
        """Forget a backlight that has gone."""

    def poll(self) -> None:
        """Do any periodic work. This is called every `poll_s`."""

    def refresh(self) -> None:
        """Catch up after the machine has woken, or the configuration has been read again."""

    def displays_checked(self) -> None:
        """Note that the connectors have been read, as at each poll and plug."""

    def key_pressed(self) -> None:
        """Note that a brightness key has been pressed."""

    def desktop_changed(self) -> None:
        """Note that a session or its agent has come or gone."""

    def close(self) -> None:
        """Stop, since the service is stopping."""

    def relays_keys_to(self, backlight: Backlight) -> bool:
        """Whether a desktop's answer to a key reaches this backlight through the source."""
        return False

    def at_end(self, backlight: Backlight, brighter: bool) -> AtEnd | None:
        """Return what a key does, if what relays it can go no further in that direction."""
        return None

    def notes(self, backlight: Backlight) -> list[AnyNote]:
        """Return what `status` should say of a backlight."""
        return []
