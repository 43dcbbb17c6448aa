"""A laptop's own backlights, as sysfs shows them. They are only read."""

from collections.abc import Container

from bridge.features.laptop.following import Following
from bridge.features.laptop.lid import Lid
from bridge.features.laptop.panel import Panel
from bridge.features.source import Context
from bridge.light.backlight import Backlight
from bridge.linux import drm, ubacklight, udev
from bridge.linux.other_backlights import ClassDevice, own_backlights


def _is_in_use(device: ClassDevice) -> bool:
    """Whether a panel's display shows a picture. True if sysfs shows no such display."""
    built_in = [each for each in drm.connectors() if each.built_in and each.connected]
    own = [connector for connector in built_in if connector.device == device.parent]
    return not built_in or any(connector.shows_picture for connector in own or built_in)


def panels(ours: Container[str] = ()) -> list[Panel]:
    """Read the built-in panels, in the order in which desktops prefer them."""
    devices = sorted(own_backlights(ours), key=lambda device: (-device.rank, not device.enabled))
    found = []
    for device in devices:
        # Never `actual_brightness`, which reads 0 while the panel is off.
        brightness = udev.attribute(ubacklight.CLASS / device.name / "brightness")
        if brightness.isdigit() and device.maximum:
            level = min(int(brightness), device.maximum)
            found.append(Panel(device.name, level, device.maximum, _is_in_use(device)))
    return found


class _Laptop:
    """Gives `Following` what it needs of sysfs and of the service."""

    def __init__(self, context: Context, lid: Lid) -> None:
        self._context = context
        self._lid = lid

    def panels(self) -> list[Panel]:
        found = panels(self._context.fleet.backlights) if self._context.hardware else []
        return [panel._replace(in_use=False) for panel in found] if self._lid.closed else found

    def check_lid(self) -> None:
        self._lid.check()

    def desktop_drives(self, backlight: Backlight) -> bool:
        return self._context.desktop_drives(backlight)

    def requested(self, backlight: Backlight, level: int) -> None:
        self._context.expect_level(backlight, level)


def start(context: Context) -> Following:
    """Make the source, and have udev and logind tell it of each change of a panel or the lid."""
    lid = Lid(lambda: following.read_panels())
    if context.hardware:  # before the first reading, so that no change is missed
        udev.Watcher(context.loop, {"backlight": lambda: following.read_panels()})
        context.accompany(lid.follow)
    following = Following(context.loop, context.fleet, _Laptop(context, lid))
    return following
