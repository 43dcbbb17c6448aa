"""Every device in /sys/class/backlight, ours or not."""

from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

from bridge.linux import drm, ubacklight
from bridge.linux.udev import attribute

TYPE_RANK = {"raw": 0, "platform": 1, "firmware": 2}
MARKERS = Path("/run/backlight-bridge")

_OF_OTHER_SCREENS = (
    "ddcci",
    "appledisplay",
    "apple_studio_display",
    "appletb_backlight",
    "asus_screenpad",
)
_TOUCH_BAR = "panel-summit"  # the driver of Apple's, whose device is named after its DSI link


class ClassDevice(NamedTuple):
    """What desktops go by when they choose a device for their slider."""

    name: str
    rank: int  # desktops prefer the highest
    parent: str
    ours: bool
    enabled: bool = False  # its parent is a connector in use
    path: tuple[str, ...] = ()  # in sysfs
    maximum: int = 0
    lights_panel: bool = True  # as far as sysfs tells, it is the built-in display's


def _lights_the_panel(folder: Path) -> bool:
    """Whether a class device is not known to light something else, or nothing."""
    parent = (folder / "device").resolve()
    if (
        folder.name.startswith(_OF_OTHER_SCREENS)
        or (parent / "driver").resolve().name == _TOUCH_BAR
    ):
        return False
    connector = drm.Connector(parent.name)
    if connector.name.startswith("USB-") or connector.driver == "gud":
        return False
    # A desktop machine's firmware may list a backlight that it does not have.
    by_firmware = attribute(folder / "type") == "firmware"
    return not by_firmware or any(each.built_in for each in drm.connectors())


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
        lights_panel=_lights_the_panel(folder),
    )


def class_devices() -> list[ClassDevice]:
    """List every device in /sys/class/backlight, by name."""
    return [_describe(folder) for folder in sorted(ubacklight.CLASS.glob("*")) if folder.exists()]


def own_backlights(ours: Container[str] = ()) -> list[ClassDevice]:
    """List the class devices that a kernel driver provides for a built-in panel."""
    others = [device for device in class_devices() if not (device.ours or device.name in ours)]
    return [device for device in others if device.lights_panel]


def has_own_backlight(ours: Container[str] = ()) -> bool:
    """Whether the machine has a backlight that a kernel driver provides, as a laptop does."""
    return bool(own_backlights(ours))
