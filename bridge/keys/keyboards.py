"""Reads brightness keys from every input device that has them, and nothing else."""

import asyncio
import ctypes
import fcntl
import logging
import os
import struct
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bridge.keys.presses import Key, Presses
from bridge.linux.udev import attribute, devices, seat_of

if TYPE_CHECKING:
    from evdev import InputDevice, InputEvent

log = logging.getLogger(__name__)

# linux/input-event-codes.h. KEY_DISPLAYTOGGLE is also called KEY_BRIGHTNESS_TOGGLE.
KEYS = {
    224: Key.DOWN,
    225: Key.UP,
    243: Key.CYCLE,
    245: Key.TOGGLE,  # KEY_DISPLAY_OFF
    431: Key.TOGGLE,
    592: Key.MIN,
    593: Key.MAX,
}
EV_SYN = 0
EV_KEY = 1
EV_REL = 2
EV_REP = 0x14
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
    """Whether a device has brightness keys. Only sysfs is asked, so no other device is opened."""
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


class _Keyboard(NamedTuple):
    """An open device, and where its presses go."""

    device: "InputDevice[str]"
    presses: Presses
    autorepeats: bool


def _take_event(keyboard: _Keyboard, event: "InputEvent") -> None:
    presses = keyboard.presses
    device = keyboard.device.path
    if event.type == EV_SYN and event.code == SYN_DROPPED:
        presses.release(device)
    if event.type != EV_KEY or event.code not in KEYS:
        return
    key = KEYS[event.code]
    if event.value == _PRESSED:
        presses.press(device, key, event.timestamp(), keyboard.autorepeats)
    elif event.value == _RELEASED:
        presses.release(device, key)
    else:
        presses.repeat(device, key, event.timestamp())


class Keyboards:
    """Keeps each device with brightness keys open, and passes their events to `Presses`."""

    def __init__(self, loop: asyncio.AbstractEventLoop, presses: Callable[[str], Presses]) -> None:
        """Start with no devices. `presses` returns what takes the keys of a seat."""
        self.enabled = False
        self._loop = loop
        self._presses_at = presses
        self._open: dict[Path, _Keyboard] = {}
        self._refused: set[Path] = set()

    def rescan(self) -> None:
        """Open the devices that are there now, or if not `enabled`, close them all."""
        wanted = set(with_keys()) if self.enabled else set()
        self._refused &= wanted
        presses = {folder: self._presses_at(seat_of(folder)) for folder in wanted}
        for folder, keyboard in list(self._open.items()):
            if keyboard.presses is not presses.get(folder):  # it has gone, or changed its seat
                self._close(folder)
        for folder in wanted - self._open.keys():
            try:
                self._listen(folder, presses[folder])
            except OSError as error:
                if folder not in self._refused and folder.exists():
                    log.warning("cannot read keys from %s: %s", folder.name, error.strerror)
                self._refused.add(folder)

    def _listen(self, folder: Path, presses: Presses) -> None:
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
        autorepeats = bool(capabilities(folder, "ev") >> EV_REP & 1)
        self._open[folder] = _Keyboard(device, presses, autorepeats)
        self._loop.add_reader(device.fd, self._read, folder)

    def _read(self, folder: Path) -> None:
        keyboard = self._open[folder]
        try:
            for event in keyboard.device.read():
                _take_event(keyboard, event)
        except BlockingIOError:
            pass
        except OSError:  # unplugged
            self._close(folder)

    def _close(self, folder: Path) -> None:
        device, presses, _ = self._open.pop(folder)
        presses.release(device.path)
        self._loop.remove_reader(device.fd)
        device.close()
