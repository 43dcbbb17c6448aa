"""A real mosquitto on the loopback address, the real program, and a listener."""

import json
import os
import shutil
import socket
import subprocess
import sys

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.waiting import until

PASSWORD = "s3cret word"


class Mosquitto:
    """`port` takes the password; `tls_port` takes it over TLS."""

    def __init__(self, folder):
        self.folder, self.process = folder, None
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert self._program, "install the packages mosquitto and openssl"
        with (
            socket.create_server(("127.0.0.1", 0)) as a,
            socket.create_server(("127.0.0.1", 0)) as b,
        ):
            self.port, self.tls_port = a.getsockname()[1], b.getsockname()[1]
        for name in ("right", "wrong"):
            make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
            files = f"-addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
            command = f"{make} -subj /CN=test {files}".split()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        subprocess.run(
            ["mosquitto_passwd", "-c", "-b", "users", "kiosk", PASSWORD], cwd=folder, check=True
        )
        (folder / "mosquitto.conf").write_text(
            f"user root\npassword_file {folder}/users\nlistener {self.port} 127.0.0.1\n"
            f"listener {self.tls_port} 127.0.0.1\n"
            f"certfile {folder}/right.pem\nkeyfile {folder}/right.key\n"
        )

    def start(self):
        command = [self._program, "-c", self.folder / "mosquitto.conf"]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        assert any(line.endswith(" running\n") for line in self.process.stderr)
        return Home(self.port)

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.communicate()


class Home:
    """Sees all that Home Assistant would."""

    def __init__(self, port):
        self.latest = {}
        self.client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.username_pw_set("kiosk", PASSWORD)
        self.client.on_message = self._take
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("#")
        self.client.loop_start()

    def _take(self, client, data, message):
        self.latest = {**self.latest, message.topic: message.payload.decode(errors="replace")}

    def entities(self, kind="light"):
        topics = (topic for topic in self.latest if topic.startswith(f"homeassistant/{kind}/"))
        found = [json.loads(self.latest[topic]) for topic in topics if self.latest[topic]]
        return {one["name"]: one for one in found}

    def entity(self, name="panel", kind="light"):
        return until(lambda: self.entities(kind).get(name))

    def awaits(self, topic, payload):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        until(lambda: self.latest.get(topic) == text)

    def send(self, topic, payload, retain=False):
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        self.client.publish(topic, text, qos=1, retain=retain).wait_for_publish(20)


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path)
    yield broker
    broker.stop()


@pytest.fixture
def relay(mosquitto, bus, tmp_path):
    """Starts the program. Afterwards, no log may hold the password or a traceback."""
    started = []

    def relay(**keys):
        usual = {"broker": f"mqtt://127.0.0.1:{mosquitto.port}", "username": "kiosk"}
        path, log = (tmp_path / f"{len(started)}.{kind}" for kind in ("toml", "log"))
        settings = usual | {"password": PASSWORD} | keys
        path.write_text("".join(f"{key} = {json.dumps(one)}\n" for key, one in settings.items()))
        path.chmod(0o600)
        with log.open("w") as file:
            command = [sys.executable, "-m", "bridge", "mqtt", "--config", path]
            started.append(subprocess.Popen(command, stderr=file))
        started[-1].log = log.read_text
        return started[-1]

    yield relay
    for process in started:
        process.kill()
        process.wait()
        assert "s3cret" not in process.log() and "Traceback" not in process.log()
