"""Plasma and sway, from the installed packages."""

import pytest

from bridge.common import names
from tests.support.guest.machine import get_property, set_brightness
from tests.support.guest.monitor import CODE, DESK, monitor
from tests.support.guest.sessions import (
    ATTENDED,
    BUSCTL,
    CONFIG,
    LEVEL,
    START_S,
    THEIR_STEP,
    USER,
    WAIT_S,
    WINDOW,
    await_dimmed,
    await_saved,
    desktop,
    idle_dimming,
    kill_the_service,
    steps_once,
)
from tests.support.manual import blocks

AGENT = names.AGENT_UNIT


def dimming_is_never_saved(machine, keyboard):
    def kill_the_agent(machine):
        machine.run(f"{USER} systemctl --user kill -s KILL {AGENT}")
        machine.until(f"{USER} systemctl --user show -P NRestarts {AGENT}", 1)
        machine.until(ATTENDED, 's "Plasma"')

    machine.run(set_brightness("panel", 229))
    await_saved(machine, 229)
    idle_dimming(machine, True)
    machine.run(f"{USER} systemctl --user restart plasma-powerdevil")
    for accident in (lambda machine: None, kill_the_service, kill_the_agent):
        machine.until(get_property("panel", "Overridden"), "true", START_S)
        await_dimmed(machine, 229)
        accident(machine)
        keyboard.tap("A")
        machine.await_level(229)
        await_saved(machine, 229)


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
    idle_dimming(machine, False)
    with desktop(machine, "startplasma-wayland", "KDE") as keyboard:
        machine.until(f"{USER} systemctl --user is-active {AGENT}", timeout=START_S)
        machine.until(slider, "i 3937", START_S)
        works(200, 0.5)
        steps_once(machine, keyboard, THEIR_STEP)
        assert "visible to Plasma" in machine.run("backlight-bridge doctor")
        machine.run(
            f"{USER} WAYLAND_DISPLAY=wayland-0 QT_QPA_PLATFORM=wayland kscreen-doctor -d off"
        )
        machine.await_register(0x04, register=1)
        keyboard.tap("A")
        machine.await_register(0x05, register=1)
        machine.run(f"systemctl restart {names.UNIT}")
        works(50, 0.8)
        machine.run(f"{USER} systemctl --user restart {AGENT}")
        works(60, 0.3)
        compositor = machine.run("pgrep -x kwin_wayland")
        machine.run(f"kill -KILL {compositor}")
        machine.until(f"pgrep -x kwin_wayland | grep -vx {compositor}")
        machine.run(f"{USER} systemctl --user restart plasma-powerdevil")
        works(70, 0.9)
        dimming_is_never_saved(machine, keyboard)
        works(80, 0.7)


def test_sway_with_the_key_bound_to_backlightctl_and_the_recipe_for_idling(machine):
    bindings = """
        bindsym XF86MonBrightnessUp exec backlightctl set +7
        exec touch /tmp/sway-is-up
        xwayland disable
    """
    machine.guest.write("/srv/sway.conf", bindings)
    with desktop(machine, "env WLR_RENDERER=pixman sway -c /srv/sway.conf", "sway") as keyboard:
        machine.until("test -e /tmp/sway-is-up", timeout=START_S)
        steps_once(machine, keyboard, (7,))
        recipe = blocks("docs/recipes.md", "sh")[0]
        with machine.background("idle", f"exec {USER} WAYLAND_DISPLAY=wayland-1 {recipe}"):
            machine.until("grep -q anon_inode:.signalfd <(ls -l /proc/$(pgrep -x swayidle)/fd)")
            machine.run("sleep 5; pkill -USR1 -x swayidle")  # which stands for all its time-outs
            machine.await_register(0x04, register=1)
            machine.await_level(51)
            keyboard.tap("A")
            machine.await_register(0x05, register=1)
            machine.await_level(114)


@pytest.mark.parametrize("laptop", [False, True])
def test_sway_changes_the_focused_display_alone(machine, laptop, request):
    """A headless output and our chip's class device stand in for a laptop's own panel."""
    script = blocks("docs/recipes.md", "sh")[1].replace("eDP-1", "HEADLESS-1")
    [bindings] = blocks("docs/recipes.md", "sway")
    machine.guest.write("/srv/focused-brightness", script.replace("intel_backlight", "panel"))
    machine.guest.write(
        "/srv/sway.conf", bindings.replace("~/.local/bin", "sh /srv") + "xwayland disable"
    )
    config = 'hotkeys = "off"\n' if laptop else ""
    config += f'{CONFIG}connector = "none"\n{DESK}'
    sway = f"{USER} SWAYSOCK=$(ls -t /run/user/$(id -u other)/sway-ipc.* | head -1) swaymsg"
    command = "env WLR_RENDERER=pixman sway -c /srv/sway.conf"
    if laptop:  # Debian's brightnessctl writes to sysfs itself
        machine.run("gpasswd -a other video")
        request.addfinalizer(lambda: machine.run("gpasswd -d other video"))
    with monitor(machine), desktop(machine, command, "sway") as keyboard:
        machine.until(f"{sway} focus output Virtual-1", timeout=START_S)
        machine.configure(config)
        machine.until("backlightctl -d desk set 50%")
        keyboard.tap()
        machine.until(CODE, 55)
        assert machine.run(f"sleep {WAIT_S + 2}; {CODE}; {LEVEL}").split() == ["55", "100"]
        if laptop:
            machine.run(f"{sway} create_output; {sway} focus output HEADLESS-1")
            keyboard.tap()
            machine.until(f"test $({LEVEL}) -gt 100")
            assert machine.run(f"sleep {WAIT_S + 2}; {CODE}") == "55"


@pytest.mark.last
def test_a_reinstallation_keeps_the_device_and_a_purge_leaves_nothing(machine):
    identity, pid = machine.run("stat -Lc %i /sys/class/backlight/panel"), machine.pid()
    machine.run(f"rm -rf {WINDOW}; dpkg -i /srv/*.deb")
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
