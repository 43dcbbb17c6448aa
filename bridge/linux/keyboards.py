"""Reads brightness keys from every input device that has them, and nothing else."""

import asyncio
import ctypes
import fcntl
import logging
import os
import struct
import time
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.core.keys.presses import Key, Presses
from bridge.linux.udev import attribute, devices

if TYPE_CHECKING:
    from evdev import InputDevice, InputEvent

log = logging.getLogger(__name__)

# linux/input-event-codes.h. KEY_DISPLAYTOGGLE is also called KEY_BRIGHTNESS_TOGGLE.
KEYS = {224: Key.DOWN, 225: Key.UP, 243: Key.CYCLE, 431: Key.TOGGLE, 592: Key.MIN, 593: Key.MAX}
EV_SYN = 0
EV_KEY = 1
EV_REL = 2
SYN_DROPPED = 3

_RELEASED = 0
_PRESSED = 1


def write_request(number: int, size: int, machine: str = os.uname().machine) -> int:
    """Return _IOW('E', number, size). Some architectures keep the direction in other bits."""
    high = machine.startswith(("ppc", "powerpc", "mips", "sparc", "alpha", "parisc"))
    return (0x80000000 if high else 0x40000000) | size << 16 | ord("E") << 8 | number


EVIOCSMASK = write_request(0x93, 16)
EVIOCSCLOCKID = write_request(0xA0, 4)

_LONG_BITS = 8 * ctypes.sizeof(ctypes.c_ulong)


def capabilities(folder: Path, kind: str) -> int:
    """Return a bit for each code that an event device has, of a kind such as "key" or "abs"."""
    bitmap = 0
    for word in attribute(folder / "device/capabilities" / kind).split():
        bitmap = bitmap << _LONG_BITS | int(word, 16)
    return bitmap


def keys_of(folder: Path) -> int:
    """Return a bit for each key that an event device has."""
    return capabilities(folder, "key")


def has_keys(folder: Path) -> bool:
    """Whether it has brightness keys. It asks sysfs, so that other devices are never opened."""
    bitmap = keys_of(folder)
    return any(bitmap >> code & 1 for code in KEYS)


def with_keys() -> list[Path]:
    """List the event devices that have brightness keys."""
    event_devices = [folder for folder in devices("input") if folder.name.startswith("event")]
    return [folder for folder in event_devices if has_keys(folder)]


def let_through(descriptor: int, event_type: int, codes: list[int]) -> None:
    """Have the kernel give us only these codes of this type. For EV_SYN, the codes are types."""
    bitmap = (ctypes.c_ulong * (max(codes) // _LONG_BITS + 1))()
    for code in codes:
        bitmap[code // _LONG_BITS] |= 1 << code % _LONG_BITS
    mask = struct.pack("=IIQ", event_type, ctypes.sizeof(bitmap), ctypes.addressof(bitmap))
    fcntl.ioctl(descriptor, EVIOCSMASK, mask)


class Keyboards:
    """Keeps each device with brightness keys open, and passes their events to `Presses`."""

    def __init__(self, loop: asyncio.AbstractEventLoop, presses: Presses) -> None:
        self.enabled = False
        self._loop = loop
        self._presses = presses
        self._open: dict[Path, InputDevice[str]] = {}
        self._refused: set[Path] = set()

    def rescan(self) -> None:
        """Open the devices that are there now, or if not `enabled`, close them all."""
        wanted = set(with_keys()) if self.enabled else set()
        self._refused &= wanted
        for folder in self._open.keys() - wanted:
            self._close(folder)
        for folder in wanted - self._open.keys():
            try:
                self._listen(folder)
            except OSError as error:
                if folder not in self._refused and folder.exists():
                    log.warning("cannot read keys from %s: %s", folder.name, error.strerror)
                self._refused.add(folder)

    def _listen(self, folder: Path) -> None:
        from evdev import InputDevice

        device = InputDevice(f"/dev/input/{folder.name}")
        try:
            let_through(device.fd, EV_SYN, [EV_KEY])
            let_through(device.fd, EV_KEY, list(KEYS))
            # The event loop's clock. Changing it also empties what was queued before the masks.
            fcntl.ioctl(device.fd, EVIOCSCLOCKID, struct.pack("i", time.CLOCK_MONOTONIC))
        except OSError:
            device.close()
            raise
        self._open[folder] = device
        self._loop.add_reader(device.fd, self._read, folder, device)

    def _read(self, folder: Path, device: "InputDevice[str]") -> None:
        try:
            for event in device.read():
                self._take_event(device, event)
        except BlockingIOError:
            pass
        except OSError:  # unplugged
            self._close(folder)

    def _take_event(self, device: "InputDevice[str]", event: "InputEvent") -> None:
        if event.type == EV_SYN and event.code == SYN_DROPPED:
            self._presses.release(device)
        if event.type != EV_KEY or event.code not in KEYS:
            return
        key = KEYS[event.code]
        if event.value == _PRESSED:
            self._presses.press(device, key, event.timestamp())
        elif event.value == _RELEASED:
            self._presses.release(device, key)
        else:
            self._presses.repeat(device, key, event.timestamp())

    def _close(self, folder: Path) -> None:
        device = self._open.pop(folder)
        self._presses.release(device)
        self._loop.remove_reader(device.fd)
        device.close()
