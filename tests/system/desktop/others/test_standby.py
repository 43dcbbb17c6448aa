"""A wall panel that is set up from docs/standby.md, under the real compositors and wlopm."""

import contextlib

import pytest

from bridge.common import names
from tests.support.guest.machine import get_property
from tests.support.guest.monitor import CODE, PARAMETERS, monitor
from tests.support.guest.sessions import START_S, USER
from tests.support.guest.touchscreen import touchscreen
from tests.support.manual import blocks

SET_UP, LABWC_LINE, SWAY_LINE = blocks("docs/standby.md", "sh")
START_UP = {"labwc": ("labwc/autostart", LABWC_LINE), "sway": ("sway/config", SWAY_LINE)}
CONNECTOR = "/sys/class/drm/card0-Virtual-1"
DPMS = f"cat {CONNECTOR}/dpms"
NOTES = get_property("wall", "Notes")
AGENT = f"{USER} systemctl --user show -P MainPID {names.STANDBY_UNIT}"


@contextlib.contextmanager
def wall_panel(machine, compositor, *options):
    file, line = START_UP[compositor]
    machine.guest.write(f"/home/other/.config/{file}", line)
    machine.run("chown -R other: /home/other; date -s 12:00")
    machine.configure("")
    with monitor(machine, "card0-Virtual-1", *options):
        machine.run(SET_UP)
        try:
            with machine.session("other", 7, compositor, "wayland", ["WLR_RENDERER=pixman"]):
                machine.until(f"{NOTES} >/run/notes; ! grep standby /run/notes", timeout=START_S)
                yield
        finally:
            print(machine.attempt(f"{NOTES}; backlightctl history; journalctl -n 20 _UID=1002"))
            machine.run("systemctl stop user@$(id -u other)")


def await_standby(machine):
    machine.until(f"{NOTES} | grep 'is in standby'", timeout=300)
    assert machine.run(DPMS) == "Off"


@pytest.mark.parametrize("options", [(), ("silent=1",)], ids=["monitor", "television"])
def test_it_goes_dark_when_idle_and_at_night_and_a_touch_presses_nothing(machine, options):
    with wall_panel(machine, "labwc", *options), touchscreen(machine) as screen:
        assert "ok    standby" in machine.attempt("backlight-bridge doctor").stdout
        for darken in (
            "backlight-bridge config wall idle_off_s=20s",
            "backlight-bridge config wall idle_off_s=5min; date -s 22:59:50",
        ):
            machine.run(darken)
            await_standby(machine)
            assert screen.seen("down 0", "up 0") == []
            machine.until(DPMS, "On")
            assert screen.seen("down 0", "up 0") == ["down", "up"]
        await_standby(machine)  # at the end of wake_s
        machine.run("date -s 'tomorrow 06:59:50'")
        machine.until(DPMS, "On")
        assert (machine.run(CODE), machine.run(f"cat {PARAMETERS}/early")) == ("52", "0")


@pytest.mark.parametrize("compositor", START_UP)
def test_no_killed_program_leaves_it_dark(machine, compositor):
    with wall_panel(machine, compositor):
        machine.run("backlightctl off")
        await_standby(machine)
        machine.run(f"kill -KILL $({AGENT}); backlightctl on")
        machine.until(DPMS, "On")

        machine.run("backlightctl off")
        await_standby(machine)
        machine.run(f"systemctl mask -q --runtime {names.UNIT}; kill -KILL {machine.pid()}")
        try:
            machine.until(DPMS, "On")
        finally:
            machine.run(f"systemctl unmask -q --runtime {names.UNIT}")
            machine.run(f"systemctl restart {names.UNIT}")

        machine.until(f"{NOTES} >/run/notes; ! grep standby /run/notes")
        machine.run("backlightctl off")
        await_standby(machine)
        machine.run(f"{USER} systemctl --user stop {names.STANDBY_UNIT}")
        machine.until(DPMS, "On")
        machine.until(CODE, 0)
        machine.run("backlightctl on")


@pytest.mark.last  # the connector loses its EDID
def test_an_output_that_vanishes_in_standby_is_lit_when_it_is_back(machine):
    # wlroots heeds only the events that the kernel marks so.
    machine.guest.write("/run/udev/rules.d/plug.rules", 'SUBSYSTEM=="drm", ENV{HOTPLUG}="1"\n')
    machine.run("udevadm control --reload")
    replug = f"echo {{}} >{CONNECTOR}/status; udevadm trigger --settle -c change -s drm"
    with wall_panel(machine, "labwc"):
        machine.run("backlight-bridge config wall edid= connector=Virtual-1; backlightctl off")
        await_standby(machine)
        try:
            machine.run(replug.format("off"))
            machine.until(f"! {USER} WAYLAND_DISPLAY=wayland-0 wlopm | grep Virtual")
            machine.run("backlightctl on")
            machine.until(f"{NOTES} | grep 'left its connector in standby'")
        finally:
            machine.run(replug.format("detect"))
        machine.until(DPMS, "On")
        machine.until(f"cat {CONNECTOR}/enabled", "enabled")
