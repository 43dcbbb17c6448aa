"""Every system call that idleness makes on an input device. None of them reads an event."""

import ctypes
import errno
import fcntl
import os
from collections.abc import Collection

from bridge.features.idleness import devices
from bridge.keys import keyboards
from bridge.keys.keyboards import write_request

ABS_MT_TRACKING_ID = 0x39
EVIOCGRAB = write_request(0x90, 4)
KEY_COUNT = 768
MOST_SLOTS = 64

_GET_KEYS = 0x18
_GET_SLOTS = 0x0A
_LONG_BITS = 8 * ctypes.sizeof(ctypes.c_ulong)


def _read_request(number: int, size: int) -> int:
    """Return _IOR('E', number, size)."""
    return write_request(number, size) ^ 0xC0000000  # the other direction, on every architecture


class EvdevCalls:
    """The calls, in one replaceable object. They raise OSError once their device is unplugged."""

    let_through = staticmethod(keyboards.let_through)

    def people_use(self, ignored: Collection[str]) -> list[devices.Device]:
        return devices.people_use(ignored)

    def open(self, device: devices.Device) -> int:
        return os.open(f"/dev/input/{device.folder.name}", os.O_RDONLY | os.O_NONBLOCK)

    def close(self, descriptor: int) -> None:
        os.close(descriptor)

    def grab(self, descriptor: int) -> bool:
        """Take a device's events from every other reader. Returns False if one has a grab."""
        try:
            fcntl.ioctl(descriptor, EVIOCGRAB, 1)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            return False
        return True

    def ungrab(self, descriptor: int) -> None:
        """Undo `grab`."""
        fcntl.ioctl(descriptor, EVIOCGRAB, 0)

    def any_key_down(self, descriptor: int, codes: tuple[int, ...] = ()) -> bool:
        """Whether one of these keys is down, or with no codes any key."""
        keys = (ctypes.c_ulong * (KEY_COUNT // _LONG_BITS))()
        fcntl.ioctl(descriptor, _read_request(_GET_KEYS, ctypes.sizeof(keys)), keys)
        if not codes:
            return any(keys)
        return any(keys[code // _LONG_BITS] >> code % _LONG_BITS & 1 for code in codes)

    def tracking_numbers(self, descriptor: int) -> set[int]:
        """Return the tracking ID of each finger on a multi-touch screen."""
        slots = (ctypes.c_int32 * (1 + MOST_SLOTS))(ABS_MT_TRACKING_ID, *[-1] * MOST_SLOTS)
        request = _read_request(_GET_SLOTS, ctypes.sizeof(slots))
        try:
            fcntl.ioctl(descriptor, request, slots)
        except OSError as error:
            if error.errno != errno.EINVAL:  # it has no slots
                raise
        return {number for number in slots[1:] if number >= 0}
