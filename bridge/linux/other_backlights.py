"""Every device in /sys/class/backlight, ours or not."""

from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

from bridge.linux import ubacklight
from bridge.linux.udev import attribute

TYPE_RANK = {"raw": 0, "platform": 1, "firmware": 2}
MARKERS = Path("/run/backlight-bridge")


class ClassDevice(NamedTuple):
    """What desktops go by when they choose a device for their slider."""

    name: str
    rank: int  # desktops prefer the highest
    parent: str
    ours: bool
    enabled: bool = False  # its parent is a connector in use
    path: tuple[str, ...] = ()  # in sysfs
    maximum: int = 0


def _describe(folder: Path) -> ClassDevice:
    parent = folder / "device"
    return ClassDevice(
        name=folder.name,
        rank=TYPE_RANK.get(attribute(folder / "type"), 0),
        parent=parent.resolve().name if parent.exists() else "",
        ours=(MARKERS / folder.name).exists(),
        enabled=attribute(parent / "enabled") == "enabled",
        path=folder.resolve().parts,
        maximum=int(attribute(folder / "max_brightness") or 0),
    )


def class_devices() -> list[ClassDevice]:
    """List every device in /sys/class/backlight, by name."""
    return [_describe(folder) for folder in sorted(ubacklight.CLASS.glob("*")) if folder.exists()]


def _lights_a_monitor(device: ClassDevice) -> bool:
    """Whether a class device belongs to one of the kernel's drivers for external displays."""
    return device.name.startswith(("ddcci", "appledisplay"))


def own_backlights(ours: Container[str] = ()) -> list[ClassDevice]:
    """List the class devices that a kernel driver provides for a built-in panel."""
    others = [device for device in class_devices() if not (device.ours or device.name in ours)]
    return [device for device in others if not _lights_a_monitor(device)]


def has_own_backlight(ours: Container[str] = ()) -> bool:
    """Whether the machine has a backlight that a kernel driver provides, as a laptop does."""
    return bool(own_backlights(ours))
