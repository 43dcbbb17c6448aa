"""How `backlightctl` prints a backlight. `info` is brightnessctl's format, to the byte."""

import re
from typing import Any

from bridge import levels
from bridge.client.connection import Facts


def percent(light: Facts, exponent: float) -> int:
    return levels.nearest(levels.to_percent(light["Brightness"], light["MaxBrightness"], exponent))


def info(light: Facts, exponent: float, machine_readable: bool) -> str:
    name, level, maximum = light["Name"], light["Brightness"], light["MaxBrightness"]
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


def _ambient(light: Facts) -> str:
    if not light.get("Automatic"):
        return ""
    return f"{light['Ambient']:.0f} lux" if light["Ambient"] >= 0 else "no reading"


def status(light: Facts, exponent: float) -> str:
    differs = light["ActualBrightness"] != light["Brightness"]
    rows = [
        ("Chip", f"{light['Chip']} at {light['Address']:#04x} on {light['Bus']}"),
        ("State", _state(light)),
        ("Power", "on" if light["Powered"] else "off"),
        ("Level", _level(light, exponent)),
        ("On chip", light["ActualBrightness"] if differs else ""),
        ("Dimmed", "for now" if light.get("Overridden") else ""),
        ("Idle", "until the next input" if light.get("Idle") else ""),
        ("Ambient", _ambient(light)),
        ("Follows", light["Follows"]),
        ("Display", light["Connector"]),
        ("sysfs", f"/sys/class/backlight/{light['Name']}" if light["InSysfs"] else ""),
        *(("Fault", fault) for fault in light["Faults"]),
        *(("Note", note) for note in light["Notes"]),
    ]
    return "\n".join([light["Name"], *(f"{key:>9}: {value}" for key, value in rows if value != "")])


def line(light: Facts, exponent: float) -> str:
    parts = [_level(light, exponent), "on" if light["Powered"] else "off", _state(light)]
    parts += filter(None, ("dimmed" if light.get("Overridden") else "", _ambient(light)))
    parts += ["idle"] * bool(light.get("Idle"))
    return f"{light['Name']}: {', '.join(parts + [f'fault: {fault}' for fault in light['Faults']])}"


def record(light: Facts, exponent: float) -> dict[str, Any]:
    """The properties under names such as max_brightness, for JSON."""
    fields = {re.sub(r"\B([A-Z])", r"_\1", key).lower(): value for key, value in light.items()}
    return fields | {"percent": percent(light, exponent)}


def print_json(document: object) -> None:
    import json

    print(json.dumps(document), flush=True)
