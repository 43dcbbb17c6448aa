"""Opening, masking and reading keyboards. `make test-vm` has the kernel's evdev."""

import ctypes
import errno
import os
import struct
import time
from unittest import mock

import evdev
import pytest
from evdev import InputEvent, ecodes

from bridge.keys import keyboards
from bridge.keys.presses import Key

# As linux/input.h gives them on x86 and Arm.
EVIOCSMASK = 0x40104593
EVIOCSCLOCKID = 0x400445A0
BRIGHTNESS_KEYS = {
    ecodes.KEY_BRIGHTNESSDOWN: Key.DOWN,
    ecodes.KEY_BRIGHTNESSUP: Key.UP,
    ecodes.KEY_BRIGHTNESS_CYCLE: Key.CYCLE,
    ecodes.KEY_DISPLAY_OFF: Key.TOGGLE,
    ecodes.KEY_DISPLAYTOGGLE: Key.TOGGLE,
    ecodes.KEY_BRIGHTNESS_MIN: Key.MIN,
    ecodes.KEY_BRIGHTNESS_MAX: Key.MAX,
}


def as_in_sysfs(codes):
    bitmap = sum(1 << code for code in codes)
    bits = 8 * ctypes.sizeof(ctypes.c_ulong)
    return " ".join(f"{bitmap >> at & (2**bits - 1):x}" for at in range(768 - bits, -1, -bits))


class Machine:
    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.devices = {}
        self.seats = {}
        self.requests = []
        self.presses = {"seat0": mock.Mock(), "seat1": mock.Mock()}
        self.loop = mock.Mock()
        self.keyboards = keyboards.Keyboards(self.loop, self.presses.get)
        self.keyboards.enabled = True
        monkeypatch.setattr(keyboards, "devices", lambda subsystem: sorted(folder.iterdir()))
        monkeypatch.setattr(keyboards, "seat_of", lambda at: self.seats.get(at.name, "seat0"))
        monkeypatch.setattr(keyboards.fcntl, "ioctl", self.ioctl)
        monkeypatch.setattr(evdev, "InputDevice", self.open)

    def plug(self, name, *keys, types=(ecodes.EV_KEY,)):
        capabilities = self.folder / name / "device/capabilities"
        capabilities.mkdir(parents=True)
        (capabilities / "key").write_text(as_in_sysfs(keys))
        (capabilities / "ev").write_text(as_in_sysfs(types))
        self.keyboards.rescan()

    def open(self, path):
        device = mock.Mock(path=path, fd=100 + len(self.devices))
        self.devices[os.path.basename(path)] = device
        return device

    def ioctl(self, descriptor, request, argument):
        if request == EVIOCSMASK:
            kind, size, address = struct.unpack("=IIQ", argument)
            bitmap = int.from_bytes(ctypes.string_at(address, size), "little")
            argument = kind, {code for code in range(8 * size) if bitmap >> code & 1}
        self.requests.append((request, argument))

    def send(self, *events):
        """From the device that was opened last. An exception is what its read raises."""
        descriptor, read, *arguments = self.loop.add_reader.call_args.args
        [device] = [device for device in self.devices.values() if device.fd == descriptor]
        failure = events[0] if isinstance(events[0], OSError) else None
        device.read.side_effect = failure or [[InputEvent(7, 0, *event) for event in events]]
        read(*arguments)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    return Machine(tmp_path, monkeypatch)


def test_only_devices_with_brightness_keys_are_opened_and_only_those_keys_are_let_through(machine):
    machine.plug("event0", ecodes.KEY_A, ecodes.KEY_BRIGHTNESSUP + 1)
    machine.plug("mouse0", ecodes.KEY_BRIGHTNESSUP)
    machine.plug("event1", ecodes.KEY_A, ecodes.KEY_BRIGHTNESS_MAX)
    machine.keyboards.rescan()
    assert list(machine.devices) == ["event1"]
    assert machine.requests == [
        (EVIOCSMASK, (ecodes.EV_SYN, {ecodes.EV_KEY})),
        (EVIOCSMASK, (ecodes.EV_KEY, set(BRIGHTNESS_KEYS))),
        (EVIOCSCLOCKID, struct.pack("i", time.CLOCK_MONOTONIC)),
    ]


@pytest.mark.parametrize("autorepeats", [False, True])
@pytest.mark.parametrize(("code", "key"), BRIGHTNESS_KEYS.items())
def test_events_become_presses_repeats_and_releases(machine, code, key, autorepeats):
    machine.plug("event0", code, types=[ecodes.EV_KEY, *[ecodes.EV_REP] * autorepeats])
    others = [(ecodes.EV_SYN, 0, 0), (ecodes.EV_KEY, ecodes.KEY_A, 1), (ecodes.EV_MSC, code, 1)]
    others += [(ecodes.EV_KEY, ecodes.SYN_DROPPED, 1), (ecodes.EV_SYN, code, 1)]
    machine.send(*[(ecodes.EV_KEY, code, value) for value in (1, 2, 0)], *others)
    machine.send((ecodes.EV_SYN, ecodes.SYN_DROPPED, 0))
    assert machine.presses["seat0"].mock_calls == [
        mock.call.press("/dev/input/event0", key, 7, autorepeats),
        mock.call.repeat("/dev/input/event0", key, 7),
        mock.call.release("/dev/input/event0", key),
        mock.call.release("/dev/input/event0"),
    ]


@pytest.mark.parametrize("reason", ["unplugged", "disabled", "another seat"])
def test_a_device_is_closed_and_its_keys_are_released(machine, reason):
    machine.plug("event0", ecodes.KEY_BRIGHTNESSUP)
    device = machine.devices["event0"]
    machine.send(BlockingIOError())
    machine.keyboards.rescan()
    device.close.assert_not_called()
    if reason == "unplugged":
        machine.send(OSError(errno.ENODEV, "No such device"))
    else:
        machine.keyboards.enabled = reason != "disabled"
        machine.seats["event0"] = "seat1"
        machine.keyboards.rescan()
    device.close.assert_called_once()
    machine.loop.remove_reader.assert_called_once_with(device.fd)
    machine.presses["seat0"].release.assert_called_once_with(device.path)
    assert (machine.devices["event0"] is not device) == (reason == "another seat")


def test_a_device_that_cannot_be_masked_is_never_read_and_is_reported_once(
    machine, monkeypatch, caplog
):
    refusal = OSError(errno.ENOTTY, "Inappropriate ioctl")
    monkeypatch.setattr(keyboards.fcntl, "ioctl", mock.Mock(side_effect=refusal))
    machine.plug("event0", ecodes.KEY_BRIGHTNESSUP)
    machine.keyboards.rescan()
    machine.loop.add_reader.assert_not_called()
    machine.devices["event0"].close.assert_called_once()
    assert caplog.messages == ["cannot read keys from event0: Inappropriate ioctl"]
