"""The input devices that a person uses, from udev and sysfs alone."""

from pathlib import Path
from typing import NamedTuple

from bridge.linux import udev
from bridge.linux.keyboards import keys_of

_KINDS = "TOUCHSCREEN", "TOUCHPAD", "MOUSE", "POINTINGSTICK", "TABLET", "JOYSTICK", "KEY"
_BUS_CEC = "001e"
# Power, sleep, wake-up and suspend.
_POWER_KEYS = sum(1 << code for code in (116, 142, 143, 205))


class Device(NamedTuple):
    folder: Path
    name: str
    touchscreen: bool
    dependable: bool  # every machine has some that nobody can reach, or that do something else


def people_use() -> list[Device]:
    found = []
    for folder, tags in sorted(udev.tagged("input").items()):
        if folder.name.startswith("event") and any(f"ID_INPUT_{kind}" in tags for kind in _KINDS):
            name = udev.attribute(folder / "device/name")
            touchscreen = "ID_INPUT_TOUCHSCREEN" in tags
            remote = udev.attribute(folder / "device/id/bustype") == _BUS_CEC or name == "Video Bus"
            dependable = touchscreen or (not remote and bool(keys_of(folder) & ~_POWER_KEYS))
            found.append(Device(folder, name, touchscreen, dependable))
    return found
