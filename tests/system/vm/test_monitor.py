"""A monitor on the test-only adapter, with stock ddcutil as the witness."""

from bridge.common import names
from tests.support.guest.machine import ON_A_TERMINAL, PANEL, get_property
from tests.support.guest.monitor import PARAMETERS, monitor

NAME = "qemu-monitor"
LEVEL, REASON = (get_property(NAME, member) for member in ("Brightness", "Reason"))


def test_ddcutil_and_we_see_each_others_values_and_share_the_bus(machine):
    with monitor(machine) as ddcutil:
        machine.configure("")
        assert "backlight-bridge add monitor Virtual-1" in machine.run("backlight-bridge detect")
        asked = machine.run(f"{ON_A_TERMINAL} backlight-bridge add monitor", b"y\n")
        assert f"Try it: backlightctl -d {NAME} set 50%" in asked
        assert machine.run(f"cat {PARAMETERS}/sets; {LEVEL}").split() == ["3", "520"]
        machine.run(f"echo 370 >/sys/class/backlight/{NAME}/brightness")
        machine.until(f"{ddcutil} --brief getvcp 10", "VCP 10 C 37 100")

        machine.run(f"sleep 3; {ddcutil} setvcp 10 20; sleep 10")
        with machine.keyboard() as keyboard:
            keyboard.tap()
            machine.until(f"cut -d, -f1 {PARAMETERS}/level", 25)

        machine.run(f"cd {PARAMETERS}; echo 0 >damaged; echo 0 >sets")
        ours = "for n in $(seq 31 45); do backlightctl -q set $n% || true; done"
        theirs = f"for n in 1 2 3 4 5; do {ddcutil} --brief getvcp 10; done"
        assert machine.run(f"({ours}) & {theirs}; wait").count("VCP 10 C") == 5
        machine.until(f"cut -d, -f1 {PARAMETERS}/level", 45)
        damaged, sets = map(int, machine.run(f"cd {PARAMETERS}; cat damaged sets").split())
        assert (damaged, 10 <= sets <= 15) == (0, True)
        assert f"{NAME}: the monitor answers" in machine.attempt("backlight-bridge doctor").stdout


def test_a_monitor_that_comes_late_and_silent_is_taken_up_with_no_help(machine):
    machine.configure('monitors = "all"\n' + PANEL)
    assert "no bus leads to QEMU Monitor" in machine.attempt("backlightctl status").stdout
    machine.run(f"systemctl stop {names.UNIT}")
    with monitor(machine, "card0-Virtual-1", "silent=1", "level=64", stays_configured=True):
        machine.until(f"systemctl is-active {names.UNIT}")
        machine.until(f"{REASON} | grep 'no answer from the monitor'")
        machine.run(f"echo 0 >{PARAMETERS}/silent")
        machine.until(LEVEL, 640)
        machine.run(f"backlightctl -d {NAME} dim 10%; sleep 2; kill -KILL {machine.pid()}")
        machine.until(f"cut -d, -f1 {PARAMETERS}/level", 64)
        assert machine.run(f"cat {PARAMETERS}/early /run/backlight-bridge/.powerdevil").split() == [
            "0",
            "POWERDEVIL_NO_DDCUTIL=1",
        ]
    machine.until(f"! test -e /sys/class/backlight/{NAME}")
