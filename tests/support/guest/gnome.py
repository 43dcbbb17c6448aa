"""GNOME Shell in the guest."""

import contextlib
import json
import shlex
import time

import pytest

from bridge.common import names
from tests.support.guest.image import SUITE
from tests.support.guest.machine import PROJECT
from tests.support.guest.sessions import (
    ATTENDED,
    BUSCTL,
    CONFIG,
    LEVEL,
    START_S,
    USER,
    WAIT_S,
    WINDOW,
    desktop,
    steps_once,
)
from tests.support.waiting import until

HAS_MANAGER = SUITE != "trixie"
OPEN = "export default class { enable() { global.context.unsafe_mode = true; } disable() {} }"
SLIDERS = (
    "Main.panel.statusArea.quickSettings.menu._grid.get_children().filter(item => "
    "item.visible && item.slider && item.iconName === 'display-brightness-symbolic')"
)


class Shell:
    def __init__(self, machine, keyboard):
        self.machine, self.keyboard = machine, keyboard

    def eval(self, code):
        call = f"{BUSCTL} -j call org.gnome.Shell /org/gnome/Shell org.gnome.Shell Eval s"
        worked, result = json.loads(self.machine.run(f"{call} {shlex.quote(code)}"))["data"]
        assert worked, result
        return json.loads(result or "null")

    def await_sliders(self, *levels):
        """GNOME's own are a little off, since they never go down to 0."""

        def right():
            shown = self.eval(f"{SLIDERS}.map(item => item.slider.value * 254)")
            print(shown)
            return shown == pytest.approx(list(levels), abs=3)

        until(right, 180, 2)

    def await_its_keys(self, level=LEVEL):
        """For some seconds after its start, the shell has not bound them."""
        before = self.machine.run(level)

        def acted():
            self.keyboard.tap()
            time.sleep(WAIT_S)
            self.eval("null")  # a busy shell must not be left with a press to act on
            time.sleep(WAIT_S)
            return self.machine.run(level) != before

        until(acted, START_S)

    def works(self, step):
        machine = self.machine
        self.await_its_keys()
        self.await_sliders(int(machine.run(LEVEL)))
        self.eval(f"{SLIDERS}[0].slider.value = 0.5")
        machine.until(f"{LEVEL} | grep -x '12[78]'")
        machine.await_level(int(machine.run(LEVEL)))
        machine.run("backlightctl set 70%")
        self.await_sliders(178)
        steps_once(machine, self.keyboard, step)
        assert "visible to GNOME" in machine.run("backlight-bridge doctor")

    def screenshot(self, name, then="null"):
        self.eval("Main.overview.hide(); Main.panel.statusArea.quickSettings.menu.open()")
        self.eval(then)
        ticks = "$(cut -d' ' -f14 /proc/$(pgrep -x gnome-shell)/stat)"
        drawn = f"before={ticks}; sleep 15; test $(({ticks} - before)) -lt 50"
        self.machine.until(drawn, timeout=START_S)
        self.machine.guest.screenshot(PROJECT / f"dist/gnome-{SUITE}-{name}.png")
        self.eval("Main.panel.statusArea.quickSettings.menu.close()")


@contextlib.contextmanager
def gnome(machine, config=CONFIG):
    if not machine.guest.succeeds(f"test -e {WINDOW}"):
        version = machine.run("gnome-shell --version | grep -o '[0-9]*' | head -1")
        about = {"uuid": "window@tests", "name": "Window", "description": "For tests"}
        about |= {"shell-version": [version], "session-modes": ["user", "unlock-dialog"]}
        machine.guest.write(f"{WINDOW}/metadata.json", json.dumps(about))
        machine.guest.write(f"{WINDOW}/extension.js", OPEN)
        for setting in (
            "desktop.session idle-delay 0",
            "desktop.interface enable-animations false",
            "settings-daemon.plugins.power idle-dim false",
            "shell welcome-dialog-last-shown-version 9999",
            "shell enabled-extensions \"['window@tests']\"",
        ):
            machine.run(f"{USER} dbus-run-session gsettings set org.gnome.{setting}")
    with desktop(machine, "gnome-session", "GNOME", config) as keyboard:
        machine.until(ATTENDED, 's "GNOME"', START_S)
        started = "journalctl -q _PID=$(pgrep -x gnome-shell) -g 'Shell started'"
        machine.until(started, timeout=START_S)
        yield Shell(machine, keyboard)
        trouble = f"journalctl -q _PID=$(pgrep -x gnome-shell) | grep -B3 -e {names.EXTENSION}/"
        assert machine.attempt(f"{trouble} -e 'backlight-bridge:'").stdout == ""
