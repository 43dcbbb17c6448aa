"""mqtt.toml. No error repeats a value from it, since any line could hold the password."""

import hashlib
import os
import re
import socket
import ssl
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from bridge.common import textfile, values
from bridge.common.errors import InvalidValue

PORTS = {"mqtt": 1883, "mqtts": 8883}
# Other MQTT clients write these.
_SCHEMES: dict[str | None, str] = {
    **dict.fromkeys((None, "mqtt", "tcp"), "mqtt"),
    **dict.fromkeys(("mqtts", "ssl", "tls"), "mqtts"),
}
_BROKER = re.compile(
    r"(?:(?P<scheme>[a-z]+)://)?"
    r"(?:(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*)|\[(?P<ipv6>[0-9a-f:.]+)\])"
    r"(?::(?P<port>[0-9]{1,5}))?/?",
    re.ASCII,
)
# A Raspberry Pi's serial number tells apart the copies of one card, which share a machine ID.
SERIAL_NUMBER = Path("/sys/firmware/devicetree/base/serial-number")
_IDENTITY = Path("/etc/machine-id"), SERIAL_NUMBER


class Broker(NamedTuple):
    """Where the broker is."""

    host: str
    port: int
    tls: bool


def machine_id() -> bytes:
    """Return the machine ID, and the board's serial number if it has one."""
    return b"".join(path.read_bytes() for path in _IDENTITY if os.access(path, os.R_OK))


class Settings(NamedTuple):
    """The keys of mqtt.toml."""

    broker: Broker
    username: str = ""
    password: str = ""
    ca_file: str = ""
    discovery_prefix: str = "homeassistant"
    name: str = ""

    def __repr__(self) -> str:
        return f"Settings({self.broker})"

    def check_ca_file(self) -> None:
        """Raise InvalidValue if `ca_file` is set and cannot be used."""
        if self.ca_file:
            tls_context(self.ca_file)

    def without_values(self) -> list[str]:
        """Return a line for each key that is set. Any value could be private."""
        lines = [f'broker = "<hidden>"  # {"with" if self.broker.tls else "without"} TLS']
        for key, default in self._field_defaults.items():
            if getattr(self, key) != default:
                lines.append(f'{key} = "<hidden>"')
        return lines

    @property
    def title(self) -> str:
        """The device's name in Home Assistant."""
        return self.name or socket.gethostname()

    @property
    def machine(self) -> str:
        """What tells this machine from others. Host names repeat, and change."""
        if self.name:
            return self.name
        known = machine_id() or self.title.encode()
        return hashlib.sha256(b"backlight-bridge" + known).hexdigest()[:12]


def _text(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[^\x00-\x1f\x7f-\x9f]{0,1000}", value):
        raise InvalidValue("must be plain text in quotes")
    if re.search("[\ud800-\udfff\ufffd]", value):
        raise InvalidValue("is not UTF-8; save the file as that")
    return value


def _broker(value: object) -> Broker:
    mistake = InvalidValue('write it as "mqtt://HOST:PORT" or "mqtts://HOST:PORT", and no more')
    found = _BROKER.fullmatch(_text(value).strip().lower())
    if not found or found["scheme"] not in _SCHEMES:
        raise mistake
    scheme = _SCHEMES[found["scheme"]]
    port = int(found["port"] or PORTS[scheme])
    if not found["scheme"] and port == PORTS["mqtts"]:  # or the password would go there in clear
        scheme = "mqtts"
    if not 0 < port < 2**16:
        raise mistake
    return Broker(found["host"] or found["ipv6"], port, tls=scheme == "mqtts")


def tls_context(ca_file: str) -> ssl.SSLContext:
    """Return what verifies the broker, or raise InvalidValue if `ca_file` cannot be used."""
    try:
        context = ssl.create_default_context(cafile=ca_file or None)
    except OSError as error:
        fix = "give a PEM file that anyone may read, outside /home"
        raise InvalidValue(f"ca_file: {error.strerror}; {fix}") from None
    # From Python 3.13, the default refuses a CA without a key usage, as mosquitto-tls(7) makes
    # them. The chain and the host name are still verified.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def _prefix(value: object) -> str:
    prefix = _text(value).strip().rstrip("/")
    if not re.fullmatch(r"[^+#$/][^+#]{0,200}", prefix):
        raise InvalidValue('must be a topic without + or #, such as "homeassistant"')
    return prefix


def _name(value: object) -> str:
    name = _text(value).strip()
    if len(name) > 63:
        raise InvalidValue("is longer than 63 characters")
    return name


PARSERS: dict[str, values.Parser[Any]] = {
    "broker": _broker,
    "username": _text,
    "password": _text,
    "ca_file": _text,
    "discovery_prefix": _prefix,
    "name": _name,
}


def parse(data: bytes) -> Settings:
    """Parse a file's content, or raise InvalidValue."""
    text = textfile.decode(data)
    textfile.check_nesting(text)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+), column \d+\)$", str(error))
        where = f"line {line[1]}" if line else "its end"
        raise InvalidValue(f"{where} is not valid TOML; text needs straight quotes") from None
    given = {key: values.field(key, value, PARSERS) for key, value in document.items()}
    if "broker" not in given:
        raise InvalidValue('broker: missing; give it as "mqtt://HOST:PORT"')
    settings = Settings(**given)
    if settings.password and not settings.username:
        raise InvalidValue("username: missing, and a password needs one")
    if settings.ca_file and not settings.broker.tls:
        raise InvalidValue("ca_file: it is used only with mqtts://")
    return settings


def load(path: Path) -> Settings:
    """Read and parse a file. One with a password must be private."""
    try:
        settings = parse(textfile.read_bytes(path))
        # systemd's copy for the unit is shared with its user alone.
        copied = str(path.parent) == os.environ.get("CREDENTIALS_DIRECTORY")
        if settings.password and path.stat().st_mode & 0o077 and not copied:
            raise InvalidValue("others can read the password; run `chmod 600` on it")
    except InvalidValue as error:
        raise InvalidValue(f"{path}: {error}") from None
    return settings
