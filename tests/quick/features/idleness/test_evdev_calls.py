"""The ioctls, as linux/input.h numbers them on x86 and Arm, and which devices count."""

import errno
from pathlib import Path
from unittest import mock

import pytest
from evdev import ecodes

from bridge.features.idleness import devices, evdev_calls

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


INCIDENTAL = """
    POWER SLEEP WAKEUP SUSPEND CAMERA CAMERA_FOCUS MUTE VOLUMEDOWN VOLUMEUP PLAYPAUSE MEDIA MICMUTE
    VOICECOMMAND BLUETOOTH WLAN UWB RFKILL WWAN
"""
CAMERA_ACCESS = {0x24B, 0x24C, 0x24D}  # enable, disable and toggle, which older evdevs do not name


@pytest.fixture
def describe(monkeypatch):
    def describe(kind="KEY", keys=(ecodes.KEY_A,), axes=(), name="Keys", bus="0003"):
        event = Path("event9")
        udev = mock.Mock(**{"name_of.return_value": name, "attribute.return_value": bus})
        tags = {f"ID_INPUT_{kind}"}
        udev.tagged.return_value = {Path("event0"): set(), Path("abc"): tags, event: tags}
        monkeypatch.setattr(devices, "udev", udev)
        monkeypatch.setattr(devices, "keys_of", lambda folder: sum(1 << key for key in keys))
        monkeypatch.setattr(devices, "capabilities", lambda *given: sum(1 << at for at in axes))
        [device] = devices.people_use()
        return device

    return describe


def test_which_keys_alone_make_no_device_that_a_person_would_try(describe):
    named = {getattr(ecodes, f"KEY_{name}") for name in INCIDENTAL.split()}
    assert {
        key for key in range(768) if not describe(keys=[key]).dependable
    } == named | CAMERA_ACCESS
    assert not (describe(name="Video Bus").dependable or describe(bus="001e").dependable)


@pytest.mark.parametrize(
    ("kind", "axes", "absolute"),
    [
        ("MOUSE", [ecodes.ABS_X, ecodes.ABS_Y, ecodes.ABS_Z], True),
        ("MOUSE", [ecodes.ABS_Y, ecodes.ABS_Z], False),
        ("TABLET", [ecodes.ABS_X], False),
        ("TOUCHPAD", [ecodes.ABS_X, ecodes.ABS_Y], False),
        ("JOYSTICK", [ecodes.ABS_X, ecodes.ABS_Y], False),
    ],
)
def test_a_pointer_with_a_position_may_be_a_touchscreen(describe, kind, axes, absolute):
    assert describe(kind, axes=axes).absolute == absolute
