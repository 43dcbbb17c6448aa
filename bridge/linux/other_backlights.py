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


def class_devices() -> list[ClassDevice]:
    return [
        ClassDevice(
            folder.name,
            TYPE_RANK.get(attribute(folder / "type"), 0),
            (folder / "device").resolve().name if (folder / "device").exists() else "",
            (MARKERS / folder.name).exists(),
        )
        for folder in sorted(ubacklight.CLASS.glob("*"))
        if folder.exists()
    ]


def has_own_backlight(ours: Container[str] = ()) -> bool:
    """Whether the machine has a backlight that a kernel driver provides, as a laptop does."""
    return not all(device.ours or device.name in ours for device in class_devices())
