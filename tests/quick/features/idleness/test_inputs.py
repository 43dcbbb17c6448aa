"""Input devices and grabs, with a fake for the system calls. The guest's tests are the witness."""

import errno
import os
from pathlib import Path

import pytest
from evdev import ecodes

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
        self.masks = {}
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
        assert codes in ((), (ecodes.BTN_LEFT, ecodes.BTN_TOUCH))
        return self.device(descriptor) in self.held_keys

    def let_through(self, descriptor, event_type, codes):
        self.masks[self.device(descriptor), event_type] = codes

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


def test_each_kind_of_device_wakes_us_only_for_what_counts():
    mouse = Device(Path("event4"), "mouse", False, True, pointer=True)
    kernel = Kernel(SCREEN, KEYBOARD, PEN, mouse)
    presses_and_moves = [ecodes.EV_KEY, ecodes.EV_REL]
    with_positions = [*presses_and_moves, ecodes.EV_ABS]
    types = {(each, ecodes.EV_SYN): with_positions for each in (SCREEN, PEN, mouse)}
    types[KEYBOARD, ecodes.EV_SYN] = presses_and_moves
    assert kernel.masks == types
    kernel.darken()
    kernel.touch(1)
    kernel.darken(False)
    assert kernel.masks == types | {(SCREEN, ecodes.EV_ABS): [ecodes.ABS_MT_TRACKING_ID]}
    kernel.touch()
    assert kernel.masks == types | {(SCREEN, ecodes.EV_ABS): list(range(ecodes.ABS_CNT))}


@pytest.mark.parametrize("seat", ["seat0", "seat1", "seat2"])
def test_only_a_seats_own_devices_are_opened(seat):
    kernel = Kernel(*[KEYBOARD._replace(seat=f"seat{number}") for number in range(3)])
    kernel.inputs.rescan(True, seat=seat)
    assert [device.seat for device in kernel.opened.values()] == [seat]


@pytest.mark.parametrize(
    ("since_then", "hidden"), [([], "pen"), ([BUTTON], "pen"), ([KEYBOARD], None)]
)
@pytest.mark.parametrize("last_free", ["event", "probe"])
def test_a_grab_hides_input_unless_another_real_device_has_spoken_since(
    since_then, hidden, last_free
):
    kernel = Kernel(BUTTON, KEYBOARD, PEN)
    kernel.inputs.expect(eager=True, swallow=False)
    kernel.event(KEYBOARD)
    if last_free == "event":
        kernel.event(PEN)
    else:
        kernel.inputs.probe()
    kernel.grabber[PEN] = "another"
    for device in since_then:
        kernel.event(device)
    kernel.inputs.probe()
    assert kernel.inputs.hidden_device == hidden


def test_a_device_that_cannot_be_opened_is_reported_once(tmp_path, caplog):
    present, gone = KEYBOARD._replace(folder=tmp_path), KEYBOARD
    kernel = Kernel()
    kernel.plugged = kernel.forbidden = {present, gone}
    for _ in range(2):
        kernel.inputs.rescan(True)
    assert caplog.messages == [f"cannot watch {tmp_path.name}: denied"]


@pytest.mark.parametrize("step", ["probe", "darken", "failsafe"])
def test_a_screen_that_vanishes_at_any_step_is_closed(step):
    kernel = Kernel(KEYBOARD, SCREEN)
    if step == "failsafe":
        kernel.darken()
        kernel.touch(1)
        kernel.darken(False)
        kernel.loop.advance(29.5)
        assert kernel.swallows
    kernel.plugged.remove(SCREEN)
    actions = {"probe": kernel.inputs.probe, "darken": kernel.darken}
    actions.get(step, lambda: kernel.loop.advance(0.5))()
    assert list(kernel.opened.values()) == [KEYBOARD]


def test_a_key_in_the_dark_is_reported_a_moment_later_and_a_touch_at_once():
    kernel = Kernel(SCREEN, KEYBOARD)
    kernel.darken()
    for device, at_once in ((KEYBOARD, []), (SCREEN, [Input.NEW_TOUCH])):
        kernel.heard.clear()
        os.eventfd_write(next(key for key, each in kernel.opened.items() if each == device), 1)
        kernel.loop.reader()
        assert kernel.heard == at_once
        kernel.loop.advance()
        assert len(kernel.heard) == 1


def test_on_a_dimmed_panel_only_a_further_finger_is_a_new_touch():
    kernel = Kernel(SCREEN)
    kernel.fingers = {1}
    kernel.inputs.expect(eager=True, swallow=False)
    kernel.touch(1)
    kernel.fingers = {1, 2}
    kernel.inputs.expect(eager=True, swallow=False)
    kernel.touch(1, 2)
    assert (kernel.heard, kernel.swallows) == ([Input.OLD_TOUCH, Input.NEW_TOUCH], False)


def test_a_pen_that_only_moves_is_no_touch_and_its_grab_waits_for_its_press():
    kernel = Kernel(PEN)
    kernel.darken()
    kernel.event(PEN)
    kernel.darken(False)
    kernel.loop.advance(0.2)
    assert (kernel.heard, kernel.grabber) == ([Input.OTHER], {PEN: "we"})
    kernel.loop.advance(0.1)
    assert kernel.grabber == {}
    kernel.darken()
    kernel.held_keys = {PEN}
    kernel.event(PEN)
    assert kernel.heard[1:] == [Input.NEW_TOUCH]
