"""Learns that there was input, and never what: no device is ever read.

An edge-triggered epoll tells of each new event, and the kernel drops them as its queue fills.
"""

import asyncio
import logging
import os
import select
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from bridge.idleness.devices import Device, people_use
from bridge.idleness.touchscreen import Touchscreen

log = logging.getLogger(__name__)

DEAF_S = 1.5  # after input, so that steady input costs less than a wake-up a second
LONGEST_TOUCH_S = 30  # a finger that is down for longer is a drop of water


class Input(IntEnum):
    OLD_TOUCH = 1  # of a finger that came down while the panel was lit
    OTHER = 2
    NEW_TOUCH = 3


class _Open(NamedTuple):
    device: Device
    descriptor: int
    screen: Touchscreen | None


class Inputs:
    def __init__(
        self, loop: asyncio.AbstractEventLoop, on_input: Callable[[Input | None], None]
    ) -> None:
        """`on_input(None)` says that the devices have changed."""
        self._loop = loop
        self._on_input = on_input
        self._epoll = select.epoll()
        self._open: dict[int, _Open] = {}
        self._refused: set[Path] = set()
        self._eager = self._swallowing = self._listening = False
        self._deaf: asyncio.TimerHandle | None = None
        self._failsafe: asyncio.TimerHandle | None = None

    @property
    def can_wake(self) -> bool:
        """Where there is a touchscreen, that is what people will try."""
        screens = [one.screen for one in self._open.values() if one.screen]
        if screens:
            return not all(screen.busy for screen in screens)
        return any(one.device.dependable for one in self._open.values())

    def rescan(self, enabled: bool) -> None:
        wanted = people_use() if enabled else []
        self._refused &= {device.folder for device in wanted}
        for one in [one for one in self._open.values() if one.device not in wanted]:
            self._close(one)
        for device in set(wanted) - {one.device for one in self._open.values()}:
            try:
                self._watch(device)
            except OSError as error:
                if device.folder not in self._refused and device.folder.exists():
                    log.warning("cannot watch %s: %s", device.folder.name, error.strerror)
                self._refused.add(device.folder)

    def expect(self, eager: bool, swallow: bool) -> None:
        """`eager`: input must be known at once. `swallow`: a touch would light a dark panel."""
        if swallow and not self._swallowing:
            self.look()  # what came before the dark is no new touch
        self._eager, self._swallowing = eager, swallow
        self._on_screens(lambda screen: screen.swallow(swallow))
        self._listen()

    def look(self) -> None:
        """Reports any input since the last look."""
        kinds, before = [], len(self._open)
        for descriptor, events in self._epoll.poll(0):
            if kind := self._kind(self._open[descriptor], events):
                kinds.append(kind)
        if kinds:
            self._deaf = self._again(self._deaf, DEAF_S, self._hear_again)
        if self._eager and max(kinds, default=None) is Input.OTHER:
            # A brightness key should find the panel as its user did.
            self._loop.call_soon(self._report, kinds, before)
        else:
            self._report(kinds, before)

    def _report(self, kinds: list[Input], devices: int) -> None:
        if kinds or devices != len(self._open):
            self._on_input(max(kinds, default=None))
        self._listen()

    def _kind(self, one: _Open, events: int) -> Input | None:
        try:
            if not events & (select.EPOLLHUP | select.EPOLLERR):
                if not one.screen:
                    return Input.OTHER
                return Input.NEW_TOUCH if one.screen.stirred() else Input.OLD_TOUCH
        except OSError:
            pass
        self._close(one)
        return None

    def _hear_again(self) -> None:
        self._deaf = None
        self.look()

    def _listen(self) -> None:
        grabbed = any(one.screen and one.screen.grabbed for one in self._open.values())
        lingering = grabbed and not self._swallowing
        if lingering != bool(self._failsafe):
            seconds = LONGEST_TOUCH_S if lingering else None
            self._failsafe = self._again(self._failsafe, seconds, self._let_go)
        listening = self._eager or grabbed or not self._deaf
        if listening and not self._listening:
            self._loop.add_reader(self._epoll, self.look)
        elif self._listening and not listening:
            self._loop.remove_reader(self._epoll)
        self._listening = listening

    def _let_go(self) -> None:
        self._on_screens(Touchscreen.release)
        self._listen()

    def _again(
        self, timer: asyncio.TimerHandle | None, seconds: float | None, action: Callable[[], None]
    ) -> asyncio.TimerHandle | None:
        if timer:
            timer.cancel()
        return None if seconds is None else self._loop.call_later(seconds, action)

    def _on_screens(self, action: Callable[[Touchscreen], None]) -> None:
        for one in list(self._open.values()):
            try:
                if one.screen:
                    action(one.screen)
            except OSError:  # unplugged
                self._close(one)

    def _watch(self, device: Device) -> None:
        descriptor = os.open(f"/dev/input/{device.folder.name}", os.O_RDONLY | os.O_NONBLOCK)
        try:
            screen = Touchscreen(descriptor) if device.touchscreen else None
            self._epoll.register(descriptor, select.EPOLLIN | select.EPOLLET)
        except OSError:
            os.close(descriptor)
            raise
        self._open[descriptor] = _Open(device, descriptor, screen)

    def _close(self, one: _Open) -> None:
        """That ends its grab, as the service's death would."""
        del self._open[one.descriptor]
        self._epoll.unregister(one.descriptor)
        os.close(one.descriptor)
