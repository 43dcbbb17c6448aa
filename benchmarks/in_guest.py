"""The rows that need a kernel. Runs inside the guest, as `in_guest.py ROW LABEL BUS`."""

import contextlib
import itertools
import os
import re
import subprocess
import sys
import time
from pathlib import Path

from evdev import UInput, ecodes
from timing import compare, interleaved, process, report, seconds

from bridge import names
from bridge.commands.client import Client

ROW, LABEL, BUS = sys.argv[1:]
TRACING = Path("/sys/kernel/tracing")
KEYS = [ecodes.KEY_BRIGHTNESSUP, ecodes.KEY_BRIGHTNESSDOWN]


def until_written(cause, pause_s=0.3):
    """Seconds from `cause` to the first SMBus write, by the kernel's own trace."""
    (TRACING / "trace").write_text("")
    began = time.monotonic()
    cause()
    while True:
        time.sleep(pause_s)  # there is one CPU, and it is theirs
        if found := re.search(r"([\d.]+): smbus_write", (TRACING / "trace").read_text()):
            return float(found[1]) - began


@contextlib.contextmanager
def tracing():
    (TRACING / "trace_clock").write_text("mono")
    (TRACING / "events/smbus/smbus_write/enable").write_text("1")
    yield
    (TRACING / "events/smbus/smbus_write/enable").write_text("0")


@contextlib.contextmanager
def bare_loop(*arguments):
    command = [sys.executable, Path(__file__).with_name("bare_loops.py"), *arguments, BUS]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        subprocess.run(["udevadm", "settle"], check=True)
        yield
        child.kill()


def tap(keyboard, key):
    keyboard.write(ecodes.EV_KEY, key, 1)
    keyboard.syn()
    time.sleep(0.1)
    keyboard.write(ecodes.EV_KEY, key, 0)
    keyboard.syn()


def logind():
    client, levels = Client(), itertools.cycle((100, 200))

    def call(destination):
        where = names.SESSION_PATH, names.SESSION, "SetBrightness", "ssu", "backlight", "panel"
        time.sleep(0.15)  # so that neither pays for the uevent of the other
        return seconds(lambda: client.call(*where, next(levels), destination=destination))

    samples = interleaved(150, lambda: call(names.BUS_NAME), lambda: call("org.freedesktop.login1"))
    compare(
        f"SetBrightness, seated / logind's (dbus-{LABEL})",
        *samples,
        {"next": 0.35, "fast": 0.25}[LABEL],
    )


def keys():
    ours, theirs = UInput({ecodes.EV_KEY: KEYS}), UInput({ecodes.EV_KEY: [ecodes.KEY_F13]})
    presses = itertools.cycle(KEYS)
    with ours, theirs, tracing(), bare_loop("keys", theirs.device.path):
        time.sleep(5)
        samples = interleaved(
            100,
            lambda: until_written(lambda: tap(ours, next(presses))),
            lambda: until_written(lambda: tap(theirs, ecodes.KEY_F13)),
        )
    compare("Key to first write / bare loop", *samples, 3)


def sysfs():
    def writer(name):
        file, levels = (
            os.open(f"/sys/class/backlight/{name}/brightness", os.O_WRONLY),
            itertools.cycle((b"100", b"200")),
        )
        return lambda: until_written(lambda: os.write(file, next(levels)))

    with tracing(), bare_loop("sysfs"):
        compare(
            "sysfs write to bus write / bare loop",
            *interleaved(100, writer("panel"), writer("bare")),
            3,
        )


def command_line():
    programs = (
        process(name, "-d", "panel", "set", "50%") for name in ("backlightctl", "brightnessctl")
    )
    ours, theirs, bare = interleaved(20, *programs, process(sys.executable, "-c", "pass"))
    compare("backlightctl set / python -c pass", ours, bare, 3)
    compare("brightnessctl set / python -c pass", theirs, bare)


def wake_ups():
    pid = subprocess.check_output(["systemctl", "show", "-P", "MainPID", names.UNIT], text=True)
    status = Path(f"/proc/{pid.strip()}/task")

    def count():
        texts = (file.read_text() for file in status.glob("*/status"))
        return sum(int(re.search(r"\nvoluntary_ctxt_switches:\s*(\d+)", text)[1]) for text in texts)

    with UInput({ecodes.EV_KEY: [*KEYS, ecodes.KEY_F13]}) as keyboard:
        time.sleep(10)
        before, end = count(), time.monotonic() + 30
        while time.monotonic() < end:
            tap(keyboard, ecodes.KEY_F13)
        off = LABEL == "off"
        timers = "poll, watchdog and display watch off" if off else "6 polls of 4 chips, 1 watchdog"
        report(
            "Thread wake-ups in 30 s of typing", count() - before, 0 if off else None, detail=timers
        )


def start():
    def serve():
        subprocess.run(["i2cset", "-y", BUS, "0x2c", "1", "4"], check=True)
        command, children = [sys.executable, "-I", "-m", "bridge", "serve"], []
        taken = until_written(
            lambda: children.append(subprocess.Popen(command, stderr=subprocess.DEVNULL)), 1
        )
        children[0].terminate()
        children[0].wait()
        return taken

    def imports():
        code = f"import smbus2, pyudev, evdev, dbus_{LABEL}.aio, time; print(time.monotonic())"
        began = time.monotonic()
        return float(subprocess.check_output([sys.executable, "-I", "-c", code])) - began

    os.environ["BACKLIGHT_BRIDGE_DBUS"] = LABEL
    with tracing():
        compare(
            "Start to first light / importing the libraries", *interleaved(10, serve, imports), 1.5
        )


globals()[ROW]()
