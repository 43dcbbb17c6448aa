"""A real broker on the loopback address, the real program, and a listener.

The broker is amqtt, which pip installs. With BROKER=mosquitto it is that.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.home_assistant import PASSWORD, USER, Home
from tests.support.waiting import until


class Broker:
    """`port` takes the password; `tls_port` takes it over TLS, with a certificate of right.pem."""

    def __init__(self, folder):
        self.folder = folder
        self.process = None
        with (
            socket.create_server(("127.0.0.1", 0)) as plain,
            socket.create_server(("127.0.0.1", 0)) as tls,
        ):
            self.port = plain.getsockname()[1]
            self.tls_port = tls.getsockname()[1]
        authority = self._authority = trustme.CA()
        authority.cert_pem.write_to_path(folder / "right.pem")
        trustme.CA().cert_pem.write_to_path(folder / "wrong.pem")
        certificate = authority.issue_cert("127.0.0.1")
        certificate.cert_chain_pems[0].write_to_path(folder / "server.pem")
        certificate.private_key_pem.write_to_path(folder / "server.key")

    def strip_the_cas_key_usage(self):
        """As `openssl req -x509` makes a CA, which is what mosquitto-tls(7) shows."""
        key = serialization.load_pem_private_key(self._authority.private_key_pem.bytes(), None)
        whole = x509.load_pem_x509_certificate(self._authority.cert_pem.bytes())
        builder = x509.CertificateBuilder(
            whole.issuer, whole.subject, key.public_key(), whole.serial_number
        )
        builder = builder.not_valid_before(whole.not_valid_before_utc)
        builder = builder.not_valid_after(whole.not_valid_after_utc)
        for extension in whole.extensions:
            if not isinstance(extension.value, x509.KeyUsage):
                builder = builder.add_extension(extension.value, extension.critical)
        stripped = builder.sign(key, hashes.SHA256())
        (self.folder / "right.pem").write_bytes(stripped.public_bytes(serialization.Encoding.PEM))

    def start(self):
        log = self.folder / "broker.log"
        with log.open("w") as file:
            self.process = subprocess.Popen(self.command(), stderr=file)
        until(lambda: " running\n" in log.read_text() or self.process.poll() is not None, 60)
        assert self.process.poll() is None, log.read_text()
        return Home(self.port)

    def disconnect(self, client_id):
        """A broker drops a client when another one connects with its ID."""
        rival = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        rival.username_pw_set(USER, PASSWORD)
        rival.on_connect = lambda *given: rival.disconnect()
        rival.connect("127.0.0.1", self.port)
        rival.loop_forever()

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class Amqtt(Broker):
    def command(self):
        where = [self.folder, str(self.port), str(self.tls_port)]
        program = Path(__file__).with_name("amqtt_broker.py")
        return [sys.executable, program, *where, USER, PASSWORD]


class Mosquitto(Broker):
    def command(self):
        folder = self.folder
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "install the package mosquitto"
        (folder / "users").unlink(missing_ok=True)
        subprocess.run(
            ["mosquitto_passwd", "-c", "-b", folder / "users", USER, PASSWORD], check=True
        )
        (folder / "mosquitto.conf").write_text(
            f"user root\npassword_file {folder}/users\nlistener {self.port} 127.0.0.1\n"
            f"listener {self.tls_port} 127.0.0.1\n"
            f"certfile {folder}/server.pem\nkeyfile {folder}/server.key\n"
        )
        return [program, "-c", folder / "mosquitto.conf"]


def with_cards(folder, addresses):
    """Returns our program, on a machine that differs from this one in its network cards alone."""
    for number, address in enumerate(addresses):
        (folder / f"eth{number}/device").mkdir(parents=True)
        (folder / f"eth{number}/addr_assign_type").write_text("0\n")
        (folder / f"eth{number}/address").write_text(f"{address}\n")
    return (
        "import pathlib; from bridge.features.mqtt import identity;"
        f"identity.NETWORK_CARDS = pathlib.Path({str(folder)!r}); import bridge.__main__"
    )


@pytest.fixture
def broker(tmp_path):
    kinds = {"amqtt": Amqtt, "mosquitto": Mosquitto}
    broker = kinds[os.environ.get("BROKER", "amqtt")](tmp_path)
    yield broker
    broker.stop()


@pytest.fixture
def relay(broker, bus, tmp_path):
    """Starts the program. Afterwards, no log may hold the password or a traceback."""
    started = []

    def relay(file=None, cards=None, **keys):
        """`cards` are the addresses of made-up network cards."""
        usual = {"broker": f"mqtt://127.0.0.1:{broker.port}", "username": USER}
        path = tmp_path / f"{file or len(started)}.toml"
        log = tmp_path / f"{len(started)}.log"
        settings = usual | {"password": PASSWORD} | keys
        path.write_text("".join(f"{key} = {json.dumps(one)}\n" for key, one in settings.items()))
        path.chmod(0o600)
        with log.open("w") as file:
            program = ["-c", with_cards(log.with_suffix(""), cards)] if cards else ["-m", "bridge"]
            command = [sys.executable, *program, "mqtt", "--config", path]
            started.append(subprocess.Popen(command, stderr=file))
        started[-1].log = log.read_text
        return started[-1]

    yield relay
    for process in started:
        process.kill()
        process.wait()
        print(process.log())  # pytest shows this only for a test that failed
        assert "s3cret" not in process.log() and "Traceback" not in process.log()
