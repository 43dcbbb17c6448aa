"""The rows that need no kernel: the service on a private bus, with simulated chips."""

import contextlib
import io
import itertools
import logging
import os
import socket
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from jeepney import DBusAddress, MessageFlag, new_method_call

from benchmarks.timing import compare, interleaved, process, report, seconds
from bridge.client.connection import Client
from bridge.commands import admin
from bridge.commands.demo.private_bus import PrivateBus
from bridge.common import names
from bridge.keys.presses import Key
from tests.support import ask
from tests.support.day import live_through
from tests.support.fake_time import World
from tests.support.idling import USUAL, IdlingWorld
from tests.support.rig import CHIPS, Rig, settings_for
from tests.support.running import FOUR_CHIPS, Running
from tests.support.scheduled import Scheduled
from tests.support.screen import rested

LIBRARIES = ("next", "fast")
MOST_MB = {"next": 30, "fast": 36}
FLOOD = 1_000_000


@contextlib.contextmanager
def private_bus():
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(PrivateBus(Path(folder))) as bus,
    ):
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = bus.address
        yield Path(folder)


@contextlib.contextmanager
def service(config, library):
    with private_bus() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(folder / "notify"))
        (folder / "config").write_text(config)
        command = [sys.executable, "-m", "bridge", "serve", "--no-hardware"]
        command += ["--config", folder / "config", "--state-dir", folder]
        variables = {"BACKLIGHT_BRIDGE_DBUS": library, "NOTIFY_SOCKET": manager.getsockname()}
        began = time.perf_counter()
        with subprocess.Popen(
            command, env=os.environ | variables, stderr=subprocess.DEVNULL
        ) as child:
            manager.recv(100)
            child.start_s = time.perf_counter() - began
            child.client = Client()
            child.folder = folder
            child.bus_address = os.environ["DBUS_SYSTEM_BUS_ADDRESS"]
            try:
                yield child
            finally:
                child.terminate()


def resident_mb(child):
    pages = int(Path(f"/proc/{child.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def setter(client, *backlights):
    """Every call changes the register."""
    requests = itertools.cycle([(name, level) for level in (100, 200) for name in backlights])
    where = names.SESSION_PATH, names.SESSION, "SetBrightness", "ssu", "backlight"
    return lambda: seconds(lambda: client.call(*where, *next(requests)))


def ping(client):
    return client.call(names.SESSION_PATH, "org.freedesktop.DBus.Peer", "Ping")


def requests():
    for library in LIBRARIES:
        with service(FOUR_CHIPS, library) as child:
            client = child.client
            samples = interleaved(
                5000, setter(client, "panel"), lambda client=client: seconds(lambda: ping(client))
            )
            compare(f"SetBrightness, simulated / Ping (dbus-{library})", *samples, 2)


def command_line():
    with service(FOUR_CHIPS, "next"):
        ours = process(Path(sys.executable).with_name("backlightctl"), "set", "50%")
        floor = process(sys.executable, "-c", "import jeepney.io.blocking")
        ours, floor, bare = interleaved(200, ours, floor, process(sys.executable, "-c", "pass"))
        compare("backlightctl set / python -c pass", ours, bare, 3.2)
        compare("Importing jeepney / python -c pass", floor, bare)


def transfers():
    for chip in CHIPS:
        rig, most, unchanged = Rig(chip), 0, 0
        rig.drive(0)
        for level in (*range(1001), *range(1000, 0, -37)):
            before = rig.chip.light
            rig.drive(level)
            most = max(most, len(rig.transfers))
            unchanged += len(rig.transfers) if rig.chip.light == before else 0
        report(
            f"Most transfers for a level change, {chip}",
            most,
            2 if chip == "ds3882" else 1,
            detail=f"{unchanged} for unchanged settings",
        )


def held_key():
    with private_bus() as folder:
        logging.disable(logging.WARNING)
        running = Running(folder, '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\nstep = 1')
        bus, presses, loop = running.bus(), running.service.presses_at("seat0"), running.loop
        bus.delay_s = 0.1
        loop.call_soon_threadsafe(presses.press, bus, Key.UP, loop.time())
        time.sleep(3)
        loop.call_soon_threadsafe(lambda: (presses.release(bus), bus.log.clear()))
        time.sleep(1)
        report("Writes after releasing a key, 100 ms bus", len(bus.log), 2)
        running.stop()


def memory():
    session = DBusAddress(names.SESSION_PATH, names.BUS_NAME, names.SESSION)
    messages = [
        new_method_call(session, "SetBrightness", "ssu", ("backlight", "panel", level))
        for level in range(100)
    ]
    for message in messages:
        message.header.flags |= MessageFlag.no_reply_expected
    for library in LIBRARIES:
        with service(FOUR_CHIPS, library) as child:
            sizes, answered = [], setter(child.client, "panel", "dimmer", "lamps", "old-laptop")
            batch = b"".join(message.serialise(serial=1) for message in messages[:-10])
            for _ in range(FLOOD // 100):  # of each hundred requests, ten wait for their reply
                child.client.connection.sock.sendall(batch)
                for _ in range(10):
                    answered()
                sizes.append(resident_mb(child))
            growth = f"{sizes[-1] / sizes[99]:.3f}x from 10,000 to {FLOOD:,} requests"
            report(
                f"Resident memory, four chips (dbus-{library})",
                max(sizes),
                MOST_MB[library],
                " MB",
                growth,
            )


def scaling():
    def chips(count):
        places = (("isl97671", 0x2C), ("lt1786f", 0x2D), ("ds3882", 0x50), ("isl6884", 0x6F))
        return "".join(
            f'[backlight.b{n}]\nchip = "{chip}"\nbus = "sim:{n // 4}"\naddress = {address}\n'
            for n, (chip, address) in zip(range(count), itertools.cycle(places))
        )

    def start(count):
        with service(chips(count), "next") as child:
            return child.start_s

    with service(chips(64), "next") as many, service(chips(4), "next") as few:
        samples = interleaved(
            5000,
            setter(many.client, "b0", "b61", "b30", "b47"),
            setter(few.client, "b0", "b1", "b2", "b3"),
        )
        compare("64 chips on 16 buses / 4 on one: request", *samples, 1.2)
        report(
            "64 chips on 16 buses / 4 on one: memory", resident_mb(many) / resident_mb(few), 16, "x"
        )
    compare(
        "64 chips on 16 buses / 4 on one: start",
        *interleaved(20, lambda: start(64), lambda: start(4)),
        16,
    )


def growth():
    """On the fake clock, so that only the core's own work is timed."""

    def idling(count):
        entries = [settings_for("isl97671", f"b{n}", **USUAL) for n in range(count)]
        return lambda: seconds(partial(IdlingWorld(*entries).loop.advance, 100))

    def lifting(count):
        def measure():
            world = World(settings_for("isl97671"))
            for owner in range(count):
                ask.dim(world["panel"], 100, owner=str(owner))
            return seconds(partial(ask.override, world["panel"], None, 300))

        return measure

    compare("Going idle: 250 backlights / 25", *interleaved(10, idling(250), idling(25)), 12)
    compare("Lifting 120 dims / 12", *interleaved(200, lifting(120), lifting(12)), 12)


def width():
    def chips(bits):
        parts = ", ".join(f"{{ register = {n}, from_bit = {8 * n} }}" for n in range(bits // 8))
        entry = f'chip = "custom"\nbus = "sim"\naddress = 0x30\nlevel = [{parts}]\n'
        return "".join(f"[backlight.b{n}]\n{entry}" for n in range(10))

    def start(bits):
        with service(chips(bits), "next") as child:
            sizes[bits] = resident_mb(child)
            return child.start_s

    sizes = {}
    narrow, *wide = interleaved(20, *(partial(start, bits) for bits in (8, 16, 24)))
    for bits, samples in zip((16, 24), wide, strict=True):
        compare(f"Ten {bits}-bit chips / ten 8-bit: start", samples, narrow, 1.5)
        report(f"Ten {bits}-bit chips: memory", sizes[bits], 32, " MB")


def day():
    changes, reversals, writes, saves = live_through()
    detail = f"{reversals} reversals, {writes} writes, {saves} saves"
    report("A day's light: changes of level", changes, detail=detail)


def monitors():
    report("A day's light: writes to a monitor", live_through(chip="monitor")[2], 100)
    report("Transfers to a monitor in an idle hour", len(rested().after(3600)), 0)
    forgetful = rested(reapply=True)
    forgetful.monitor.power_up_value = 80
    forgetful.blank_and_wake()
    report("Writes to a forgetful monitor for a wake", len(forgetful.sets_in(3600)), 1)
    config = "".join(f'[backlight.{name}]\nchip = "monitor"\nbus = "sim"\n' for name in "ab")
    with service(config, "next") as child:
        answered = setter(child.client, "a", "b")
        for _ in range(40):
            answered()
        report("Resident memory, two monitors", resident_mb(child), MOST_MB["next"], " MB")


def schedules():
    def starting(count):
        entries = [
            settings_for("isl97671", f"b{n}", schedule={f"{n // 60}:{n % 60:02}": 80, "sunset": 9})
            for n in range(count)
        ]
        return lambda: seconds(partial(Scheduled().place, *entries))

    compare("Starting 250 schedules / 25", *interleaved(10, starting(250), starting(25)), 12)


def editing():
    entry = '[backlight.{0}]\nchip = "isl97671"\nbus = "sim:{0}"\n'

    def command(text, *words):
        """Time it without Python's start, which would hide the growth."""

        def measure():
            path.write_text(text)
            with contextlib.redirect_stdout(None), contextlib.redirect_stderr(io.StringIO()):
                return seconds(partial(admin.main, [words[0], "--config", str(path), *words[1:]]))

        return measure

    def renaming(count):
        followers = (f'{entry.format(f"b{n}")}follows = "lead"\n' for n in range(count))
        return command(entry.format("lead") + "".join(followers), "rename", "lead", "first")

    def setting(kilobytes):
        padding = "# 20 bytes of words\n" * (kilobytes * 50)
        return command(entry.format("lead") + padding, "config", "lead", "step=3")

    with private_bus() as folder:
        path = folder / "config.toml"
        compare("rename: 250 followers / 25", *interleaved(10, renaming(250), renaming(25)), 12)
        small, large, refused = interleaved(5, setting(12), setting(120), setting(960))
        compare("config: 120 kB / 12 kB", large, small, 12)
        compare("config: refusing 960 kB / editing 12 kB", refused, small, 80)


ROWS = (
    requests,
    command_line,
    transfers,
    held_key,
    memory,
    scaling,
    growth,
    width,
    day,
    monitors,
    schedules,
    editing,
)
