"""Keeps the touch that lights a dark panel from other programs. It never learns where it was."""

import ctypes
import errno
import fcntl

from bridge.linux.keyboards import EV_KEY, EV_SYN, let_through, write_request

EV_ABS, ABS_COUNT, ABS_MT_TRACKING_ID = 3, 64, 0x39
PRESSES = 0x110, 0x14A  # BTN_LEFT and BTN_TOUCH
KEY_COUNT, MOST_SLOTS = 768, 64
EVIOCGRAB = write_request(0x90, 4)
_GET_SLOTS, _GET_KEYS = 0x0A, 0x18
_LONG_BITS = 8 * ctypes.sizeof(ctypes.c_ulong)


def _read_request(number: int, size: int) -> int:
    return write_request(number, size) ^ 0xC0000000  # the other direction, on every architecture


class Touchscreen:
    """Each method raises OSError once it is unplugged."""

    def __init__(self, descriptor: int) -> None:
        self.grabbed = False
        self.busy = False  # another program has grabbed it, so no touch reaches us
        self._descriptor = descriptor
        self._wanted = self._narrow = False
        self._fingers: set[int] = set()
        let_through(descriptor, EV_SYN, [EV_KEY, EV_ABS])

    def swallow(self, wanted: bool) -> None:
        """A grab begins and ends only with no finger down, so that programs see whole touches."""
        changed, self._wanted = wanted != self._wanted, wanted
        if changed or (wanted and self.busy):
            self._fingers = self._down()
            self._settle()

    def stirred(self) -> bool:
        """After any event. Returns whether that was a new touch on a dark panel."""
        self.busy = False  # or the event would not have reached us
        if not (self._wanted or self.grabbed):
            return False
        before, self._fingers = self._fingers, self._down()
        new = bool(self._fingers - before) or (self.grabbed and not before)
        self._settle()
        return new

    def release(self) -> None:
        if self.grabbed:
            self.grabbed = False
            fcntl.ioctl(self._descriptor, EVIOCGRAB, 0)
        self._listen()

    def _settle(self) -> None:
        if not self._fingers and not self._wanted:
            self.release()
        elif not self._fingers and not self.grabbed:
            self._grab()
        self._listen()

    def _grab(self) -> None:
        try:
            fcntl.ioctl(self._descriptor, EVIOCGRAB, 1)
            self.grabbed, self.busy = True, False
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            self.busy = True
        if self.grabbed and self._down():  # it came down just before, and has been seen
            self.release()

    def _listen(self) -> None:
        """In the dark, a finger's moves need not wake us."""
        if self._narrow != (narrow := self._wanted or self.grabbed):
            self._narrow = narrow
            axes = [ABS_MT_TRACKING_ID] if narrow else list(range(ABS_COUNT))
            let_through(self._descriptor, EV_ABS, axes)

    def _down(self) -> set[int]:
        """The fingers' tracking numbers, and -1 for a press that has none."""
        slots = (ctypes.c_int32 * (1 + MOST_SLOTS))(ABS_MT_TRACKING_ID, *[-1] * MOST_SLOTS)
        try:
            fcntl.ioctl(self._descriptor, _read_request(_GET_SLOTS, ctypes.sizeof(slots)), slots)
        except OSError as error:
            if error.errno != errno.EINVAL:  # it has no slots
                raise
        keys = (ctypes.c_ulong * (KEY_COUNT // _LONG_BITS))()
        fcntl.ioctl(self._descriptor, _read_request(_GET_KEYS, ctypes.sizeof(keys)), keys)
        pressed = any(keys[code // _LONG_BITS] >> code % _LONG_BITS & 1 for code in PRESSES)
        return {number for number in slots[1:] if number >= 0} or ({-1} if pressed else set())
