"""Idleness with input devices as they really are, made with uinput and classified by udev."""

import contextlib

import pytest

from tests.support.guest.machine import INSIDE, PANEL, get_property
from tests.support.guest.touchscreen import NOTES, Touchscreen, touchscreen

IDLE = get_property("panel", "Idle")
# Only the test's devices count, and not the emulator's keyboard and mouse.
ALONE = f'idle_ignore = ["AT *", "*Mouse*"]\n{PANEL}'


@contextlib.contextmanager
def device(machine, kind):
    with machine.guest.spawn(f"python3 {INSIDE}/odd_device.py {kind}") as process:
        yield Touchscreen(machine, process)


def doctor(machine):
    return machine.attempt("backlight-bridge doctor").stdout


@pytest.mark.parametrize(
    ("kind", "tag", "button"),
    [("usb-panel", "MOUSE", "BTN_LEFT"), ("pen-panel", "TABLET", "BTN_TOUCH")],
)
def test_a_touchscreen_that_udev_takes_for_another_pointer(machine, kind, tag, button):
    machine.configure(f"{ALONE}idle_off_s = 5")
    with device(machine, kind) as panel:
        assert f"ID_INPUT_{tag}=1" in machine.run(f"udevadm info {panel.node}")
        panel.await_light(False)
        assert panel.seen(f"ABS_X=9; {button}=1") == []
        panel.await_light(True)
        assert panel.seen(f"{button}=0") == []
        panel.await_light(False)
        panel.seen("ABS_X=20")
        panel.await_light(True)
        machine.run("sleep 1")
        assert panel.seen(f"{button}=1; {button}=0") == ["down", "up"]


def test_a_grabbed_keypad_keeps_it_lit_unless_a_remapper_passes_its_keys_on(machine):
    machine.configure(f"{ALONE}wake_s = 3")
    with device(machine, "keypad") as keypad, device(machine, "remapper") as remapper:
        keypad.seen("grab")
        machine.run("backlightctl off")
        machine.until(f"{NOTES} | grep 'has grabbed test keypad'")
        machine.configure(f"{ALONE}idle_dim_s = 2")
        assert machine.run(f"backlightctl -q on; sleep 6; {IDLE}") == "false"
        assert "another program has grabbed test keypad" in doctor(machine)
        remapper.seen("KEY_KP1=1; KEY_KP1=0")
        machine.until(IDLE, "true")


def test_a_webcam_cannot_wake_it(machine):
    machine.configure(f"{ALONE}idle_off_s = 1")
    with device(machine, "webcam") as webcam:
        machine.until(f"sleep 3; {NOTES} | grep 'no input could reach us'")
        webcam.await_light(True)


def test_scan_codes_a_jittering_stick_and_an_ignored_device_are_no_input(machine):
    machine.configure(f"{ALONE}idle_off_s = 4")
    with device(machine, "remote") as remote, device(machine, "gamepad") as gamepad:
        remote.await_light(False)
        remote.seen("MSC_SCAN=7; MSC_SCAN=8")
        gamepad.seen("ABS_X=2000; ABS_X=2003")
        assert machine.run(f"sleep 1; {IDLE}") == "true"
        remote.seen("KEY_OK=1; KEY_OK=0")
        machine.until("backlightctl history | grep 'no longer idle *input from test remote'")
        assert "last woken by test remote" in doctor(machine)
        machine.configure(ALONE.replace("[", '["* remote", ', 1) + "idle_off_s = 4")
        remote.await_light(False)
        remote.seen("KEY_OK=1; KEY_OK=0")
        assert machine.run(f"sleep 1; {IDLE}") == "true"


def test_a_touch_during_a_faded_off_reaches_the_application(machine):
    machine.configure(f"{ALONE}wake_s = 60")
    with touchscreen(machine) as screen:
        machine.run("backlightctl --fade 10min --no-wait off")
        assert screen.seen("down 0", "up 0") == ["down", "up"]
        machine.until(f"{NOTES} | grep 'lit for a while'")


def test_after_a_swallowed_touch_libinput_sees_taps_and_loses_a_finger_of_one_pinch(machine):
    """The kernel sends no slot with the tap, since the swallowed touch has already changed it."""
    machine.configure(f"{ALONE}wake_s = 600")
    with touchscreen(machine) as screen:
        reader = f"stdbuf -oL libinput debug-events --device {screen.node} >/srv/touches 2>&1"
        touches = "awk '/TOUCH_(DOWN|UP)/ { print substr($2, 7) $4 }' /srv/touches | xargs"
        pinch = "down 0", "down 1", "up 0", "up 1"
        machine.run("rm -f /srv/touches")
        with machine.background("libinput", reader):
            machine.until("grep DEVICE_ADDED /srv/touches")
            screen.seen(*pinch)
            machine.run("backlightctl off")
            screen.await_light(False)
            assert screen.seen("down 0", "up 0") == []
            screen.await_light(True)
            screen.seen("down 0", "up 0", *pinch, *pinch)
            whole, one_finger = "DOWN0 DOWN1 UP0 UP1", "DOWN1 UP1"
            machine.until(touches, f"{whole} {one_finger} {one_finger} {whole}")
