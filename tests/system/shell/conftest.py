import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.guest.machine import PROJECT
from tests.support.waiting import until

SOURCE = os.environ.get("GNOME_SHELL", "")
TAGS = os.environ.get("GNOME_TAGS", "").split() or [""]
THEIRS = "brightnessManager.js", "signals.js", "signalTracker.js"
OUR_FILES = (*(PROJECT / "gnome/extension").glob("*.js"), *Path(__file__).parent.glob("*.js"))


def their_file(tag, name):
    """From a tag of a checkout, from its work tree, or from a package's libshell-N.so."""
    if not SOURCE:
        pytest.exit("name a gnome-shell checkout or libshell library in GNOME_SHELL", 2)
    if Path(SOURCE).is_file():
        command = ["gresource", "extract", SOURCE, f"/org/gnome/shell/misc/{name}"]
    elif tag:
        command = ["git", "-C", SOURCE, "show", f"{tag}:js/misc/{name}"]
    else:
        return Path(SOURCE, "js/misc", name).read_text()
    return subprocess.check_output(command, text=True)


def relocated(code, classes):
    """Only where its imports come from is changed, and where the class devices are."""

    def place(found):
        name = found[1].rpartition("/")[2]
        real = name in THEIRS or name in ("Gio", "GLib", "GObject")
        return found[0] if real and "gi:" in found[1] else f"'./{name if real else 'standIns.js'}'"

    code = re.sub(r"'((?:gi://|resource:///|\.\./ui/)[^']*)'", place, code)
    return code.replace("'/sys/class/backlight'", repr(str(classes)))


class Shell:
    def __init__(self, process, running, classes):
        self._process, self.running, self.classes = process, running, classes

    def run(self, code):
        print(code, file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline())
        assert "error" not in answer, answer["error"]
        return answer.get("value")

    def log_in(self, layout, lights, class_devices=False, laptop=None):
        """`lights` maps our backlights to their connectors."""
        service = self.running.service
        service.sysfs_status = lambda backlight: (class_devices, None)
        for name, connector in lights.items():
            service.fleet.backlights[name].connector = connector and f"card0-{connector}"
        backlights = {"eDP-1": f"s.classDevice(null, {laptop})"} if laptop else {}
        for name, connector in lights.items() if class_devices else ():
            level = self.running.facts(name)["Brightness"]
            backlights[connector] = f"s.classDevice('{name}', {level})"
        made = [
            f"new s.Main.Monitor('{one}', {backlights.get(one, 'null')})"
            for one in dict.fromkeys(one for logical in layout for one in logical)
        ]
        self.run(f"s.monitors.monitors = [{', '.join(made)}]; s.monitors.arrange({layout})")
        self.run("s.Main.start(s.Manager); s.extension.enable()")
        until(lambda: self.run("return s.extension._sliders._scales.length") == len(lights))

    def arrange(self, layout):
        self.run(f"s.monitors.arrange({layout})")

    def press(self, key):
        self.run(f"s.Main.keys.get('screen-brightness-{key}')()")

    def at_rest(self):
        """The extension has heard all that there is, and has been answered, and GNOME has saved."""
        busy = "s.extension._bridge?.all.some(one => one._unanswered)"
        until(lambda: not self.run(f"return {busy} || s.Main.brightnessManager._saveBrightnessId"))

    def await_sliders(self, *levels):
        sliders = "return s.Main.brightnessManager.scales.map(one => one.value * 1000)"
        until(lambda: self.run(sliders) == pytest.approx(list(levels), abs=0.5))
        self.at_rest()

    def levels(self):
        self.at_rest()
        return [light["Brightness"] for light in self.running.client.backlights()]

    def laptop(self):
        return self.run("return s.monitors.monitors[0]._backlight.brightness")


@pytest.fixture(params=TAGS)
def shell(request, serve, bus, tmp_path):
    assert shutil.which("gjs"), "install the package gjs"
    classes = tmp_path / "class"
    classes.mkdir()
    files = {name: their_file(request.param, name) for name in THEIRS}
    for name, code in (files | {path.name: path.read_text() for path in OUR_FILES}).items():
        (tmp_path / name).write_text(relocated(code, classes))
    running = serve("".join(f'backlight.{n} = {{chip = "isl97671", bus = "sim"}}\n' for n in "ab"))
    running.set(800, "a")
    running.set(500, "b")
    environment = os.environ | {"DBUS_SESSION_BUS_ADDRESS": bus.address}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(
            ["gjs", "-m", tmp_path / "shell.js"], env=environment, stderr=log, **pipes
        ) as process,
    ):
        yield Shell(process, running, classes)
        process.kill()
    assert (tmp_path / "log").read_text() == ""
