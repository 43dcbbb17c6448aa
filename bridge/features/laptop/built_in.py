"""A laptop's own backlights, as sysfs shows them. They are only read."""

import asyncio
from collections.abc import Callable, Container

from bridge.features.laptop.following import Following, Panel
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet
from bridge.linux import drm, ubacklight, udev
from bridge.linux.other_backlights import ClassDevice, own_backlights


def _is_in_use(device: ClassDevice) -> bool:
    """Whether its display shows a picture. Where sysfs has no such display, it is taken to."""
    built_in = [each for each in drm.connectors() if each.built_in and each.connected]
    own = [connector for connector in built_in if connector.device == device.parent]
    return not built_in or any(connector.shows_picture for connector in own or built_in)


def panels(ours: Container[str] = ()) -> list[Panel]:
    """Read them, in the order in which desktops prefer them."""
    devices = sorted(own_backlights(ours), key=lambda device: (-device.rank, not device.enabled))
    found = []
    for device in devices:
        # Never `actual_brightness`, which reads 0 while the panel is off.
        brightness = udev.attribute(ubacklight.CLASS / device.name / "brightness")
        if brightness.isdigit() and device.maximum:
            level = min(int(brightness), device.maximum)
            found.append(Panel(device.name, level, device.maximum, _is_in_use(device)))
    return found


class Laptop:
    """Connects `Following` to sysfs, to udev and to the rest of the service."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        fleet: Fleet,
        hardware: bool,
        key_hint: Callable[[str], bool | None],
        on_request: Callable[[Backlight, int], None],
    ) -> None:
        """`key_hint` tells whether a desktop's agent moves a backlight at the keys."""
        self._fleet = fleet
        self._hardware = hardware
        self._key_hint = key_hint
        self._on_request = on_request
        if hardware:  # before the first reading, so that no change is missed
            udev.Watcher(loop, {"backlight": lambda: self.following.look()})
        self.following: Following = Following(loop, fleet, self)

    def panels(self) -> list[Panel]:
        return panels(self._fleet.backlights) if self._hardware else []

    def desktop_drives(self, backlight: Backlight) -> bool:
        return self._key_hint(backlight.name) is True

    def requested(self, backlight: Backlight, level: int) -> None:
        self._on_request(backlight, level)
