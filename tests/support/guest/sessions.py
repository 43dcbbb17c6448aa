"""A desktop of the user `other` on terminal 7, and what all desktops must do."""

import contextlib
import time

from bridge.common import names
from tests.support.guest.machine import PANEL, get_property

START_S = 900
WAIT_S = 10  # an emulated desktop takes seconds to act on a key
# With polls this rare, only the desktop's own word can put the light out with the display.
CONFIG = f"hotkey_wait_ms = {WAIT_S * 1000}\npoll_s = 3600\n" + PANEL.replace("= 10", "= 1")
OUR_STEP, THEIR_STEP = (3,), (12, 13)
LEVEL = get_property("panel", "Brightness")
USER = (
    "setpriv --reuid other --regid other --init-groups --reset-env "
    "env XDG_RUNTIME_DIR=/run/user/$(id -u other)"
)
# An extension that lets the tests look into GNOME's shell.
WINDOW = "/usr/share/gnome-shell/extensions/window@tests"
BUSCTL = f"{USER} busctl --user --timeout=120"
ATTENDED = f"busctl get-property {names.BUS_NAME} {names.ROOT_PATH} {names.BRIDGE} Desktop"


@contextlib.contextmanager
def desktop(machine, command, name, config=CONFIG):
    machine.configure(config)
    environment = [f"XDG_CURRENT_DESKTOP={name}"]
    try:
        with (
            machine.keyboard() as keyboard,
            machine.session("other", 7, command, "wayland", environment),
        ):
            yield keyboard
    finally:
        print(
            machine.attempt("journalctl -n 30 -g 'JS ERROR|backlight|Traceback' _UID=1002").stdout
        )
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


def kill_the_service(machine):
    pid = machine.pid()
    machine.run(f"kill -KILL {pid}")
    machine.until(f"systemctl show -P MainPID {names.UNIT} | grep -vx -e 0 -e {pid} && {LEVEL}")


def await_saved(machine, level):
    machine.until(f"jq .backlights.panel.level {names.STATE_DIR}/state.json", level)


def await_dimmed(machine, level):
    machine.until(f"test $(i2cget -y {machine.stub} 0x2c 0 | xargs printf %d) -lt {level // 2}")
    assert machine.run(LEVEL) == str(level)


def idle_dimming(machine, on):
    settings = f"DimDisplayWhenIdle={str(on).lower()}\nDimDisplayIdleTimeoutSec=45"
    machine.guest.write(
        "/etc/xdg/powerdevilrc", f"[AC][Display]\n{settings}\nTurnOffDisplayWhenIdle=false"
    )
