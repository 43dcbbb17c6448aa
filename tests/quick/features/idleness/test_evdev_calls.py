"""The ioctls, with their numbers as linux/input.h gives them on x86 and Arm."""

import errno
from unittest import mock

import pytest
from evdev import ecodes

from bridge.features.idleness import evdev_calls

EVIOCGRAB = 0x40044590
EVIOCGKEY_96 = 0x80604518
EVIOCGMTSLOTS_260 = 0x8104450A
CALLS = evdev_calls.EvdevCalls()


@pytest.fixture
def ioctl(monkeypatch):
    monkeypatch.setattr(evdev_calls.fcntl, "ioctl", mock.Mock())
    return evdev_calls.fcntl.ioctl


def test_a_grab_is_refused_only_by_another_grab(ioctl):
    assert CALLS.grab(5) is True
    CALLS.ungrab(5)
    assert ioctl.mock_calls == [mock.call(5, EVIOCGRAB, 1), mock.call(5, EVIOCGRAB, 0)]
    ioctl.side_effect = OSError(errno.EBUSY, "")
    assert CALLS.grab(5) is False
    for number in (errno.ENODEV, errno.EIO):
        ioctl.side_effect = OSError(number, "")
        with pytest.raises(OSError):
            CALLS.grab(5)


@pytest.mark.parametrize("down", [None, ecodes.KEY_A, ecodes.BTN_TOUCH, ecodes.BTN_TOUCH + 1])
def test_the_keys_that_are_down(ioctl, down):
    def answer(descriptor, request, keys):
        assert request == EVIOCGKEY_96
        bitmap = 1 << down if down else 0
        memoryview(keys).cast("B")[:] = bitmap.to_bytes(96, "little")

    ioctl.side_effect = answer
    assert CALLS.any_key_down(5) == (down is not None)
    assert CALLS.any_key_down(5, (ecodes.BTN_LEFT, ecodes.BTN_TOUCH)) == (down == ecodes.BTN_TOUCH)


def test_the_fingers_that_are_down(ioctl):
    def answer(descriptor, request, slots):
        assert (request, slots[0]) == (EVIOCGMTSLOTS_260, ecodes.ABS_MT_TRACKING_ID)
        slots[1:4] = 0, -1, 8

    ioctl.side_effect = answer
    assert CALLS.tracking_numbers(5) == {0, 8}
    ioctl.side_effect = OSError(errno.EINVAL, "")  # a screen for one finger
    assert CALLS.tracking_numbers(5) == set()
    for number in (errno.ENODEV, errno.ENOTTY):
        ioctl.side_effect = OSError(number, "")
        with pytest.raises(OSError):
            CALLS.tracking_numbers(5)
