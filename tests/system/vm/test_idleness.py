"""A touchscreen dims, darkens and wakes a chip, while an application reads it too."""

from bridge.common import names
from tests.support.guest.machine import PANEL, get_property
from tests.support.guest.touchscreen import NOTES, touchscreen

IDLING = f"{PANEL}idle_dim_s = 3\nidle_off_s = 7\nidle_level = 10\n"


def test_the_touch_that_lights_a_dark_panel_reaches_no_other_program(machine):
    machine.configure(f"{PANEL}idle_dim_s = 2\nidle_level = 10")
    with touchscreen(machine) as screen:
        machine.await_level(25)
        assert "panel wakes at: " in machine.attempt("backlight-bridge doctor").stdout
        with machine.traced() as transfers:
            assert screen.seen("down 0", "up 0") == ["down", "up"]
            machine.until(get_property("panel", "Idle"), "true")
        assert ("write", machine.stub, 0x2C, 0, 101) in transfers

        machine.configure(IDLING)
        screen.await_light(False)
        assert screen.seen("down 0") == []
        screen.await_light(True)
        assert screen.seen("move 0", "down 1", "up 0", "move 1", "up 1") == []
        machine.run("backlightctl wake")
        assert screen.seen("down 0") == ["down"]

        screen.await_light(False)  # with that finger still down
        assert screen.seen("up 0") == ["up"]
        screen.await_light(True)


def test_no_grab_outlives_its_reason(machine):
    machine.configure(night := f"{PANEL}wake_s = 4")
    with touchscreen(machine) as screen:
        for end in (
            lambda: machine.configure(PANEL),
            lambda: machine.run(f"kill -KILL {machine.pid()}"),
        ):
            machine.configure(night)
            machine.run("backlightctl off; backlightctl wake")
            screen.await_light(False)
            assert screen.seen("down 0", "up 0") == []
            screen.await_light(True)
            screen.await_light(False)
            end()
            machine.until("backlightctl get")
            assert screen.seen("down 0", "up 0") == ["down", "up"]

        screen.seen("grab 0")  # as some toolkits do, so that no touch could wake it
        machine.configure(IDLING)
        machine.until(f"{NOTES} | grep 'idleness does not darken'")
        screen.await_light(True)
        assert screen.seen("ungrab 0", "down 0", "up 0") == ["down", "up"]
        screen.await_light(False)
    with touchscreen(machine) as screen:  # plugged in while it is dark
        screen.await_light(False)
        assert screen.seen("down 0", "up 0") == []


def test_a_key_wakes_it_and_what_is_typed_is_still_never_read(machine):
    machine.configure(f"poll_s = 0{PANEL}off_with_display = false\nwake_s = 600")
    bytes_read = f"grep rchar /proc/{machine.pid()}/io"
    with machine.keyboard() as keyboard:
        grab = f"import evdev; evdev.InputDevice('{keyboard.nodes[0]}').grab()"
        for _ in range(2):  # the second time, the kernel's queue has overflowed
            machine.run(f'backlightctl off; python3 -c "{grab}"; udevadm settle; sleep 1')
            keyboard.tap("LEFTMETA")
            machine.await_register(0x05, register=1)
            before = machine.run(f"sleep 4; {bytes_read}")
            keyboard.send("LEFTMETA", *[1, 0] * 200)
            assert machine.run(f"sleep 2; {bytes_read}") == before
        machine.run(f"systemctl is-active {names.UNIT}")
