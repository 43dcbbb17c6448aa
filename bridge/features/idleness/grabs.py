"""The evdev calls that idleness needs. None of them reads an event."""

import ctypes
import errno
import fcntl

from bridge.keys.keyboards import write_request

EVIOCGRAB = write_request(0x90, 4)
KEY_COUNT = 768

_GET_KEYS = 0x18
_LONG_BITS = 8 * ctypes.sizeof(ctypes.c_ulong)


def read_request(number: int, size: int) -> int:
    """Return _IOR('E', number, size)."""
    return write_request(number, size) ^ 0xC0000000  # the other direction, on every architecture


def grab(descriptor: int) -> bool:
    """Take a device's events from every other reader. Returns False if one of them has done so."""
    try:
        fcntl.ioctl(descriptor, EVIOCGRAB, 1)
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        return False
    return True


def ungrab(descriptor: int) -> None:
    """Undo `grab`."""
    fcntl.ioctl(descriptor, EVIOCGRAB, 0)


def any_key_down(descriptor: int, codes: tuple[int, ...] = ()) -> bool:
    """Whether one of these keys is down, or with no codes any key."""
    keys = (ctypes.c_ulong * (KEY_COUNT // _LONG_BITS))()
    fcntl.ioctl(descriptor, read_request(_GET_KEYS, ctypes.sizeof(keys)), keys)
    if not codes:
        return any(keys)
    return any(keys[code // _LONG_BITS] >> code % _LONG_BITS & 1 for code in codes)
