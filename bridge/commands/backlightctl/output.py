"""How `backlightctl` prints a backlight. `info` is brightnessctl's format, to the byte."""

import re
import time
from typing import Any

from bridge.client.connection import Facts
from bridge.common import levels

_WIDEST_EVENT = 32  # a longer one pushes only its own cause to the right
_WHY_DARK = {
    "off": "it is switched off",
    "asleep": "the machine is asleep",
    "blanked": "its display is blank",
    "idleness": "nobody has used it for a while; any input lights it",
}


def percent(light: Facts, exponent: float) -> int:
    """Return a backlight's level as a whole percentage."""
    return levels.nearest(levels.to_percent(light["Brightness"], light["MaxBrightness"], exponent))


def info(light: Facts, exponent: float, machine_readable: bool) -> str:
    """Format a backlight as `brightnessctl info` does."""
    name = light["Name"]
    level = light["Brightness"]
    maximum = light["MaxBrightness"]
    if machine_readable:
        return f"{name},backlight,{level},{percent(light, exponent)}%,{maximum}"
    return (
        f"Device '{name}' of class 'backlight':\n"
        f"\tCurrent brightness: {level} ({percent(light, exponent)}%)\n"
        f"\tMax brightness: {maximum}\n"
    )


def _level(light: Facts, exponent: float) -> str:
    return f"{light['Brightness']} of {light['MaxBrightness']} ({percent(light, exponent)}%)"


def _state(light: Facts) -> str:
    return f"{light['State']}: {light['Reason']}" if light["Reason"] else str(light["State"])


def _device_row(light: Facts) -> tuple[str, str]:
    """Name a monitor and its connector, or a chip and its place."""
    if light["Chip"] != "monitor":
        return "Chip", f"{light['Chip']} at {light['Address']:#04x} on {light['Bus']}"
    if not light["Connector"]:
        return "Monitor", f"on {light['Bus']}"
    from bridge.features.monitors.ddc import edid
    from bridge.linux.drm import Connector

    connector = Connector(light["Connector"])
    parsed = edid.parse(connector.edid)
    return "Monitor", f"{parsed.model if parsed else 'an unknown model'} on {connector.name}"


def _ambient(light: Facts) -> str:
    if not light["Automatic"]:
        return ""
    return f"{light['Ambient']:.0f} lux" if light["Ambient"] >= 0 else "no reading"


def _on_chip(light: Facts) -> str:
    if not light["ActualKnown"]:
        return "unknown"
    differs = light["ActualBrightness"] != light["Brightness"]
    return str(light["ActualBrightness"]) if differs and not light["Dark"] else ""


def pause_end(light: Facts) -> str:
    """Say until when a backlight's sources are paused, if they are."""
    if not light["Paused"]:
        return ""
    if not light["PausedUntil"]:
        return "until `backlightctl resume`"
    end = time.localtime(light["PausedUntil"])
    is_today = end[:3] == time.localtime()[:3]
    return time.strftime("until %H:%M" if is_today else "until %Y-%m-%d %H:%M", end)


def status(light: Facts, exponent: float) -> str:
    """Format a backlight for `status`, leaving out empty rows."""
    schedule = light["NotesByKind"].get("schedule", "")
    rows = [
        ("Dark", _WHY_DARK.get(light["Dark"], "")),
        _device_row(light),
        ("State", "has faults" if light["Faults"] and light["State"] == "ok" else _state(light)),
        ("Power", "on" if light["Powered"] else "off"),
        ("Level", _level(light, exponent)),
        ("Showing", _on_chip(light)),
        ("Dimmed", "until `undim` or a new level" if light["Overridden"] else ""),
        ("Idle", "until the next input" if light["Idle"] else ""),
        ("Paused", pause_end(light)),
        ("Schedule", schedule),
        ("Ambient", _ambient(light)),
        ("Follows", light["Follows"]),
        ("Display", "" if light["Chip"] == "monitor" else light["Connector"]),
        ("sysfs", f"/sys/class/backlight/{light['Name']}" if light["InSysfs"] else ""),
        *(("Fault", fault) for fault in light["Faults"]),
        *(("Note", note) for note in light["Notes"] if note != schedule),
    ]
    lines = [f"{key:>9}: {value}" for key, value in rows if value != ""]
    return "\n".join([light["Name"], *lines])


def line(light: Facts, exponent: float) -> str:
    """Format a backlight as one line of `watch`."""
    parts = [_level(light, exponent), "on" if light["Powered"] else "off", _state(light)]
    if light["Overridden"]:
        parts.append("dimmed")
    if light["Automatic"]:
        parts.append(_ambient(light))
    if light["Paused"]:
        parts.append("paused")
    if light["Idle"]:
        parts.append("idle")
    parts += [f"fault: {fault}" for fault in light["Faults"]]
    return f"{light['Name']}: {', '.join(parts)}"


def history(events: list[dict[str, Any]]) -> list[str]:
    """Format events in columns. They show their dates unless all are of today."""
    dates = {time.localtime(event["time"])[:3] for event in events}
    time_format = "%H:%M:%S" if dates <= {time.localtime()[:3]} else "%Y-%m-%d %H:%M:%S"
    name_width = max((len(event["name"]) for event in events), default=0)
    lengths = [len(event["event"]) for event in events]
    event_width = max((length for length in lengths if length <= _WIDEST_EVENT), default=0)
    lines = []
    for event in events:
        when = time.strftime(time_format, time.localtime(event["time"]))
        name = event["name"].ljust(name_width)
        what = event["event"].ljust(event_width)
        lines.append(f"{when}  {name}  {what}  {event['cause']}")
    return lines


def record(light: Facts, exponent: float) -> dict[str, Any]:
    """Return a backlight's properties for JSON, under names such as max_brightness."""
    fields = {re.sub(r"\B([A-Z])", r"_\1", key).lower(): value for key, value in light.items()}
    return fields | {"percent": percent(light, exponent)}


def print_json(document: object) -> None:
    """Print a document as one line of JSON."""
    import json

    print(json.dumps(document), flush=True)
