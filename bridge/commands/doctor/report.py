"""`backlight-bridge doctor --report`: one text to paste into a bug report. It makes no transfer."""

import os
import platform
import shutil
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from importlib import metadata
from pathlib import Path

from bridge import __version__
from bridge.client.connection import Client
from bridge.commands.backlightctl import output
from bridge.commands.doctor.finding import Finding
from bridge.commands.doctor.masking import masked, masked_caller, masked_config
from bridge.common import names
from bridge.common.errors import BridgeError
from bridge.config import config
from bridge.features.desktop import running
from bridge.features.monitors.discovery import bus_lookup, wiring
from bridge.features.mqtt import settings as mqtt
from bridge.light.history import Caller, Event
from bridge.linux import drm, topology
from bridge.linux.udev import attribute

_JOURNAL_LINES = 30
_LIBRARIES = "smbus2", "pyudev", "evdev", "evdev-binary", "dbus-next", "dbus-fast", "paho-mqtt"


def _service() -> Client:
    return Client(start_service=False)


def _versions() -> Iterator[str]:
    yield f"backlight-bridge {__version__}, on Python {platform.python_version()}"
    installed = []
    for library in _LIBRARIES:
        installed += [
            f"{library} {found.version}" for found in metadata.distributions(name=library)
        ]
    yield ", ".join(dict.fromkeys(installed))
    yield f"Linux {platform.release()} on {platform.machine()}"
    yield platform.freedesktop_os_release()["PRETTY_NAME"]


def _desktop() -> Iterator[str]:
    desktop = running.desktop(running.commands(), "")
    yield f"running: {desktop or 'none that we know'}"
    for variable in ("XDG_CURRENT_DESKTOP", "XDG_SESSION_TYPE"):
        if variable in os.environ:
            yield f"{variable}={os.environ[variable]}"


def _configuration() -> Iterator[str]:
    yield config.render(masked_config(config.load(Path(names.CONFIG_FILE), optional=True)))


def _mqtt() -> Iterator[str]:
    path = Path(names.MQTT_FILE)
    if not path.exists():
        yield "not set up"
        return
    try:
        settings = mqtt.load(path)
    except BridgeError:
        yield f"its file has a mistake; see `journalctl -u {names.MQTT_UNIT}`"
        return
    yield from settings.without_values()


def _status() -> Iterator[str]:
    client = _service()
    yield f"the service's version: {client.about()['Version']}"
    for light in client.backlights():
        yield output.status(light, exponent=1)
    for name in client.unplugged():
        yield names.not_plugged_in([name])
    for problem in client.problems():
        yield f"Problem: {problem}"


def _displays() -> Iterator[str]:
    adapters = topology.scan()
    card = ""
    for connector in drm.connectors():
        if connector.card != card:
            card = connector.card
            yield f"{card}: driver {(drm.CLASS / card / 'device/driver').resolve().name}"
        folder = drm.CLASS / connector.device
        facts = [attribute(folder / name) for name in ("status", "enabled", "dpms")]
        display = bus_lookup.Display(connector, connector.edid)
        if display.edid:
            facts += [display.model, display.identity]
        facts += [bus.node for bus in wiring.linked_buses(connector, adapters)]
        yield f"    {connector.name}: {', '.join(facts)}"
    for adapter in adapters:
        yield f"{adapter.node}: {adapter.name}, below {adapter.parent}"
        for client in adapter.clients:
            address = "ACPI" if client.address is None else f"{client.address:#04x}"
            yield f"    {address} {client.name}, driver {client.driver or 'none'}"


def _history() -> Iterator[str]:
    rows = _service().call(names.ROOT_PATH, names.BRIDGE, "HistoryWithCallers")
    events = []
    for when, name, event, cause, caller in rows:
        words = str(masked_caller(Caller(**caller))) if caller else cause
        events.append(Event(when, name, event, words)._asdict())
    yield from output.history(events)


def _journal() -> Iterator[str]:
    if not shutil.which("journalctl"):
        yield "there is no journalctl"
        return
    command = ["journalctl", "--quiet", "--no-hostname", "--unit", names.UNIT]
    result = subprocess.run(
        [*command, "--lines", str(_JOURNAL_LINES)], capture_output=True, check=False
    )
    lines = result.stdout.decode(errors="replace").splitlines()
    yield from lines or ["empty, or readable only with sudo"]


def _transfers() -> Iterator[str]:
    heading = ""
    for when, name, text in _service().call(names.ROOT_PATH, names.BRIDGE, "Transfers"):
        if name != heading:
            heading = name
            yield name
        clock = time.strftime("%H:%M:%S", time.localtime(when))
        yield f"    {clock}.{int(when % 1 * 1000):03}  {text}"


def _section(title: str, lines: Callable[[], Iterable[object]]) -> Iterator[str]:
    """Yield as much of a section as can be had."""
    yield f"\n## {title}\n"
    try:
        yield from map(str, lines())
    except (BridgeError, OSError) as error:
        yield f"not available: {error}"


def report(findings: Callable[[], Iterable[Finding]]) -> str:
    """Return the report, masked. `findings` gives those of plain `doctor`."""
    sections: dict[str, Callable[[], Iterable[object]]] = {
        "Versions": _versions,
        "Desktop": _desktop,
        "Findings": findings,
        "Configuration": _configuration,
        "MQTT": _mqtt,
        "Status": _status,
        "Connectors and buses": _displays,
        "History": _history,
        "Last transfers": _transfers,
        "Journal": _journal,
    }
    lines: list[str] = []
    for title, section in sections.items():
        lines += _section(title, section)
    heading = f"# backlight-bridge report, {time.strftime('%Y-%m-%d %H:%M:%S')}"
    return "\n".join([heading, masked("\n".join(lines))])
