"""Keeps the touch that lights a dark panel from other programs. It never learns where it was.

Somebody who taps a dark screen cannot see the button under their finger. So while a touch would
light the panel, we hold the touchscreen in a grab, and the kernel gives its events to us alone.

An application must see whole touches or nothing: a press without its release would leave a button
stuck. So a grab begins and ends only while no finger is down. We learn that from the kernel's state
of the device, and not from its events.

If the application has a grab of its own, ours fails, and no touch reaches us. The screen is then
`busy`, and idleness leaves the panel lit.
"""

from bridge.features.idleness.evdev_calls import ABS_MT_TRACKING_ID, EvdevCalls
from bridge.keys.keyboards import EV_KEY, EV_REL, EV_SYN

EV_ABS = 3
ABS_COUNT = 64
PRESSES = 0x110, 0x14A  # BTN_LEFT and BTN_TOUCH

_UNTRACKED = -1  # stands for a press that has no tracking number


class Touchscreen:
    """One touchscreen's grab. Each method raises OSError once it is unplugged."""

    def __init__(self, descriptor: int, motion_wakes: bool, calls: EvdevCalls) -> None:
        """Take an open device. `motion_wakes` is for one that may be a mouse or a pen."""
        self.grabbed = False
        self.busy = False  # another program has grabbed it, so no touch reaches us
        self._calls = calls
        self._descriptor = descriptor
        self._motion_wakes = motion_wakes
        self._swallowing = False
        self._tracking = False
        self._masks_motion = False
        self._fingers: set[int] = set()
        self._calls.let_through(descriptor, EV_SYN, [EV_KEY, EV_REL, EV_ABS])

    @property
    def touched(self) -> bool:
        """Whether a finger was down at the last look."""
        return bool(self._fingers)

    def swallow(self, wanted: bool) -> None:
        """Ask for the grab to begin or end. That happens as soon as no finger is down."""
        changed = wanted != self._swallowing
        self._swallowing = wanted
        if changed or (wanted and self.busy):
            self._fingers = self._fingers_down()
            self._settle()

    def track(self, wanted: bool) -> None:
        """Start or stop detecting new touches while the screen is not grabbed."""
        if wanted and not self._tracking:
            self._fingers = self._fingers_down()
        self._tracking = wanted

    def stirred(self) -> bool:
        """Handle an event on the device.

        Returns whether a new touch has begun, if that is tracked.
        """
        self.busy = False  # or the event would not have reached us
        if not (self._swallowing or self.grabbed or self._tracking):
            return False
        before = self._fingers
        self._fingers = self._fingers_down()
        self._settle()
        return not before or bool(self._fingers - before)  # a quick tap is over by now

    def release(self) -> None:
        """End the grab, even if a finger is down."""
        if self.grabbed:
            self.grabbed = False
            self._calls.ungrab(self._descriptor)
        self._update_mask()

    def _settle(self) -> None:
        if not self._fingers and not self._swallowing:
            self.release()
        elif not self._fingers and not self.grabbed:
            self._grab()
        self._update_mask()

    def _grab(self) -> None:
        self.grabbed = self._calls.grab(self._descriptor)
        self.busy = not self.grabbed
        if self.grabbed and self._fingers_down():  # it came down just before, and has been seen
            self.release()

    def _update_mask(self) -> None:
        """Choose which events the kernel delivers.

        In the dark, a finger's moves need not wake the service.
        """
        masks_motion = (self._swallowing or self.grabbed) and not self._motion_wakes
        if masks_motion != self._masks_motion:
            self._masks_motion = masks_motion
            axes = [ABS_MT_TRACKING_ID] if masks_motion else list(range(ABS_COUNT))
            self._calls.let_through(self._descriptor, EV_ABS, axes)

    def _fingers_down(self) -> set[int]:
        """Return the fingers' tracking numbers."""
        fingers = self._calls.tracking_numbers(self._descriptor)
        if not fingers and self._calls.any_key_down(self._descriptor, PRESSES):
            return {_UNTRACKED}
        return fingers
