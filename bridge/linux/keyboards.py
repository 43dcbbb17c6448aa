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
    from evdev import InputDevice

log = logging.getLogger(__name__)

# linux/input-event-codes.h. KEY_DISPLAYTOGGLE is also called KEY_BRIGHTNESS_TOGGLE.
KEYS = {224: Key.DOWN, 225: Key.UP, 243: Key.CYCLE, 431: Key.TOGGLE, 592: Key.MIN, 593: Key.MAX}
EV_SYN, EV_KEY, SYN_DROPPED = 0, 1, 3


def write_request(number: int, size: int, machine: str = os.uname().machine) -> int:
    """_IOW('E', number, size). Some architectures keep the direction in other bits."""
    high = machine.startswith(("ppc", "powerpc", "mips", "sparc", "alpha", "parisc"))
    return (0x80000000 if high else 0x40000000) | size << 16 | ord("E") << 8 | number


EVIOCSMASK = write_request(0x93, 16)
EVIOCSCLOCKID = write_request(0xA0, 4)

_LONG_BITS = 8 * ctypes.sizeof(ctypes.c_ulong)


def keys_of(folder: Path) -> int:
    """A bit for each key that it has."""
    words = attribute(folder / "device/capabilities/key").split()
    return sum(int(word, 16) << index * _LONG_BITS for index, word in enumerate(reversed(words)))


def has_keys(folder: Path) -> bool:
    """Asks sysfs, so that a device without brightness keys is never even opened."""
    bitmap = keys_of(folder)
    return any(bitmap >> code & 1 for code in KEYS)


def with_keys() -> list[Path]:
    return [
        folder for folder in devices("input") if folder.name[:5] == "event" and has_keys(folder)
    ]


def let_through(descriptor: int, event_type: int, codes: list[int]) -> None:
    bitmap = (ctypes.c_ulong * (max(codes) // _LONG_BITS + 1))()
    for code in codes:
        bitmap[code // _LONG_BITS] |= 1 << code % _LONG_BITS
    mask = struct.pack("=IIQ", event_type, ctypes.sizeof(bitmap), ctypes.addressof(bitmap))
    fcntl.ioctl(descriptor, EVIOCSMASK, mask)


class Keyboards:
    def __init__(self, loop: asyncio.AbstractEventLoop, presses: Presses) -> None:
        self.enabled = False
        self._loop = loop
        self._presses = presses
        self._open: dict[Path, InputDevice[str]] = {}
        self._refused: set[Path] = set()

    def rescan(self) -> None:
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
            let_through(device.fd, EV_SYN, [EV_KEY])  # type 0's mask selects among the types
            let_through(device.fd, EV_KEY, list(KEYS))
            # The event loop's clock. Changing it also empties what was queued before the masks.
            fcntl.ioctl(device.fd, EVIOCSCLOCKID, struct.pack("i", time.CLOCK_MONOTONIC))
        except OSError:
            device.close()
            raise
        self._open[folder] = device
        self._loop.add_reader(device.fd, self._read, folder, device)

    def _read(self, folder: Path, device: "InputDevice[str]") -> None:
        presses = self._presses
        try:
            for event in device.read():
                if event.type == EV_KEY and (key := KEYS.get(event.code)):
                    if event.value == 1:
                        presses.press(device, key, event.timestamp())
                    elif event.value:
                        presses.repeat(device, key, event.timestamp())
                    else:
                        presses.release(device, key)
                elif event.type == EV_SYN and event.code == SYN_DROPPED:
                    presses.release(device)
        except BlockingIOError:
            pass
        except OSError:  # unplugged
            self._close(folder)

    def _close(self, folder: Path) -> None:
        device = self._open.pop(folder)
        self._presses.release(device)
        self._loop.remove_reader(device.fd)
        device.close()
