"""Real desktops, from the installed packages."""

import contextlib
import time

import pytest

from bridge import names
from tests.vm.machine import PANEL, PROJECT, get_property

START_S = 900
WAIT_S = 10  # an emulated desktop takes seconds to act on a key
CONFIG = f"hotkey_wait_ms = {WAIT_S * 1000}\n" + PANEL.replace("step = 10", "step = 1")
LEVEL = get_property("panel", "Brightness")
USER = (
    "setpriv --reuid other --regid other --init-groups --reset-env "
    "env XDG_RUNTIME_DIR=/run/user/$(id -u other)"
)
BUSCTL = f"{USER} busctl --user --timeout=120"
POWER = "org.gnome.SettingsDaemon.Power"
GNOME = f"{POWER} /org/gnome/SettingsDaemon/Power {POWER}.Screen"
AGENT = "backlight-bridge-plasma.service"


@contextlib.contextmanager
def desktop(machine, command, name):
    machine.configure(CONFIG)
    environment = [f"XDG_CURRENT_DESKTOP={name}"]
    try:
        with (
            machine.keyboard() as keyboard,
            machine.session("other", 7, command, "wayland", environment),
        ):
            yield keyboard
    finally:
        machine.run(
            "systemctl kill -s KILL user-$(id -u other).slice; systemctl stop user@$(id -u other)"
        )


def steps_once(machine, keyboard, step):
    """The desktop's step differs from ours, so the level tells who moved it."""
    for _ in range(2):
        before = int(machine.run(LEVEL))
        keyboard.tap()
        machine.until(f"test $({LEVEL}) != {before}")
        time.sleep(WAIT_S + 2)  # a second step would come when our wait ends
        assert machine.register() - 1 - before in step


def test_gnome(machine):
    slider = f"{BUSCTL} get-property {GNOME} Brightness"
    for setting in (
        "desktop.session idle-delay 0",
        "desktop.interface enable-animations false",
        "settings-daemon.plugins.power idle-dim false",
    ):
        machine.run(f"{USER} dbus-run-session gsettings set org.gnome.{setting}")
    with desktop(machine, "gnome-session", "GNOME") as keyboard:
        machine.until(slider, "i 39", START_S)
        machine.until(
            "journalctl -q _PID=$(pgrep -x gnome-shell) -g 'Shell started'", timeout=START_S
        )
        machine.run(f"{BUSCTL} set-property {GNOME} Brightness i 50")
        machine.await_level(128)
        steps_once(machine, keyboard, (12, 13))
        machine.run(f"systemctl restart {names.UNIT}; backlightctl set 70%")
        machine.until(slider, "i 70")

        for key, value in (("LEFTMETA", 1), ("S", 1), ("S", 0), ("LEFTMETA", 0)):
            keyboard.send(key, value)
        ticks = "$(cut -d' ' -f14 /proc/$(pgrep -x gnome-shell)/stat)"
        drawn = f"before={ticks}; sleep 15; test $(({ticks} - before)) -lt 50"
        machine.until(drawn, timeout=START_S)
        machine.guest.screenshot(PROJECT / "dist/gnome.png")

        mutter = "org.gnome.Mutter.DisplayConfig"
        displays = f"{mutter} /org/gnome/Mutter/DisplayConfig {mutter}"
        for mode, control in ((3, 0x04), (0, 0x05)):
            machine.run(f"{BUSCTL} set-property {displays} PowerSaveMode i {mode}")
            machine.await_register(control, register=1)


def test_plasma(machine):
    service = "org.kde.ScreenBrightness"
    root = f"{service} /org/kde/ScreenBrightness {service}"
    first = f"$({BUSCTL} get-property {root} DisplaysDBusNames | cut -d'\"' -f2)"
    display = f"{service} /org/kde/ScreenBrightness/{first} {service}.Display"
    slider = f"{BUSCTL} get-property {display} Brightness"

    def works(level, fraction):
        machine.run(f"backlightctl set {level}")
        machine.until(slider, f"i {round(level / 254 * 10_000)}", START_S)
        assert machine.register() == level + 1
        machine.run(f"{BUSCTL} call {display} SetBrightness iu {round(fraction * 10_000)} 1")
        machine.await_level(round(fraction * 254))

    machine.guest.write("/etc/xdg/kscreenlockerrc", "[Daemon]\nAutolock=false")
    never_idle = "DimDisplayWhenIdle=false\nTurnOffDisplayWhenIdle=false"
    machine.guest.write("/etc/xdg/powerdevilrc", f"[AC][Display]\n{never_idle}")
    with desktop(machine, "startplasma-wayland", "KDE") as keyboard:
        machine.until(f"{USER} systemctl --user is-active {AGENT}", timeout=START_S)
        machine.until(slider, "i 3937", START_S)
        works(200, 0.5)
        steps_once(machine, keyboard, (12, 13))
        machine.run(f"systemctl restart {names.UNIT}")
        works(50, 0.8)
        machine.run(f"{USER} systemctl --user restart {AGENT}")
        works(60, 0.3)
        compositor = machine.run("pgrep -x kwin_wayland")
        machine.run(f"kill -KILL {compositor}")
        machine.until(f"pgrep -x kwin_wayland | grep -vx {compositor}")
        machine.run(f"{USER} systemctl --user restart plasma-powerdevil")
        works(70, 0.9)


def test_sway_with_the_key_bound_to_backlightctl(machine):
    bindings = """
        bindsym XF86MonBrightnessUp exec backlightctl set +7
        exec touch /tmp/sway-is-up
        xwayland disable
    """
    machine.guest.write("/srv/sway.conf", bindings)
    with desktop(machine, "env WLR_RENDERER=pixman sway -c /srv/sway.conf", "sway") as keyboard:
        machine.until("test -e /tmp/sway-is-up", timeout=START_S)
        steps_once(machine, keyboard, (7,))


@pytest.mark.last
def test_an_upgrade_keeps_the_device_and_a_purge_leaves_nothing(machine):
    identity, pid = machine.run("stat -Lc %i /sys/class/backlight/panel"), machine.pid()
    machine.run("dpkg -i /srv/*.deb")
    assert (machine.run("stat -Lc %i /sys/class/backlight/panel"), machine.register()) == (
        identity,
        101,
    )
    assert machine.pid() not in (pid, "0")
    assert "installed" in machine.run("dkms status ubacklight")
    assert "dpkg: warning" not in machine.run(
        "dpkg --purge backlight-bridge-dkms backlight-bridge 2>&1"
    )
    ours = "-name '*backlight-bridge*' -o -name '*backlightbridge*' -o -name 'ubacklight*'"
    assert machine.run(f"find /etc /usr /var/lib {ours}; ls /sys/class/backlight") == ""
