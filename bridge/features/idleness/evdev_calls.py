"""Every system call that idleness makes on an input device, in one replaceable object."""

import ctypes
import errno
import fcntl
import os
from collections.abc import Collection

from bridge.features.idleness import devices, grabs
from bridge.keys import keyboards

ABS_MT_TRACKING_ID = 0x39
MOST_SLOTS = 64

_GET_SLOTS = 0x0A


class EvdevCalls:
    """Each that takes a descriptor raises OSError once its device is unplugged."""

    grab = staticmethod(grabs.grab)
    ungrab = staticmethod(grabs.ungrab)
    any_key_down = staticmethod(grabs.any_key_down)
    let_through = staticmethod(keyboards.let_through)

    def people_use(self, ignored: Collection[str]) -> list[devices.Device]:
        return devices.people_use(ignored)

    def open(self, device: devices.Device) -> int:
        return os.open(f"/dev/input/{device.folder.name}", os.O_RDONLY | os.O_NONBLOCK)

    def close(self, descriptor: int) -> None:
        os.close(descriptor)

    def tracking_numbers(self, descriptor: int) -> set[int]:
        """Return one for each finger on a multi-touch screen."""
        slots = (ctypes.c_int32 * (1 + MOST_SLOTS))(ABS_MT_TRACKING_ID, *[-1] * MOST_SLOTS)
        request = grabs.read_request(_GET_SLOTS, ctypes.sizeof(slots))
        try:
            fcntl.ioctl(descriptor, request, slots)
        except OSError as error:
            if error.errno != errno.EINVAL:  # it has no slots
                raise
        return {number for number in slots[1:] if number >= 0}
