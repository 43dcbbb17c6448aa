import pytest

from bridge.commands.installing.system_files import COLDPLUG_UNIT
from bridge.common import names
from tests.support.guest.machine import INSIDE, PANEL, STEP, get_property, set_brightness
from tests.support.manual import blocks

LEVEL = get_property("panel", "Brightness")
WAIT_S = 10  # backlightctl takes seconds to start under emulation
PATIENT = f"hotkey_wait_ms = {WAIT_S * 1000}\n" + PANEL


def test_on_a_console_one_press_is_one_step_also_from_two_devices(machine):
    with machine.keyboard(twins=2) as keyboard:
        keyboard.tap()
        keyboard.tap("DISPLAYTOGGLE")
        machine.await_register(0x04, register=1)
        assert machine.run(LEVEL) == str(100 + STEP)
        keyboard.tap()
        machine.await_register(0x05, register=1)


@pytest.mark.parametrize("ending", ["release", "unplug"])
def test_holding_repeats_until_it_ends(machine, ending):
    machine.configure(PANEL.replace("step = 10", "step = 0.01").replace("254", "25400"))
    start = int(machine.run(LEVEL))
    with machine.keyboard() as keyboard:
        keyboard.send("BRIGHTNESSUP", 1)
        machine.until(f"test $({LEVEL}) -gt {start + 20}")
        if ending == "release":
            keyboard.send("BRIGHTNESSUP", 0)
            machine.until(f"level=$({LEVEL}); sleep 1; test $({LEVEL}) = $level")
    assert (
        int(machine.until(f"level=$({LEVEL}); sleep 1; test $({LEVEL}) = $level; echo $level"))
        < 25400
    )


def test_keys_that_send_no_release_are_one_step_a_press(machine):
    presses = ("DOWN", 1, 100 - STEP), ("UP", 1, 100), ("DOWN", 2, 100 - STEP), ("UP", 2, 100)
    with machine.keyboard(kind="autorepeat") as keyboard:
        for key, value, level in presses:
            keyboard.send(f"BRIGHTNESS{key}", value)
            machine.await_level(level)
            assert machine.run(f"sleep 1; {LEVEL}") == str(level)
        for value, control in ((1, 0x04), (2, 0x05)):
            keyboard.send("DISPLAY_OFF", value)
            machine.await_register(control, register=1)
            machine.run("sleep 1.5")


def test_the_manuals_hwdb_recipe_makes_f5_and_f6_brightness_keys(machine):
    [rules] = [text for text in blocks("docs/recipes.md", "ini") if "KEYBOARD_KEY" in text]
    [apply] = [text for text in blocks("docs/recipes.md", "sh") if "systemd-hwdb" in text]
    path = rules.splitlines()[0].removeprefix("# ")
    apply = apply.replace("sudo ", "")
    machine.run(f"cat >{path}", rules.encode())
    machine.run(f"{apply}\nudevadm settle")
    try:
        machine.until("backlight-bridge doctor | grep 'keys.*AT Translated'")
        for key, level in (("f6", 100 + STEP), ("f5", 100)):
            machine.guest.press(key)
            machine.await_level(level)
    finally:
        machine.run(f"sed -i 's/brightnessdown/f5/; s/brightnessup/f6/' {path}\n{apply}")
        machine.run(f"udevadm settle; rm {path}")


def test_the_kernel_delivers_nothing_of_what_is_typed_and_nothing_is_grabbed(machine):
    machine.configure("poll_s = 0\n" + PANEL + "off_with_display = false")
    bytes_read = f"grep rchar /proc/{machine.pid()}/io"
    with machine.keyboard() as keyboard:
        grab = f"import evdev; evdev.InputDevice('{keyboard.nodes[0]}').grab()"
        before = machine.run(f'python3 -c "{grab}"; udevadm settle; {bytes_read}')
        keyboard.send("LEFTMETA", *[1, 0] * 50)
        assert machine.run(bytes_read) == before
        keyboard.tap()
        machine.await_level(100 + STEP)
        assert machine.run(bytes_read) != before


def test_one_step_in_each_kind_of_session_and_across_switches(machine):
    machine.configure(PATIENT)
    machine.run("ln -sf $(which brightnessctl) /srv/bound")
    with machine.keyboard() as keyboard, machine.session("other", 7, kind="wayland"):
        binding = f"python3 {INSIDE}/key_binding.py {keyboard.nodes[0]} tty7 /srv/bound -q set +3"
        with machine.guest.spawn(binding) as compositor, machine.session("away", 8, kind="x11"):
            assert compositor.stdout.readline() == "ready\n"
            level = 100
            # tty8 ignores the key, tty7 binds it, and tty1 is a console.
            for terminal, step in ((7, 3), (8, STEP), (1, STEP), (7, 3), (8, STEP)):
                machine.switch_to(terminal)
                keyboard.tap()
                machine.await_level(level := level + step)
                if terminal == 1:
                    machine.run("ln -sf $(which backlightctl) /srv/bound")
            assert machine.run(LEVEL) == str(level)


def test_without_the_module_all_else_works_and_only_doctor_warns(machine):
    with machine.without_module():
        machine.configure(PANEL)
        assert "module" not in machine.run("backlightctl status")
        assert "warn  module" in machine.run("backlight-bridge doctor")
        machine.run(set_brightness("panel", 10))
        with machine.keyboard() as keyboard, machine.session("other", 7, kind="wayland"):
            keyboard.tap()
            machine.await_level(10 + STEP)
        machine.run(f"systemctl restart {COLDPLUG_UNIT}")
        assert machine.run(f"systemctl show -P ActiveState {COLDPLUG_UNIT}") == "inactive"
    assert machine.run("ls /sys/class/backlight") == "panel"


def test_what_was_learnt_of_a_desktop_outlasts_its_session_and_the_service(machine):
    def kiosk():
        return machine.session("other", 7, kind="wayland", environment=["XDG_SESSION_DESKTOP=cage"])

    with machine.keyboard() as keyboard, kiosk():
        keyboard.tap()
        machine.await_level(100 + STEP)
        machine.until(f"grep '\"1002:cage up panel\": false' {names.STATE_DIR}/state.json")
    machine.run(f"systemctl restart {names.UNIT}")
    with machine.keyboard() as keyboard, kiosk():
        machine.configure(PATIENT)
        keyboard.tap()
        assert machine.run(LEVEL) == str(100 + 2 * STEP)
