"""The rows that need a kernel. Runs inside the guest, as `in_guest.py ROW LABEL BUS`."""

import contextlib
import itertools
import os
import random
import select
import subprocess
import sys
import time
from pathlib import Path

from evdev import UInput, ecodes
from jeepney import DBusAddress, MessageType, new_method_call
from probes import KEYS, longest, tap, tracing, until_written, wake_ups_in
from timing import compare, interleaved, process, report, seconds

from bridge.client.connection import Client
from bridge.common import names

ROW, LABEL, BUS = sys.argv[1:]
BLANK = Path("/sys/class/graphics/fb0/blank")


def latency(cause):
    """In a burst, the same thing has happened just before, so the bus is still open."""
    if LABEL == "in-a-burst":
        cause()
        time.sleep(0.15)
    return until_written(cause)


@contextlib.contextmanager
def bare_loop(*arguments):
    command = [sys.executable, Path(__file__).with_name("bare_loops.py"), *arguments, BUS]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        subprocess.run(["udevadm", "settle"], check=True)
        try:
            yield
        finally:
            child.kill()


def attend():
    """Stands in for the extension or the agent, since an emulated desktop would take the CPU."""
    client = Client()
    client.call(names.ROOT_PATH, names.BRIDGE, "Attend", "sa{sb}b", "bench", {"panel": False}, True)
    return client


def blank(desktop, on):
    BLANK.write_text("4" if on else "0")
    desktop.call(names.ROOT_PATH, names.BRIDGE, "Blanking", "b", on)


def first_press():
    """Each is the first after a restart of the service, in a graphical session."""

    def measure():
        subprocess.run(["systemctl", "restart", names.UNIT], check=True)
        desktop = attend() if LABEL == "told" else Client()
        time.sleep(3)
        with desktop.connection:
            return until_written(lambda: tap(keyboard, next(presses)))

    presses = itertools.cycle(KEYS)
    with UInput({ecodes.EV_KEY: KEYS}) as keyboard, tracing():
        longest(f"First key press, {LABEL}", *interleaved(5, measure), 0.1)


def blanking():
    def to_dark():
        taken = until_written(lambda: blank(desktop, True), 1)
        blank(desktop, False)
        time.sleep(1)
        return taken

    def after_death():
        dying = attend()
        blank(dying, True)
        time.sleep(1)
        dying.connection.close()
        time.sleep(1 + random.random())
        return until_written(lambda: BLANK.write_text("0"), 1)

    with tracing():
        desktop = attend()
        longest("Display's blanking to lamp off", *interleaved(10, to_dark), 0.5)
        desktop.connection.close()
        longest("Its waking after the desktop has died", *interleaved(10, after_death), 0.5)


def coldplug():
    """udev is kept busy for 5 s, as by a slow device at boot."""
    rule = Path("/run/udev/rules.d/99-slow.rules")
    rule.parent.mkdir(exist_ok=True)
    rule.write_text('KERNEL=="null", RUN+="/bin/sleep 5"\n')
    busy = process("sh", "-c", "udevadm control -R; udevadm trigger /dev/null")
    busy()
    held = process("systemctl", "restart", "backlight-bridge-coldplug.service")()
    rule.unlink()
    settling = held + process("udevadm", "settle")()
    target = None if LABEL == "needed" else 0.2
    report(f"Logins held back / udev's settling, {LABEL}", held / settling, target, "x")


def logind():
    client, levels = Client(), itertools.cycle((100, 200))
    client.backlights()  # which also reads the bus's greeting
    connection = client.connection

    def timed(destination, interface, *call):
        """From socket to socket, without this client's own marshalling."""
        message = new_method_call(DBusAddress(names.SESSION_PATH, destination, interface), *call)
        data, sock = message.serialise(serial=1), connection.sock
        time.sleep(0.4)  # so that none pays for the uevent of the one before
        taken = seconds(lambda: (sock.sendall(data), select.select([sock], [], [])))
        reply = connection.receive()
        assert reply.header.message_type is MessageType.method_return, reply
        return taken

    def setter(destination):
        call = destination, names.SESSION, "SetBrightness", "ssu"
        return lambda: timed(*call, ("backlight", "panel", next(levels)))

    ours, theirs, ping = interleaved(
        100,
        setter(names.BUS_NAME),
        setter("org.freedesktop.login1"),
        lambda: timed(names.BUS_NAME, "org.freedesktop.DBus.Peer", "Ping"),
    )
    compare(f"SetBrightness, seated / logind's (dbus-{LABEL})", ours, theirs)
    compare(f"Ping / logind's SetBrightness (dbus-{LABEL})", ping, theirs)


def keys():
    ours, theirs = UInput({ecodes.EV_KEY: KEYS}), UInput({ecodes.EV_KEY: [ecodes.KEY_F13]})
    presses = itertools.cycle(KEYS)
    with ours, theirs, tracing(), bare_loop("keys", theirs.device.path):
        time.sleep(5)
        samples = interleaved(
            100,
            lambda: latency(lambda: tap(ours, next(presses))),
            lambda: latency(lambda: tap(theirs, ecodes.KEY_F13)),
        )
    compare(f"Key to first write / bare loop, {LABEL}", *samples)


def sysfs():
    def writer(name):
        file, levels = (
            os.open(f"/sys/class/backlight/{name}/brightness", os.O_WRONLY),
            itertools.cycle((b"90", b"190")),
        )
        return lambda: latency(lambda: os.write(file, next(levels)))

    with tracing(), bare_loop("sysfs"):
        compare(
            f"sysfs write to bus write / bare loop, {LABEL}",
            *interleaved(100, writer("panel"), writer("bare")),
        )


def command_line():
    programs = (
        process(name, "-d", "panel", "set", "50%") for name in ("backlightctl", "brightnessctl")
    )
    send = "dbus-send", "--system", "--print-reply", f"--dest={names.BUS_NAME}"
    step = names.object_path("panel"), f"{names.BACKLIGHT}.Step"
    steps = itertools.cycle([process(*send, *step, f"int32:{n}", "uint32:0") for n in (1, -1)])
    ours, theirs, binding, bare = interleaved(
        20, *programs, lambda: next(steps)(), process(sys.executable, "-c", "pass")
    )
    compare("dbus-send Step / python -c pass", binding, bare, 0.5)
    compare("backlightctl set / python -c pass", ours, bare, 3.2)
    compare("brightnessctl set / python -c pass", theirs, bare)


def wake_ups():
    if LABEL == "blank":
        blank(desktop := attend(), True)
    with UInput({ecodes.EV_KEY: [*KEYS, ecodes.KEY_F13]}) as keyboard:
        time.sleep(10)
        woken = wake_ups_in(30, lambda: tap(keyboard, ecodes.KEY_F13))
    target, timers = {
        "on": (7, "6 polls of 4 chips, 1 watchdog"),
        "off": (0, "no timers"),
        "blank": (7, "blank, under a desktop that tells us"),
    }[LABEL]
    if LABEL == "blank":
        blank(desktop, False)
    report("Wake-ups in 30 s of typing", woken, target, detail=timers)


def waking():
    def measure():
        BLANK.write_text("4")
        time.sleep(2 + random.random())  # a poll sees it; then wake anywhere between two looks
        return until_written(lambda: BLANK.write_text("0"), 1)

    with tracing():
        longest("Display's waking to the bus write", *interleaved(20, measure), 0.5)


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
