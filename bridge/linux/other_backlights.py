"""Every device in /sys/class/backlight, ours or not."""

from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

from bridge.linux import ubacklight
from bridge.linux.udev import attribute

TYPE_RANK = {"raw": 0, "platform": 1, "firmware": 2}
MARKERS = Path("/run/backlight-bridge")


class ClassDevice(NamedTuple):
    name: str
    rank: int  # desktops prefer the highest
    parent: str
    ours: bool
    enabled: bool = False  # its parent is a connector in use
    path: tuple[str, ...] = ()  # in sysfs
    maximum: int = 0


def class_devices() -> list[ClassDevice]:
    return [
        ClassDevice(
            folder.name,
            TYPE_RANK.get(attribute(folder / "type"), 0),
            (folder / "device").resolve().name if (folder / "device").exists() else "",
            (MARKERS / folder.name).exists(),
            attribute(folder / "device/enabled") == "enabled",
            folder.resolve().parts,
            int(attribute(folder / "max_brightness") or 0),
        )
        for folder in sorted(ubacklight.CLASS.glob("*"))
        if folder.exists()
    ]


def has_own_backlight(ours: Container[str] = ()) -> bool:
    """Whether the machine has a backlight that a kernel driver provides, as a laptop does."""
    return not all(device.ours or device.name in ours for device in class_devices())
