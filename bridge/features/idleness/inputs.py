"""Learns that there was input, and never what: no device is ever read.

An edge-triggered epoll tells of each new event, and the kernel drops them as its queue fills.
"""

import asyncio
import logging
import select
from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from bridge.common.names import FIRST_SEAT
from bridge.common.timer import Timer
from bridge.features.idleness.devices import Device
from bridge.features.idleness.evdev_calls import EvdevCalls
from bridge.features.idleness.touchscreen import EV_ABS, Touchscreen
from bridge.keys.keyboards import EV_KEY, EV_REL, EV_SYN

log = logging.getLogger(__name__)

DEAF_S = 1.5  # after input, so that steady input costs less than a wake-up a second
LONGEST_TOUCH_S = 30  # a finger that is down for longer is a drop of water

_PRESS_FOLLOWS_S = 0.25  # some panels send a touch's position first, and then its press


class Input(IntEnum):
    """What kind of input there was. Of several at once, the highest counts."""

    OLD_TOUCH = 1  # of a finger that came down while the panel was lit
    OTHER = 2
    NEW_TOUCH = 3


@dataclass
class _Source:
    """An open device."""

    device: Device
    descriptor: int
    screen: Touchscreen | None
    grabbed_by_another: bool = False  # at the last probe
    # Another device has given input since this one was last known to be free. If this one is
    # grabbed, that is likely to be a key remapper, which passes its input on.
    others_spoke: bool = False


class Inputs:
    """Watches every device that people use at one seat, and holds the touchscreens' grabs."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        on_input: Callable[[Input | None], None],
        calls: EvdevCalls | None = None,
    ) -> None:
        """Start with no devices. `on_input(None)` reports that the list of devices has changed."""
        self.last_device = ""  # the name of the one that last gave input
        self._loop = loop
        self._on_input = on_input
        self._calls = calls or EvdevCalls()
        self._epoll = select.epoll()
        self._sources: dict[int, _Source] = {}
        self._refused: set[Path] = set()
        self._eager = False
        self._swallowing = False
        self._listening = False
        self._deaf = Timer(loop)
        self._failsafe = Timer(loop)
        self._awaiting_press = Timer(loop)

    @property
    def can_wake(self) -> bool:
        """Whether input could wake the panel.

        If there is a touchscreen, only touchscreens count.
        """
        sources = self._sources.values()
        screens = [source.screen for source in sources if source.device.touchscreen]
        if screens:
            return any(screen and not screen.busy for screen in screens)
        return any(source.device.dependable for source in sources)

    @property
    def hidden_device(self) -> str | None:
        """The name of a device whose input we may be missing, as of the last `probe`."""
        for source in self._sources.values():
            if source.grabbed_by_another and not source.others_spoke:
                return source.device.name
        return None

    def rescan(self, enabled: bool, ignored: Collection[str] = (), seat: str = FIRST_SEAT) -> None:
        """Open the devices that this seat has now, or if not `enabled`, close them all."""
        present = self._calls.people_use(ignored) if enabled else []
        wanted = [device for device in present if device.seat == seat]
        self._refused &= {device.folder for device in wanted}
        for source in list(self._sources.values()):
            if source.device not in wanted:
                self._close(source)
        for device in set(wanted) - {source.device for source in self._sources.values()}:
            try:
                self._open(device)
            except OSError as error:
                if device.folder not in self._refused and device.folder.exists():
                    log.warning("cannot watch %s: %s", device.folder.name, error.strerror)
                self._refused.add(device.folder)

    def probe(self) -> bool:
        """Find the devices that another program has grabbed, by grabbing each for a moment.

        One with a key down is left out, since the key's release could fall into that moment.
        Returns whether none was.
        """
        complete = True
        for source in list(self._sources.values()):
            ours = source.screen and source.screen.grabbed
            if ours or not source.device.dependable:
                continue
            try:
                if self._calls.any_key_down(source.descriptor):
                    complete = False
                else:
                    self._try_grab(source)
            except OSError:  # unplugged
                self._close(source)
        return complete

    def expect(self, eager: bool, swallow: bool) -> None:
        """Set how promptly input is reported, and whether touchscreens are grabbed.

        `eager`: input must be known at once. `swallow`: a touch would light a dark panel.
        """
        if swallow and not self._swallowing:
            self.refresh()  # what came before the dark is no new touch
        if self._swallowing and not swallow:
            self._awaiting_press.start(_PRESS_FOLLOWS_S, self._update_grabs)
        self._eager = eager
        self._swallowing = swallow
        self._update_grabs()

    def refresh(self) -> None:
        """Report any input since the last look."""
        devices_before = len(self._sources)
        kinds = []
        for descriptor, events in self._epoll.poll(0):
            kind = self._take_event(self._sources[descriptor], events)
            if kind:
                kinds.append(kind)
        strongest = max(kinds, default=None)
        if strongest:
            self._deaf.start(DEAF_S, self.refresh)
        if self._eager and strongest is Input.OTHER:
            # A brightness key should find the panel as its user did.
            self._loop.call_soon(self._report, strongest, devices_before)
        else:
            self._report(strongest, devices_before)

    def _report(self, kind: Input | None, devices_before: int) -> None:
        if kind or devices_before != len(self._sources):
            self._on_input(kind)
        self._listen()

    def _take_event(self, source: _Source, events: int) -> Input | None:
        if events & (select.EPOLLHUP | select.EPOLLERR):
            self._close(source)
            return None
        try:
            kind = _kind_of_input(source)
        except OSError:  # unplugged
            self._close(source)
            return None
        self.last_device = source.device.name
        source.grabbed_by_another = False
        for other in self._sources.values():
            other.others_spoke |= source.device.dependable
        source.others_spoke = False
        return kind

    def _try_grab(self, source: _Source) -> None:
        free = self._calls.grab(source.descriptor)
        if free:
            self._calls.ungrab(source.descriptor)
            source.others_spoke = False
        source.grabbed_by_another = not free
        if source.screen:
            source.screen.busy = not free

    def _update_grabs(self) -> None:
        for source in list(self._sources.values()):
            if not source.screen:
                continue
            lingers = (
                source.device.absolute and source.screen.grabbed and self._awaiting_press.pending
            )
            try:
                source.screen.track(self._eager)
                source.screen.swallow(self._swallowing or bool(lingers))
            except OSError:  # unplugged
                self._close(source)
        self._listen()

    def _listen(self) -> None:
        """Start or stop watching the devices. After input they rest a while, to save wake-ups."""
        grabbed = any(source.screen and source.screen.grabbed for source in self._sources.values())
        outlasts_the_dark = grabbed and not self._swallowing
        if not outlasts_the_dark:
            self._failsafe.cancel()
        elif not self._failsafe.pending:
            self._failsafe.start(LONGEST_TOUCH_S, self._release_all)
        listening = self._eager or grabbed or not self._deaf.pending
        if listening and not self._listening:
            self._loop.add_reader(self._epoll, self.refresh)
        elif self._listening and not listening:
            self._loop.remove_reader(self._epoll)
        self._listening = listening

    def _release_all(self) -> None:
        for source in list(self._sources.values()):
            try:
                if source.screen:
                    source.screen.release()
            except OSError:  # unplugged
                self._close(source)
        self._listen()

    def _open(self, device: Device) -> None:
        descriptor = self._calls.open(device)
        screen = None
        try:
            if device.touchscreen or device.absolute:
                screen = Touchscreen(descriptor, device.absolute, self._calls)
            elif device.pointer:
                self._calls.let_through(descriptor, EV_SYN, [EV_KEY, EV_REL, EV_ABS])
            else:  # so neither bare scan codes nor a joystick's axes
                self._calls.let_through(descriptor, EV_SYN, [EV_KEY, EV_REL])
            self._epoll.register(descriptor, select.EPOLLIN | select.EPOLLET)
        except OSError:
            self._calls.close(descriptor)
            raise
        self._sources[descriptor] = _Source(device, descriptor, screen)

    def _close(self, source: _Source) -> None:
        """Close a device, which also ends its grab."""
        del self._sources[source.descriptor]
        self._epoll.unregister(source.descriptor)
        self._calls.close(source.descriptor)


def _kind_of_input(source: _Source) -> Input:
    screen = source.screen
    if not screen:
        return Input.OTHER
    if not screen.stirred():
        return Input.OLD_TOUCH
    only_moved = source.device.absolute and not screen.touched
    return Input.OTHER if only_moved else Input.NEW_TOUCH
