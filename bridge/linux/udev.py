"""Lists devices, and reports which subsystems have changed."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path

import pyudev

from bridge.common.errors import BridgeError
from bridge.common.names import FIRST_SEAT
from bridge.common.printable import printable


@cache
def _context() -> pyudev.Context:
    try:
        return pyudev.Context()
    except ImportError:
        raise BridgeError("libudev is missing; install the package libudev1") from None


def devices(subsystem: str) -> list[Path]:
    """List the sysfs folders of a subsystem's devices."""
    return sorted(Path(device.sys_path) for device in _context().list_devices(subsystem=subsystem))


def tagged(subsystem: str) -> dict[Path, set[str]]:
    """Return each device's folder, and those of its udev ID_ properties that are 1."""
    return {
        Path(device.sys_path): {key for key in device.properties if _is_set(device, key)}
        for device in _context().list_devices(subsystem=subsystem)
    }


def _is_set(device: pyudev.Device, key: str) -> bool:
    return key.startswith("ID_") and device.properties.get(key) == "1"


def seat_of(*folders: Path) -> str:
    """Return the first seat that udev gives to any of these devices, or to a parent of it."""
    for folder in folders:
        with contextlib.suppress(pyudev.DeviceNotFoundError):
            device = pyudev.Devices.from_sys_path(_context(), str(folder))
            for candidate in (device, *device.ancestors):
                if candidate.properties.get("ID_SEAT"):
                    return str(candidate.properties["ID_SEAT"])
    return FIRST_SEAT


def attribute(path: Path) -> str:
    """Read a sysfs attribute. It is empty if its device has vanished meanwhile."""
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def name_of(folder: Path) -> str:
    """Return a device's name, made safe to print. Any USB or Bluetooth device chooses its own."""
    return printable(attribute(folder / "name"))


class Watcher:
    """Calls a subsystem's handler after its events.

    Handlers look at the whole subsystem again, so a lost or reordered event does no harm.
    """

    def __init__(
        self, loop: asyncio.AbstractEventLoop, handlers: Mapping[str, Callable[[], None]]
    ) -> None:
        self._handlers = handlers
        self._monitor = pyudev.Monitor.from_netlink(_context())
        for subsystem in handlers:
            self._monitor.filter_by(subsystem)
        self._monitor.start()
        loop.add_reader(self._monitor.fileno(), self._read)

    def _clear_error(self) -> None:
        """Read the socket's error. Until then it stays ready, and pyudev raises at each poll."""
        with socket.socket(fileno=os.dup(self._monitor.fileno())) as events:
            events.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

    def _read(self) -> None:
        changed = set()
        try:
            for device in iter(partial(self._monitor.poll, timeout=0), None):
                changed.add(device.subsystem)
        except OSError:  # the socket overflowed
            self._clear_error()
            changed = set(self._handlers)
        for handler in {handler for name, handler in self._handlers.items() if name in changed}:
            handler()
