"""Shows each backlight in /sys/class/backlight, where desktops look, if the module is there."""

import asyncio
import contextlib
import errno
import logging
import math
import os
import re
from collections.abc import Callable, Collection
from pathlib import Path

from bridge.core.light.backlight import Backlight
from bridge.core.light.rule import Temporary
from bridge.core.throttle import Throttle
from bridge.linux import drm, systemd, ubacklight
from bridge.linux.ubacklight import Shape

log = logging.getLogger(__name__)

LOGIN_SCREEN = "override", "the login screen"

MODULE_MISSING = (
    "the ubacklight module is not loaded, so it is not in /sys/class/backlight; "
    "`backlight-bridge doctor` says whether your desktop needs that"
)


def _shape(backlight: Backlight) -> Shape | None:
    settings = backlight.settings
    if settings.follows or settings.type == "none":
        return None
    return Shape(settings.max_brightness, settings.type, settings.scale, backlight.connector)


def _marker(name: str) -> Path | None:
    """While it exists, our udev rule keeps systemd-backlight@ away from the device."""
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder, name) if folder else None


def _ask_udev_to_share(name: str, group: str) -> None:
    """We may not change a file's group. Our udev rule does at the next event, and removes this."""
    if (request := _marker(f".share-{name}")) and re.fullmatch(r"\w[\w.@-]*", group):
        with contextlib.suppress(OSError):
            request.write_text(f"BACKLIGHT_BRIDGE_GROUP={group}\n")


def _in_sysfs(backlight: Backlight) -> tuple[int, bool]:
    """The login screen must read back what it wrote, or it would write again."""
    borrowed = backlight.parts.live(math.inf).get(LOGIN_SCREEN)
    return borrowed.target if borrowed else backlight.level, backlight.powered


class _Device:
    def __init__(
        self, loop: asyncio.AbstractEventLoop, backlight: Backlight, descriptor: int
    ) -> None:
        self.descriptor: int | None = descriptor
        self.backlight = backlight
        self.in_sysfs = _in_sysfs(backlight)
        self._announcer = Throttle(loop, lambda: self.update(announce=True))

    def publish(self) -> None:
        """The files change at once. Only the uevent is rate-limited, and none echoes a write."""
        self.update(announce=False)
        if self.in_sysfs != (now := _in_sysfs(self.backlight)):
            self.in_sysfs = now
            self._announcer.request()

    def update(self, announce: bool) -> None:
        (level, on), actual = _in_sysfs(self.backlight), self.backlight.actual
        # Between a reload and its announcement, the level may be above the device's maximum.
        with contextlib.suppress(OSError):
            if self.descriptor is not None:
                ubacklight.update(self.descriptor, level, actual, on, announce)


class ClassDevices:
    def __init__(
        self, loop: asyncio.AbstractEventLoop, on_request: Callable[[Backlight, int], None]
    ) -> None:
        self.advice: dict[str, str] = {}  # why a backlight has no device
        self.at_login_screen: Callable[[], bool] = lambda: False
        self._loop = loop
        self._on_request = on_request
        self._devices: dict[str, _Device] = {}
        self._shapes: dict[str, Shape | None] = {}
        self._backlights: dict[str, Backlight] = {}
        self._orphans: set[str] = set()  # whose connector was gone when we asked for it
        self._group = ""
        # Devices that systemd kept in being while the service restarted.
        self._stored = systemd.stored_descriptors()
        self.inherited: dict[str, tuple[Shape, int]] = {}
        for name in self._stored:
            with contextlib.suppress(OSError):
                self.inherited[name] = ubacklight.existing(name)

    def __contains__(self, name: str) -> bool:
        return name in self._devices

    def share_with(self, group: str) -> None:
        """Lets this group write `brightness`."""
        if group != self._group:
            self._group = group
            for name, device in self._devices.items():
                _ask_udev_to_share(name, group or "root")
                device.update(announce=True)

    def renew_dangling(self) -> None:
        """The first release's module, which an upgrade leaves loaded, outlives a connector."""
        dangling = {name for name in self._devices if not (ubacklight.CLASS / name).exists()}
        for name in dangling | self._orphans:
            self._renew(self._backlights[name])

    def drop_inherited(self, keep: Collection[str]) -> None:
        for name in self._stored.keys() - keep:
            self._destroy(name, self._stored.pop(name))

    def added(self, backlight: Backlight) -> None:
        name = backlight.name
        shape = self._shapes[name] = _shape(backlight)
        self._backlights[name] = backlight
        if shape and (self._group or name in self._stored):  # a kept one may have another's
            _ask_udev_to_share(name, self._group or "root")
        descriptor = self._stored.pop(name, None)
        inherited = self.inherited.pop(name, None)
        if descriptor is not None and (not inherited or inherited[0] != shape):
            self._destroy(name, descriptor)
            descriptor = None
        kept = descriptor is not None
        if shape and descriptor is None:
            descriptor = self._create(name, shape, backlight.level)
        if descriptor is not None:
            device = self._devices[name] = _Device(self._loop, backlight, descriptor)
            self._loop.add_reader(descriptor, self._written, device, descriptor)
            device.update(announce=kept)

    def changed(self, backlight: Backlight) -> None:
        if _shape(backlight) != self._shapes[backlight.name]:
            self._renew(backlight)
        elif device := self._devices.get(backlight.name):
            device.publish()

    def removed(self, backlight: Backlight) -> None:
        del self._shapes[backlight.name], self._backlights[backlight.name]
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

    def _create(self, name: str, shape: Shape, level: int) -> int | None:
        marker = _marker(name)
        try:
            if (ubacklight.CLASS / name).exists():
                raise FileExistsError(errno.EEXIST, "another backlight has this name")
            if shape.connector and not (drm.CLASS / shape.connector).exists():
                raise OSError(errno.ENODEV, "its connector is being removed")
            if marker:
                marker.touch()
            descriptor = ubacklight.create(name, shape, level)
        except OSError as error:
            cure = "; restart backlight-bridge.service" if error.errno == errno.EPERM else ""
            self.advice[name] = f"no device in {ubacklight.CLASS}: {error.strerror}{cure}"
            if error.errno == errno.ENODEV and shape.connector:
                self._orphans.add(name)
            elif os.path.exists(ubacklight.CONTROL_NODE):
                log.warning("%s: %s", name, self.advice[name])
            else:
                self.advice[name] = MODULE_MISSING
            return None
        systemd.notify(f"FDSTORE=1\nFDNAME={name}\nFDPOLL=0", descriptor)
        return descriptor

    def _destroy(self, name: str, descriptor: int) -> None:
        systemd.notify(f"FDSTOREREMOVE=1\nFDNAME={name}")
        with contextlib.suppress(OSError):
            ubacklight.destroy(descriptor)
        if marker := _marker(name):
            marker.unlink(missing_ok=True)

    def _written(self, device: _Device, descriptor: int) -> None:
        level, on, gone = ubacklight.news(descriptor)
        backlight = device.backlight
        shown_level, shown_on = device.in_sysfs
        device.in_sysfs = shown_level if level is None else level, shown_on if on is None else on
        if on is False:
            backlight.set_power(False)
        if level is not None:
            level = min(level, backlight.settings.max_brightness)
            self._on_request(backlight, level)
            if self.at_login_screen():  # its automatic brightness is nobody's choice
                backlight.override(Temporary(level, LOGIN_SCREEN[1]))
            else:
                backlight.set_level(level)
        if on:  # after the level, so that the old one does not flash
            backlight.set_power(True)
        if gone:
            self._renew(backlight)
