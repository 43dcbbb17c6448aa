"""Shows each backlight in /sys/class/backlight, where desktops look, if the module is there."""

import asyncio
import contextlib
import errno
import logging
import os
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from bridge.common.throttle import Throttle
from bridge.light.backlight import Backlight
from bridge.light.history import AnyCause, Cause
from bridge.light.request import (
    Author,
    Override,
    Request,
    SetPower,
)
from bridge.light.rule import Part, PartKind
from bridge.linux import ubacklight, writers
from bridge.linux.class_calls import ClassCalls
from bridge.linux.ubacklight import Shape

log = logging.getLogger(__name__)

LOGIN_SCREEN = Part(PartKind.OVERRIDE, "the login screen")


def _shape(backlight: Backlight) -> Shape | None:
    settings = backlight.settings
    if settings.follows or settings.type == "none":
        return None
    kind = settings.with_type_decided(beside_a_panel=False).type  # a real monitor's is decided
    return Shape(settings.max_brightness, kind, settings.scale, backlight.connector)


def _marker(name: str) -> Path | None:
    """Return the path of a class device's marker file.

    While it exists, our udev rule keeps systemd-backlight@ away from the device.
    """
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder, name) if folder else None


def _mark(name: str, seat: str) -> None:
    """Have our udev rule give the device its seat. Without one, logind lets any seat write it."""
    marker = _marker(name)
    if marker:
        marker.write_text(f"ID_SEAT={seat}\n")


def _ask_udev_to_share(name: str, group: str) -> None:
    """Have udev give this group write access to a class device.

    We may not change a file's group. Our udev rule does at the next event, and removes this.
    """
    request = _marker(f".share-{name}")
    if request and re.fullmatch(r"\w[\w.@-]*", group):
        with contextlib.suppress(OSError):
            request.write_text(f"BACKLIGHT_BRIDGE_GROUP={group}\n")


class _InSysfs(NamedTuple):
    """What a class device shows."""

    level: int
    actual: int
    on: bool


def _in_sysfs(backlight: Backlight) -> _InSysfs:
    """Return what a backlight's class device should show.

    As with a kernel driver, `actual_brightness` does not wait for the light to get there.
    """
    on_its_way = backlight.base != backlight.level
    actual = backlight.actual if backlight.link.failure or on_its_way else backlight.target
    borrowed = backlight.parts.fades.get(LOGIN_SCREEN)
    if borrowed and not borrowed.going_out:  # it must read back what it wrote, or it writes again
        return _InSysfs(borrowed.target, actual, backlight.powered)
    return _InSysfs(backlight.published_level, actual, backlight.powered)


class _Device:
    """One class device, which lasts for as long as its descriptor is open."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        backlight: Backlight,
        descriptor: int,
        calls: ClassCalls,
    ) -> None:
        self._calls = calls
        self.descriptor: int | None = descriptor
        self.backlight = backlight
        self.seat = backlight.seat
        self.in_sysfs = _in_sysfs(backlight)
        self._announcer = Throttle(loop, lambda: self.update(announce=True))

    def publish(self) -> None:
        """Update the class device's files.

        The files change at once. Only the uevent is rate-limited, and none echoes a write.
        """
        backlight = self.backlight
        if backlight.queue.waiting:  # the files may be newer than the level
            return
        before = self.in_sysfs
        self.in_sysfs = _in_sysfs(backlight)
        if backlight.base != backlight.level:  # a slow fade's progress is no news
            before = before._replace(actual=self.in_sysfs.actual)
        self.update(announce=False)
        if self.in_sysfs != before:
            self._announcer.request()

    def written(self, level: int | None, on: bool | None) -> None:
        """Note the values that a program has written to the device's files."""
        if on is not None:
            self.in_sysfs = self.in_sysfs._replace(on=on)
        if level is not None:
            self.in_sysfs = self.in_sysfs._replace(level=level, actual=level)
            self.update(announce=False)  # a module before 0.5.0 leaves `actual_brightness` to us

    def update(self, announce: bool) -> None:
        if self.descriptor is None:
            return
        # Between a reload and its announcement, the level may be above the device's maximum.
        with contextlib.suppress(OSError):
            self._calls.update(self.descriptor, *self.in_sysfs, announce)


class ClassDevices:
    """Keeps a class device for each backlight, and passes writes to it on as requests."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        on_request: Callable[[Backlight, int], None],
        at_login_screen: Callable[[], bool],
        set_level: Callable[[Backlight, int, AnyCause], None],
        calls: ClassCalls | None = None,
    ) -> None:
        """Take over any devices that an earlier run has left.

        `set_level` gets each level that is written outside the login screen.
        """
        self._calls = calls or ClassCalls()
        self._set_level = set_level
        self.advice: dict[str, str] = {}  # why a backlight has no device
        self.at_login_screen = at_login_screen
        self._loop = loop
        self._on_request = on_request
        self._devices: dict[str, _Device] = {}
        self._shapes: dict[str, Shape | None] = {}
        self._backlights: dict[str, Backlight] = {}
        self._orphans: set[str] = set()  # whose connector was gone when we asked for it
        self._group = ""
        # Devices that systemd kept in being while the service restarted.
        self._stored = self._calls.stored()
        self.inherited: dict[str, tuple[Shape, int]] = {}
        for name in self._stored:
            with contextlib.suppress(OSError):
                self.inherited[name] = self._calls.existing(name)

    def __contains__(self, name: str) -> bool:
        return name in self._devices

    def share_with(self, group: str) -> None:
        """Let this group write `brightness`."""
        if group != self._group:
            self._group = group
            for name, device in self._devices.items():
                _ask_udev_to_share(name, group or "root")
                device.update(announce=True)

    def renew_dangling(self) -> None:
        """Make a device anew if its connector has gone. 0.1.0's module does not report that."""
        dangling = {name for name in self._devices if not self._calls.has_device(name)}
        for name in dangling | self._orphans:
            self._renew(self._backlights[name])

    def drop_inherited(self, keep: Collection[str]) -> None:
        """Remove the devices of the last run that no backlight has taken over."""
        for name in self._stored.keys() - keep:
            self._destroy(name, self._stored.pop(name))

    def added(self, backlight: Backlight) -> None:
        name = backlight.name
        shape = _shape(backlight)
        self._shapes[name] = shape
        self._backlights[name] = backlight
        if shape and (self._group or name in self._stored):  # a kept one may have another's
            _ask_udev_to_share(name, self._group or "root")
        descriptor = self._stored.pop(name, None)
        inherited = self.inherited.pop(name, None)
        if descriptor is not None and (not inherited or inherited[0] != shape):
            self._destroy(name, descriptor)
            descriptor = None
        kept = descriptor is not None
        if kept:
            with contextlib.suppress(OSError):
                _mark(name, backlight.seat)
        elif shape:
            descriptor = self._create(backlight, shape)
        if descriptor is not None:
            device = _Device(self._loop, backlight, descriptor, self._calls)
            self._devices[name] = device
            self._loop.add_reader(descriptor, self._written, device, descriptor)
            device.update(announce=kept)

    def changed(self, backlight: Backlight) -> None:
        device = self._devices.get(backlight.name)
        has_new_seat = device and device.seat != backlight.seat
        if has_new_seat or _shape(backlight) != self._shapes[backlight.name]:
            self._renew(backlight)
        elif device:
            device.publish()

    def removed(self, backlight: Backlight) -> None:
        del self._shapes[backlight.name]
        del self._backlights[backlight.name]
        self._orphans.discard(backlight.name)
        self.advice.pop(backlight.name, None)
        device = self._devices.pop(backlight.name, None)
        if device and device.descriptor is not None:
            self._loop.remove_reader(device.descriptor)
            self._destroy(backlight.name, device.descriptor)
            device.descriptor = None

    def _renew(self, backlight: Backlight) -> None:
        self.removed(backlight)
        self.added(backlight)
        self._loop.call_soon(backlight.changed)

    def _create(self, backlight: Backlight, shape: Shape) -> int | None:
        name = backlight.name
        try:
            if self._calls.has_device(name):
                raise FileExistsError(errno.EEXIST, "another backlight has this name")
            if shape.connector and not self._calls.has_connector(shape.connector):
                raise OSError(errno.ENODEV, "its connector is being removed")
            _mark(name, backlight.seat)
            descriptor = self._calls.create(name, shape, backlight.level)
        except OSError as error:
            cure = "; restart backlight-bridge.service" if error.errno == errno.EPERM else ""
            self.advice[name] = f"no device in {ubacklight.CLASS}: {error.strerror}{cure}"
            if error.errno == errno.ENODEV and shape.connector:
                self._orphans.add(name)
            elif self._calls.module_is_loaded():
                log.warning("%s: %s", name, self.advice[name])
            else:  # most desktops need no module, and `doctor` knows which do
                del self.advice[name]
            return None
        self._calls.store(name, descriptor)
        return descriptor

    def _destroy(self, name: str, descriptor: int) -> None:
        self._calls.unstore(name)
        with contextlib.suppress(OSError):
            self._calls.destroy(descriptor)
        marker = _marker(name)
        if marker:
            marker.unlink(missing_ok=True)

    def _written(self, device: _Device, descriptor: int) -> None:
        level, on, gone, writer = self._calls.news(descriptor)
        cause = writers.cause_of(writer)
        backlight = device.backlight
        device.written(level, on)
        if on is False:
            backlight.submit(Request(SetPower(False), Author.PERSON, cause))
        if level is not None:
            self._set(backlight, min(level, backlight.settings.max_brightness), cause)
        if on:  # after the level, so that the old one does not flash
            backlight.submit(Request(SetPower(True), Author.PERSON, cause))
        if gone:
            self._renew(backlight)

    def _set(self, backlight: Backlight, level: int, cause: AnyCause) -> None:
        self._on_request(backlight, level)
        if self.at_login_screen():  # its automatic brightness is nobody's choice
            override = Override(level, LOGIN_SCREEN.owner)
            backlight.submit(Request(override, Author.SERVICE, Cause.LOGIN_SCREEN))
        else:
            self._set_level(backlight, level, cause)
