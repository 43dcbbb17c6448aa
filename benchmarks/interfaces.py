"""Times each feature through each interface, among 250 backlights and with one alone.

Every request is for one backlight, so the others should cost nothing. An edit reads them all.
"""

import contextlib
import itertools
import json
import os
import queue
import socket
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from unittest import mock

from paho.mqtt.client import Client as MqttClient
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.on_host import service
from benchmarks.timing import compare, interleaved, process, seconds
from bridge.client.backlight import Backlight
from bridge.common import names

MANY = 250
MOST_FOR_A_REQUEST = 1.5
SAMPLES = 30  # even with the warm-up, so that each `off` has its `on`
QUIET_S = 0.1  # longer than the gap between two change signals
PROGRAMS = Path(sys.executable).parent
ENTRY = """
[backlight.b{0}]
chip = "isl97671"
bus = "sim:{0}"
ambient = true
idle_dim_s = 3600
schedule = {{ "3:00" = "off", "3:01" = "on" }}
"""


def in_turn(*actions):
    """Time the next of these at each call, so that every call changes something."""
    turns = itertools.cycle(actions)
    return lambda: seconds(next(turns))


class Setup:
    """A service with so many backlights, and the rows that time requests for its last one."""

    def __init__(self, stack, count):
        self.config = "".join(ENTRY.format(number) for number in range(count))
        self.child = stack.enter_context(service(self.config, "next"))
        self.name = f"b{count - 1}"
        self._stack = stack
        self._backlight = Backlight(self.name)
        self._bus = f"DBUS_SYSTEM_BUS_ADDRESS={self.child.bus_address}"

    def dbus(self):
        def call(*words):
            return partial(self.child.client.light, self.name, *words)

        where = names.SESSION_PATH, names.SESSION, "SetBrightness", "ssu", "backlight", self.name
        as_logind = partial(self.child.client.call, *where)
        return {
            "set": in_turn(partial(as_logind, 100), partial(as_logind, 200)),
            "step": in_turn(call("Step", "iu", 1, 0), call("Step", "iu", -1, 0)),
            "off, on": in_turn(call("TogglePower", "u", 0)),
            "dim, undim": in_turn(call("Dim", "uu", 10, 0), call("Undim", "u", 0)),
            "pause, resume": in_turn(call("Pause", "u", 0), call("Resume", "")),
            "auto": in_turn(call("SetAutomatic", "b", False), call("SetAutomatic", "b", True)),
            "wake": in_turn(call("Wake", "")),
        }

    def python(self):
        light = self._backlight
        changes = light.changes()
        next(changes)
        levels = itertools.cycle((300, 400))

        def connect():
            with self._as_system_bus():
                Backlight(self.name).close()

        def follow():
            time.sleep(QUIET_S)  # the last change's signal is then waiting, and starts a reading
            level = next(levels)
            return seconds(lambda: (light.set(level), _until(changes, level)))

        return {
            "connect": in_turn(connect),
            "get": in_turn(lambda: light.percent),
            "set": in_turn(partial(light.set_percent, 10), partial(light.set_percent, 20)),
            "step": in_turn(light.step, partial(light.step, -1)),
            "off, on": in_turn(light.toggle),
            "dim, undim": in_turn(partial(light.dim, 10), light.undim),
            "pause, resume": in_turn(light.pause, light.resume),
            "changes": follow,
        }

    def backlightctl(self):
        def command(*lines):
            program = "env", self._bus, PROGRAMS / "backlightctl", "-d", self.name
            turns = itertools.cycle([process(*program, *line.split()) for line in lines])
            return lambda: next(turns)()

        return {
            "get": command("get"),
            "set": command("set 10%", "set 20%"),
            "step": command("up", "down"),
            "off, on": command("off", "on"),
            "dim, undim": command("dim 1%", "undim"),
            "pause, resume": command("pause", "resume"),
            "auto": command("auto off", "auto on"),
            "status": command("status"),
            "history": command("history"),
        }

    def mqtt(self):
        """From a command's publication to that of the state which it has caused."""
        home = self._stack.enter_context(_home_assistant(self.child.folder, self._bus, self.name))

        def command(leaf, answer, *payloads):
            turns = itertools.cycle(payloads)

            def measure():
                time.sleep(QUIET_S)
                return seconds(partial(home.ask, leaf, next(turns), answer))

            return measure

        levels = [json.dumps({"brightness": level}) for level in (600, 700)]
        powers = [json.dumps({"state": state}) for state in ("OFF", "ON")]
        return {
            "set": command("set", "state", *levels),
            "off, on": command("set", "state", *powers),
            "pause, resume": command("pause", "paused", "ON", "OFF"),
        }

    def editing(self):
        def command(*lines):
            program = "env", self._bus, PROGRAMS / "backlight-bridge"
            file = "--config", self.child.folder / "config"
            turns = itertools.cycle([process(*program, *line.split(), *file) for line in lines])
            return lambda: next(turns)()

        name = self.name
        return {
            "config": command(f"config {name} step=3", f"config {name} step=4"),
            "rename": command(f"rename {name} other", f"rename other {name}"),
            "add, remove": command("add isl97671 sim --name new --yes", "remove new"),
        }

    @contextlib.contextmanager
    def _as_system_bus(self):
        with mock.patch.dict(os.environ, DBUS_SYSTEM_BUS_ADDRESS=self.child.bus_address):
            yield


def _until(changes, level):
    return next(change for change in changes if change.brightness == level)


class _Home:
    """Commands one backlight over MQTT."""

    def __init__(self, port, name):
        self._base = f"backlight-bridge/bench/{name}"
        self._topics = queue.Queue()
        self._client = MqttClient(CallbackAPIVersion.VERSION2)
        self._client.on_message = lambda client, data, message: self._topics.put(message.topic)
        self._client.connect("127.0.0.1", port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.subscribe(f"{self._base}/#")
        self._client.loop_start()

    def ask(self, leaf, payload, answer):
        while not self._topics.empty():
            self._topics.get()
        self._client.publish(f"{self._base}/{leaf}", payload)
        self.wait_for(answer)

    def wait_for(self, leaf):
        while self._topics.get(timeout=30) != f"{self._base}/{leaf}":
            pass


@contextlib.contextmanager
def _running(*command):
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        try:
            yield child
        finally:
            child.terminate()


@contextlib.contextmanager
def _home_assistant(folder, bus, name):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    listener = f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
    (folder / "mosquitto.conf").write_text(listener)
    (folder / "mqtt.toml").write_text(f'broker = "127.0.0.1:{port}"\nname = "bench"\n')
    relay = PROGRAMS / "backlight-bridge", "mqtt", "--config", folder / "mqtt.toml"
    with _running("/usr/sbin/mosquitto", "-c", folder / "mosquitto.conf") as broker:
        next(line for line in broker.stderr if line.endswith(" running\n"))
        home = _Home(port, name)
        with _running("env", bus, *relay):
            home.wait_for("state")
            time.sleep(2)  # for the rest of its announcements
            yield home


def rows(*wanted):
    targets = dict.fromkeys(("dbus", "python", "backlightctl", "mqtt"), MOST_FOR_A_REQUEST)
    for interface, target in (targets | {"editing": None}).items():
        if wanted and interface not in wanted:
            continue
        with contextlib.ExitStack() as stack:
            alone, among = (getattr(Setup(stack, count), interface)() for count in (1, MANY))
            for feature in alone:
                samples = interleaved(SAMPLES, among[feature], alone[feature])
                compare(f"{interface}, {feature}: {MANY} backlights / 1", *samples, target)
