"""Input devices and grabs, with a fake for the system calls. The guest's tests are the witness."""

import errno
import os
from pathlib import Path

import pytest

from bridge.features.idleness.devices import Device
from bridge.features.idleness.inputs import DEAF_S, LONGEST_TOUCH_S, Input, Inputs
from tests.support.fake_time import FakeLoop

SCREEN = Device(Path("event0"), "screen", touchscreen=True, dependable=True, pointer=True)
KEYBOARD = Device(Path("event1"), "keyboard", touchscreen=False, dependable=True)
PEN = Device(Path("event2"), "pen", False, True, absolute=True, pointer=True)
BUTTON = Device(Path("event3"), "power", touchscreen=False, dependable=False)


class Loop(FakeLoop):
    reader = None

    def add_reader(self, source, callback):
        self.reader = callback

    def remove_reader(self, source):
        self.reader = None


class Kernel:
    """Each device is an eventfd, so that the real epoll watches it."""

    def __init__(self, *plugged):
        self.plugged = list(plugged)
        self.opened = {}
        self.grabber = {}
        self.fingers = set()
        self.held_keys = set()
        self.forbidden = set()
        self.heard = []
        self.loop = Loop()
        self.inputs = Inputs(self.loop, self.heard.append, self)
        self.inputs.rescan(True)
        self.darken(False)

    def device(self, descriptor):
        if self.opened[descriptor] not in self.plugged:
            raise OSError(errno.ENODEV, "unplugged")
        return self.opened[descriptor]

    def people_use(self, ignored):
        return [device for device in self.plugged if device.name not in ignored]

    def open(self, device):
        if device in self.forbidden:
            raise OSError(errno.EACCES, "denied")
        descriptor = os.eventfd(0)
        self.opened[descriptor] = device
        return descriptor

    def close(self, descriptor):
        if self.grabber.get(self.opened[descriptor]) == "we":
            del self.grabber[self.opened[descriptor]]
        del self.opened[descriptor]
        os.close(descriptor)

    def grab(self, descriptor):
        return self.grabber.setdefault(self.device(descriptor), "we") == "we"

    def ungrab(self, descriptor):
        assert self.grabber.pop(self.device(descriptor)) == "we"

    def any_key_down(self, descriptor, codes=()):
        return self.device(descriptor) in self.held_keys

    def let_through(self, descriptor, event_type, codes):
        self.device(descriptor)

    def tracking_numbers(self, descriptor):
        return set(self.fingers) if self.device(descriptor) == SCREEN else set()

    def event(self, device):
        for descriptor, opened in self.opened.items():
            if opened == device and self.grabber.get(device, "we") == "we":
                os.eventfd_write(descriptor, 1)
        if self.loop.reader:
            self.loop.reader()
        self.loop.advance()

    def touch(self, *fingers):
        self.fingers = set(fingers)
        self.event(SCREEN)

    def darken(self, dark=True):
        self.inputs.expect(eager=dark, swallow=dark)

    @property
    def swallows(self):
        return self.grabber.get(SCREEN) == "we"


def test_the_waking_touch_is_held_until_its_last_finger_lifts():
    kernel = Kernel(SCREEN)
    kernel.darken()
    kernel.touch(1)
    assert (kernel.heard, kernel.inputs.last_device) == ([Input.NEW_TOUCH], "screen")
    kernel.darken(False)
    for fingers in ((1,), (1, 2), (2,)):
        kernel.touch(*fingers)
        assert kernel.swallows
    kernel.touch()
    assert not kernel.swallows


def test_a_grab_waits_for_a_finger_that_was_down_before_the_dark():
    kernel = Kernel(SCREEN)
    kernel.touch(1)
    kernel.darken()
    kernel.touch(1)
    assert (kernel.swallows, set(kernel.heard)) == (False, {Input.OLD_TOUCH})
    kernel.touch()
    assert kernel.swallows


def test_a_finger_that_never_lifts_is_given_up():
    kernel = Kernel(SCREEN)
    kernel.darken()
    kernel.touch(1)
    kernel.darken(False)
    kernel.loop.advance(LONGEST_TOUCH_S - 1)
    assert kernel.swallows
    kernel.loop.advance(2)
    assert not kernel.swallows


@pytest.mark.parametrize("notice", [Kernel.darken, lambda kernel: kernel.inputs.probe()])
def test_a_touchscreen_that_another_has_grabbed_cannot_wake_the_panel(notice):
    kernel = Kernel(SCREEN, KEYBOARD)
    assert kernel.inputs.can_wake
    kernel.grabber[SCREEN] = "the kiosk"
    notice(kernel)
    assert not kernel.inputs.can_wake
    del kernel.grabber[SCREEN]
    kernel.touch(1)
    assert kernel.inputs.can_wake


def test_a_grabbed_keyboard_hides_input_until_another_device_speaks_for_it():
    kernel = Kernel(KEYBOARD, PEN, BUTTON)
    kernel.grabber[KEYBOARD] = "a remapper"
    kernel.held_keys = {KEYBOARD}
    assert (kernel.inputs.probe(), kernel.inputs.hidden_device) == (False, None)
    kernel.held_keys = set()
    assert (kernel.inputs.probe(), kernel.inputs.hidden_device) == (True, "keyboard")
    kernel.event(BUTTON)
    assert kernel.inputs.hidden_device == "keyboard"
    kernel.loop.advance(DEAF_S)
    kernel.event(PEN)
    assert kernel.inputs.hidden_device is None


def test_steady_input_is_reported_seldom_and_none_is_lost():
    kernel = Kernel(KEYBOARD)
    for _ in range(10):
        kernel.event(KEYBOARD)
    assert kernel.heard == [Input.OTHER]
    kernel.loop.advance(4 * DEAF_S)
    assert kernel.heard == [Input.OTHER] * 2


def test_a_pens_motion_wakes_and_its_grab_awaits_the_press():
    kernel = Kernel(PEN)
    kernel.darken()
    kernel.event(PEN)
    kernel.darken(False)
    assert (kernel.heard, kernel.grabber) == ([Input.OTHER], {PEN: "we"})
    kernel.loop.advance(0.3)
    assert kernel.grabber == {}


def test_devices_that_go_are_ignored_or_are_refused():
    kernel = Kernel(SCREEN, KEYBOARD, BUTTON)
    kernel.darken()
    kernel.plugged.remove(SCREEN)
    kernel.touch(1)
    assert (kernel.heard, kernel.inputs.can_wake) == ([None], True)
    kernel.plugged.append(PEN)
    kernel.forbidden = {PEN}
    kernel.inputs.rescan(True, ignored=["keyboard"])
    assert (list(kernel.opened.values()), kernel.inputs.can_wake) == ([BUTTON], False)
    kernel.inputs.rescan(False)
    assert kernel.opened == {}
