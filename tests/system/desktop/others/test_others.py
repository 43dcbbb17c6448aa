"""The desktops and bars that take one device from /sys/class/backlight, with the real programs.

Each runs as a desktop machine with one monitor, and as a laptop whose monitor follows its panel.
The X11 desktops are their own power managers under a bare X server.
"""

import contextlib
import json
import time
from typing import NamedTuple

import pytest

from tests.support.guest.image import SUITE
from tests.support.guest.laptop import PANEL, laptop_panel
from tests.support.guest.machine import INSIDE, PROJECT
from tests.support.guest.monitor import CODE, PARAMETERS, monitor
from tests.support.guest.sessions import START_S, USER, WAIT_S
from tests.support.manual import blocks

ENTRY = f"""hotkey_wait_ms = {WAIT_S * 1000}
[backlight.desk]
chip = "monitor"
connector = "Virtual-1"
reapply = false
step = 3
"""
OUR_STEP = 3
IN_SESSION = "systemd-run -q -M other@ --user --wait -P -E DISPLAY=:0 -E WAYLAND_DISPLAY=wayland-1"
MATE = "org.mate.PowerManager /org/mate/PowerManager/Backlight org.mate.PowerManager.Backlight"
CINNAMON = "/usr/lib/x86_64-linux-gnu/cinnamon-settings-daemon/csd-backlight-helper"
XFCE = "/usr/sbin/xfpm-power-backlight-helper"
TYPES = "-b firmware -b platform -b raw"


class Desktop(NamedTuple):
    """`slide` is what its slider runs, and `readout` what it shows; in levels, or else percent."""

    program: str
    ready: str
    slide: str
    readout: str
    key_step: int | None  # in percent; None if the program that has its keys does not run here


X11 = {
    "Xfce": Desktop(
        "xfce4-power-manager",
        "busctl --user status org.xfce.PowerManager",
        f"pkexec {XFCE} --set-brightness {{level}}",
        f"{XFCE} --get-brightness",
        10,
    ),
    "MATE": Desktop(
        "mate-power-manager",
        f"busctl --user --auto-start=no call {MATE} GetBrightness",
        f"busctl --user call {MATE} SetBrightness u {{percent}}",
        "/usr/sbin/mate-power-backlight-helper --get-brightness",
        5,
    ),
    "Cinnamon": Desktop(
        "sleep infinity",
        "true",
        f"pkexec {CINNAMON} {TYPES} --set-brightness {{level}}",
        f"{CINNAMON} {TYPES} --get-brightness",
        None,
    ),
    "LXQt": Desktop(
        "lxqt-globalkeysd --config-file=/srv/lxqt-keys.conf",
        "busctl --user status org.lxqt.global_key_shortcuts",
        "lxqt-config-brightness --set {percent}",
        "sh -c 'cd /sys/class/backlight; "
        "cat $(lxqt-backlight_backend --show | cut -d\\  -f1)/brightness'",
        2,
    ),
}
LXQT_KEYS = "[XF86MonBrightnessUp.1]\nEnabled=true\nExec=lxqt-config-brightness, -i\n"


@pytest.fixture(params=["desktop machine", "laptop"])
def desk(request, machine):
    """The machine, with its monitor at 50%."""
    machine.laptop = request.param == "laptop"
    machine.maximum = 19200 if machine.laptop else 1000
    with laptop_panel(machine) if machine.laptop else contextlib.nullcontext(), monitor(machine):
        machine.configure(f"{ENTRY}follow_built_in = {str(machine.laptop).lower()}")
        machine.until("backlightctl set 50%")
        yield machine


@contextlib.contextmanager
def session(machine, name, command, kind):
    environment = [f"XDG_CURRENT_DESKTOP={name}", f"XDG_SESSION_DESKTOP={name}{machine.laptop}"]
    try:
        with (
            machine.keyboard() as keyboard,
            machine.session("other", 7, command, kind, environment),
        ):
            yield keyboard
    finally:
        print(machine.attempt("backlightctl history | tail; journalctl -n 20 _UID=1002").stdout)
        machine.attempt("systemctl kill -s KILL user-1002.slice; systemctl stop user@1002")


def await_both(machine, percent):
    """The monitor, and on a laptop its panel too."""
    machine.until(f"test $({CODE}) -ge {percent - 1} -a $({CODE}) -le {percent + 1}")
    if machine.laptop:
        assert abs(int(machine.run(f"cat {PANEL}/brightness")) / 192 - percent) <= 1


def a_key_is_one_step(machine, keyboard, step):
    before = int(machine.run(f"echo 0 >{PARAMETERS}/sets; {CODE}"))
    keyboard.tap()
    machine.until(f"test $({CODE}) != {before}")
    time.sleep(WAIT_S + 2)  # a second step would come when our wait ends
    assert int(machine.run(CODE)) - before == (step or OUR_STEP)
    if step:
        await_both(machine, before + step)


def look_at(machine, name):
    kind = "laptop" if machine.laptop else "desktop"
    machine.guest.screenshot(PROJECT / f"dist/{name}-{kind}-{SUITE}.png")


@pytest.mark.parametrize("name", X11)
def test_an_x11_desktop(desk, name):
    desktop = X11[name]
    desk.guest.write("/srv/lxqt-keys.conf", LXQT_KEYS)
    forget = "gsettings reset org.mate.power-manager brightness-ac"  # its keys save the level
    desk.guest.write("/srv/x-session", f"{forget}\nexec {desktop.program}")
    with session(desk, name, "xinit /bin/sh /srv/x-session -- vt7 -keeptty", "x11") as keyboard:
        desk.until(f"test -e /tmp/.X11-unix/X0; {IN_SESSION} {desktop.ready}", timeout=START_S)
        if name == "MATE":
            await_both(desk, 100)
            assert "MATE sets desk" in desk.attempt("backlight-bridge doctor").stdout
        level = desk.maximum * 70 // 100
        desk.run(f"{IN_SESSION} {desktop.slide.format(level=level, percent=70)}")
        await_both(desk, 70)
        a_key_is_one_step(desk, keyboard, desktop.key_step)

        shown = desk.run(f"{IN_SESSION} {desktop.readout}")
        desk.run("backlightctl set 30%")
        assert desk.run(f"{IN_SESSION} {desktop.readout}") == (shown if desk.laptop else "300")


def test_the_manuals_cure_stops_mate_from_setting_the_level_at_login(desk):
    [cure] = [block for block in blocks("docs/desktops.md", "sh") if "org.mate" in block]
    desk.guest.write("/srv/x-session", f"{cure}\nexec mate-power-manager")
    with session(desk, "MATE", "xinit /bin/sh /srv/x-session -- vt7 -keeptty", "x11") as keyboard:
        try:
            desk.until(f"{IN_SESSION} {X11['MATE'].ready}", timeout=START_S)
            a_key_is_one_step(desk, keyboard, 5)
            assert desk.run(CODE) == "55"
            assert "MATE sets" not in desk.attempt("backlight-bridge doctor").stdout
        finally:
            desk.run("rm /home/other/.config/dconf/user")


def test_waybar_and_swayosd(desk):
    [recipe] = blocks("docs/recipes.md", "json")
    [script] = [block for block in blocks("docs/recipes.md", "sh") if "--json watch" in block]
    readout = json.loads(f"{{{recipe}}}")
    readout["custom/backlight"]["exec"] = "sh /srv/readout | tee /tmp/readout"
    own_module = {"format": "{percent}%", "on-update": "echo >>/tmp/redraws"}
    bar = {"modules-left": ["backlight", "custom/backlight"], "backlight": own_module}
    desk.guest.write("/srv/readout", script)
    desk.guest.write("/srv/waybar.json", json.dumps(bar | readout))
    desk.guest.write(
        "/srv/sway.conf",
        "xwayland disable\nexec waybar -c /srv/waybar.json\nexec swayosd-server\n"
        "bindsym XF86MonBrightnessUp exec swayosd-client --brightness raise\n",
    )

    def await_readout(text):
        desk.until("tail -1 /tmp/readout", text, START_S)

    desk.run("rm -f /tmp/readout /tmp/redraws")
    with session(desk, "sway", "env WLR_RENDERER=pixman sway -c /srv/sway.conf", "wayland") as keys:
        await_readout("50%")
        desk.until(f"{USER} busctl --user status org.erikreider.swayosd-server", timeout=START_S)
        desk.until("journalctl -b _UID=1002 --since -5min | grep 'Bar configured'", timeout=START_S)
        desk.until("test -s /tmp/redraws", timeout=START_S)
        desk.run(f"python3 {INSIDE}/wheel.py 20 /tmp/redraws")
        await_both(desk, 70)
        a_key_is_one_step(desk, keys, 5)
        desk.run("backlightctl set 30%")
        await_readout("30%")
        time.sleep(WAIT_S)
        look_at(desk, "waybar")

        desk.run("backlightctl dim 10%")
        await_readout("30%, dimmed")
        desk.run("backlightctl undim; backlightctl off")
        await_readout("off")
        desk.run(f"backlightctl on; sleep 2; echo 1 >{PARAMETERS}/silent; ! backlightctl set 20%")
        await_readout("failed")
        desk.configure("")
        await_readout("unplugged")
