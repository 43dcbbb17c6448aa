"""Whether a desktop really gives a backlight a slider. docs/desktops.md has the rules."""

import shutil
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bridge import names
from bridge.client.connection import Facts
from bridge.core.configuration.settings import Settings
from bridge.desktop import running
from bridge.desktop.running import Desktop
from bridge.linux.drm import Connector
from bridge.linux.other_backlights import ClassDevice, has_own_backlight

FIRST_WITH_EXTENSION = 45
FIRST_WITH_MANAGER = 49

ENABLE = f"log in again; if that does not help, run `gnome-extensions enable {names.EXTENSION}`"
MODULE = f"see to the module, then run `sudo systemctl restart {names.UNIT}` and log in again"
OUTRANK = 'if it lights the built-in panel, set type = "firmware"'


class Verdict(NamedTuple):
    what: str
    cure: str = ""
    optional: bool = False


def better_without_class_device(settings: Settings) -> bool:
    """Beside a laptop's own, where the extension or the agent will give it a slider anyway."""
    named = (
        settings.connector if settings.connector.startswith("card") else f"-{settings.connector}"
    )
    if settings.follows or Connector(named).built_in or not has_own_backlight():
        return False
    if desktop := running.desktop(running.commands()):
        return _served(desktop)
    return bool(shutil.which("kwin_wayland")) or running.gnome_version() >= FIRST_WITH_EXTENSION


def _served(desktop: Desktop) -> bool:
    if desktop.name == "GNOME":
        return desktop.version >= FIRST_WITH_EXTENSION
    return desktop.wayland


def _preferred(devices: Sequence[ClassDevice], desktop: Desktop) -> list[ClassDevice]:
    """Those that the built-in panel's slider would move. GNOME takes any one of them."""

    def rank(device: ClassDevice) -> tuple[int, bool]:
        if device.rank or desktop.name != "GNOME":
            return device.rank, False
        if desktop.version >= FIRST_WITH_MANAGER:
            return 0, Connector(device.parent).built_in
        return 0, device.parent.startswith("card")

    return [device for device in devices if rank(device) == max(map(rank, devices))]


def _by_class_device(light: Facts, desktop: Desktop, devices: Sequence[ClassDevice]) -> Verdict:
    name, connector = light["Name"], Connector(light["Connector"])
    ours = next((device for device in devices if device.name == name), None)
    if not ours:
        return Verdict(f"{name} is not in /sys/class/backlight", MODULE)
    if desktop.version >= FIRST_WITH_MANAGER and not connector.built_in:
        if not connector.device:
            return Verdict(
                f"{desktop} cannot tell which display {name} lights", "set its connector"
            )
        if connector.name.startswith("HDMI-A"):
            return Verdict(f"{desktop} takes no class device for an HDMI display", ENABLE)
        if ours.rank:
            return Verdict(f"{desktop} takes only a raw device for {name}", 'set type = "raw"')
        return Verdict(f"{name} is visible to {desktop}")
    best = _preferred(devices, desktop)
    rival = next((device.name for device in best if device is not ours), None)
    if rival and (ours not in best or desktop.name == "GNOME"):
        verb = "may prefer" if ours in best else "prefers"
        cure = OUTRANK if ours.rank < 2 else "boot with acpi_backlight=none"
        return Verdict(f"{desktop} {verb} {rival} to {name}", cure, True)
    return Verdict(f"{name} is visible to {desktop}")


def _on_gnome(light: Facts, desktop: Desktop, devices: Sequence[ClassDevice]) -> Verdict:
    if desktop.attended:
        return Verdict(f"{light['Name']} is visible to {desktop}, through our extension")
    verdict = _by_class_device(light, desktop, devices)
    if verdict.cure and _served(desktop):
        return Verdict(f"{verdict.what}, and our extension is not running", ENABLE)
    return verdict


def _on_plasma(light: Facts, desktop: Desktop, devices: Sequence[ClassDevice]) -> Verdict:
    name, connector = light["Name"], Connector(light["Connector"])
    if not desktop.wayland or (connector.built_in and light["InSysfs"]):
        return _by_class_device(light, desktop, devices)
    if not connector.device:
        return Verdict(f"Plasma cannot tell which display {name} lights", "set its connector")
    if not connector.built_in and not connector.edid:
        cure = "supply one with drm.edid_firmware="
        return Verdict(f"{connector.name} has no EDID for KWin to match", cure)
    if not desktop.attended:
        return Verdict(f"{name} has no slider until the agent runs", "see above", True)
    return Verdict(f"{name} is visible to Plasma, through our agent")


def verdicts(
    light: Facts, desktop: Desktop | None, devices: Sequence[ClassDevice]
) -> Iterator[Verdict]:
    name = light["Name"]
    if not desktop:
        where = "is" if light["InSysfs"] else "is not"
        yield Verdict(f"neither GNOME nor Plasma runs; {name} {where} in /sys/class/backlight")
        return
    yield (_on_gnome if desktop.name == "GNOME" else _on_plasma)(light, desktop, devices)
    own = next((device.name for device in devices if not device.ours), None)
    joins = name in (device.name for device in _preferred(devices, desktop))
    if own and joins and not Connector(light["Connector"]).built_in:
        yield Verdict(
            f"{name} can join or take over the built-in panel's slider, beside {own}",
            'set type = "none", or if it does light that panel, its connector',
            True,
        )
