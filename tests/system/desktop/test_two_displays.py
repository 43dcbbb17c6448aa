"""A chip on Virtual-1 beside a monitor on Virtual-2. The two displays have one EDID."""

import contextlib
import time

import pytest

from bridge.common import names
from tests.support.guest.gnome import HAS_MANAGER, SLIDERS, gnome
from tests.support.guest.machine import SECOND_CARD, STUB, get_property
from tests.support.guest.monitor import PARAMETERS, monitor
from tests.support.guest.sessions import (
    ATTENDED,
    BUSCTL,
    START_S,
    USER,
    WAIT_S,
    desktop,
    idle_dimming,
)
from tests.support.waiting import until

CONFIG = f"""hotkey_wait_ms = {WAIT_S * 1000}
[backlight.panel]
chip = "isl97671"
confirmed = true
bus = "{STUB}"
curve = "linear"
connector = "Virtual-1"
[backlight.monitor]
chip = "monitor"
connector = "Virtual-2"
"""
NAMES = "panel", "monitor"
SCALES = "Main.brightnessManager.scales"
DISPLAYS = "global.backend.get_monitor_manager()"


@contextlib.contextmanager
def two_displays(machine, *levels):
    machine.run(f"echo {SECOND_CARD}/bind; udevadm settle")
    try:
        with monitor(machine, machine.run("cd /sys/class/drm; ls -d *-Virtual-2")):
            machine.configure(CONFIG)
            for name, level in zip(NAMES, levels, strict=True):
                machine.until(f"backlightctl -d {name} set {level}")
            yield
    finally:
        machine.run(f"echo {SECOND_CARD}/unbind")


def levels_of(machine):
    return [int(machine.run(get_property(name, "Brightness"))) for name in NAMES]


def await_monitor(machine, code):
    machine.until(f"cut -d, -f1 {PARAMETERS}/level", code)


def sliders():
    """Code for the panel's, then the monitor's."""
    if HAS_MANAGER:
        return f"{SCALES}.toSorted((a, b) => b.name.localeCompare(a.name))"
    ours = "item.slider.accessible_name.endsWith('monitor')"
    return (
        f"[false, true].flatMap(is => {SLIDERS}.filter(item => {ours} === is)).map(i => i.slider)"
    )


def await_sliders(shell, *levels):
    def right():
        shown = shell.eval(f"{sliders()}.map(one => one.value * 1000)")
        print(shown)
        return shown == pytest.approx(list(levels), abs=12)

    until(right, 180, 2)


def test_gnome_without_the_module_moves_a_monitor_by_slider_and_keys(machine):
    with machine.without_module(), two_displays(machine, 800, 500), gnome(machine, CONFIG) as shell:
        await_sliders(shell, 800, 500)
        shell.screenshot("two-displays", f"{SLIDERS}[0].menu.open()" if HAS_MANAGER else "null")
        shell.eval(f"{sliders()}[1].value = 0.3")
        await_monitor(machine, 30)
        assert levels_of(machine) == [800, 300]
        shell.await_its_keys(get_property("monitor", "Brightness"))
        level = levels_of(machine)[1]
        assert level > 300
        await_monitor(machine, (level + 5) // 10)


def test_gnome_with_class_devices_on_a_mirror_and_with_keys_for_one_display(machine):
    with two_displays(machine, 800, 500), gnome(machine, CONFIG) as shell:
        await_sliders(shell, 800, 500)
        if HAS_MANAGER:
            shell.await_its_keys()
            before = levels_of(machine)
            shell.keyboard.send("LEFTSHIFT", 1)
            for _ in range(2):
                shell.keyboard.tap("BRIGHTNESSDOWN")
            shell.keyboard.send("LEFTSHIFT", 0)
            time.sleep(4 * WAIT_S + 5)  # the longest that the service ever waits for a desktop
            moves = [old - new for old, new in zip(before, levels_of(machine), strict=True)]
            assert sorted(moves) == [0, 100]
            machine.run("backlightctl -d panel set 800; backlightctl -d monitor set 500")
        shell.eval(f"{DISPLAYS}.switch_config(0)")
        until(lambda: shell.eval("Main.layoutManager.monitors.length") == 1, 120, 2)
        await_sliders(shell, 800, 500)
        machine.run("backlightctl -d monitor set 650")
        await_sliders(shell, 800, 650)
        machine.run(f"systemctl restart {names.UNIT}")
        machine.until(ATTENDED, 's "GNOME"')
        await_sliders(shell, 800, 650)
        assert levels_of(machine) == [800, 650]
        await_monitor(machine, 65)


def test_a_first_login_to_plasma_changes_no_level_and_each_display_has_one_slider(machine):
    service = "org.kde.ScreenBrightness"
    root = f"{service} /org/kde/ScreenBrightness {service}"

    def displays():
        listed = machine.attempt(f"{BUSCTL} get-property {root} DisplaysDBusNames").stdout
        places = (f"/org/kde/ScreenBrightness/{name}" for name in listed.split('"')[1::2])
        found = [f"{service} {place} {service}.Display" for place in places]
        asked = ((one, machine.attempt(f"{BUSCTL} get-property {one} Brightness")) for one in found)
        return sorted((result.stdout.strip(), one) for one, result in asked)

    machine.run("rm -f ~other/.config/kwinoutputconfig.json")
    machine.guest.write("/etc/xdg/kscreenlockerrc", "[Daemon]\nAutolock=false")
    idle_dimming(machine, False)
    with two_displays(machine, 700, 300), desktop(machine, "startplasma-wayland", "KDE", CONFIG):
        machine.until(ATTENDED, 's "Plasma"', START_S)
        machine.until(f"{USER} systemctl --user is-active plasma-powerdevil", timeout=START_S)
        until(lambda: len(displays()) == 2, 300, 5)
        time.sleep(WAIT_S)
        assert levels_of(machine) == [700, 300]
        assert [shown for shown, _ in displays()] == ["i 3000", "i 7000"]
        machine.run(f"echo 0 >{PARAMETERS}/sets")
        machine.run(f"{BUSCTL} call {displays()[0][1]} SetBrightness iu 4500 1")
        await_monitor(machine, 45)
        time.sleep(WAIT_S)
        assert (levels_of(machine), machine.run(f"cat {PARAMETERS}/sets")) == ([700, 450], "1")
        assert "monitor has no rival" in machine.attempt("backlight-bridge doctor").stdout
