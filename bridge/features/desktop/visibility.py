"""Whether a desktop really gives a backlight a slider. docs/desktops.md has the rules."""

import json
import shutil
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bridge.client.connection import Facts
from bridge.common import data, names
from bridge.common.notes import NoteKind
from bridge.config.settings import Settings
from bridge.features.desktop import running
from bridge.features.desktop.running import Desktop
from bridge.linux import drm
from bridge.linux.drm import Connector
from bridge.linux.other_backlights import ClassDevice, has_own_backlight

FIRST_WITH_EXTENSION = 45
FIRST_WITH_MANAGER = 49
FIRST_WITH_AGENT = 6, 2  # of Plasma

ENABLE = f"log in again; if that does not help, run `gnome-extensions enable {names.EXTENSION}`"
UPGRADE = (
    "upgrade backlight-bridge, or try "
    "`gsettings set org.gnome.shell disable-extension-version-validation true`"
)
MODULE = f"fix the module as above, run `sudo systemctl restart {names.UNIT}`, and log in again"
OUTRANK = 'if it lights the built-in panel, set type = "firmware"'


class Visibility(NamedTuple):
    """One of `doctor`'s findings on a desktop."""

    what: str
    cure: str = ""
    optional: bool = False


def better_without_class_device(settings: Settings) -> bool:
    """Whether a class device could be taken in place of a laptop's own."""
    names = drm.kernel_names(settings.connector)
    built_in = any(Connector(f"card0-{name}").built_in for name in names)
    return not (settings.follows or built_in) and has_own_backlight()


def likely_desktop() -> Desktop:
    """Return the desktop that runs, or else the one that is installed."""
    desktop = running.desktop(running.commands())
    if desktop:
        return desktop
    if shutil.which("kwin_wayland"):
        return Desktop("Plasma", release=running.plasma_release())
    return Desktop("GNOME", running.gnome_version())


def moves_both_screens(desktop: Desktop) -> bool:
    """Whether a desktop's slider and keys move our backlight along with a laptop's panel."""
    has_one_slider = desktop.name == "GNOME" and desktop.version < FIRST_WITH_MANAGER
    return served(desktop) and not has_one_slider


def needs_module(desktop: Desktop | None) -> bool:
    """Whether this desktop has a slider that only our kernel module can serve."""
    return bool(desktop and desktop.name not in running.WITHOUT_SLIDER and not served(desktop))


def _newest_gnome() -> int:
    """Return the newest GNOME Shell that accepts our extension."""
    about = json.loads((data.FOLDER / "gnome/extension/metadata.json").read_text())
    return max(map(int, about["shell-version"]))


def served(desktop: Desktop) -> bool:
    """Whether our extension or agent can give this desktop sliders."""
    if desktop.name == "GNOME":
        return FIRST_WITH_EXTENSION <= desktop.version <= _newest_gnome()
    old = bool(desktop.release) and desktop.release < FIRST_WITH_AGENT
    return desktop.name == "Plasma" and desktop.wayland and not old


def _built_in(connector: Connector, desktop: Desktop) -> bool:
    by_mutter = desktop.version >= FIRST_WITH_MANAGER and connector.name.startswith("DPI-")
    return connector.built_in or by_mutter


def _preferred(devices: Sequence[ClassDevice], desktop: Desktop) -> list[ClassDevice]:
    """Return the devices that the desktop's slider may move. Plasma moves them all."""

    def rank(device: ClassDevice) -> tuple[int, int]:
        if desktop.name == "COSMIC":
            return device.maximum, 0
        if desktop.name == "MATE":  # it has a list of the kernel's names
            return not device.ours, 0
        if device.rank or desktop.name in ("Xfce", "LXQt", "Cinnamon"):
            return device.rank, 0
        if desktop.version >= FIRST_WITH_MANAGER:
            return 0, _built_in(Connector(device.parent), desktop)
        return 0, device.enabled

    best = [device for device in devices if rank(device) == max(map(rank, devices))]
    if desktop.name == "GNOME":
        return sorted(best, key=lambda device: device.path)[:1]
    return best


def _by_class_device(light: Facts, desktop: Desktop, devices: Sequence[ClassDevice]) -> Visibility:
    name = light["Name"]
    connector = Connector(light["Connector"])
    ours = next((device for device in devices if device.name == name), None)
    if not ours:
        return Visibility(f"{name} is not in /sys/class/backlight", MODULE)
    if desktop.version >= FIRST_WITH_MANAGER and not _built_in(connector, desktop):
        if not connector.device:
            return Visibility(
                f"{desktop} cannot tell which display {name} lights", "set its connector"
            )
        if connector.name.startswith("HDMI-A"):
            return Visibility(f"{desktop} takes no class device for an HDMI display", ENABLE)
        if ours.rank:
            return Visibility(f"{desktop} takes only a raw device for {name}", 'set type = "raw"')
        return Visibility(f"{name} is visible to {desktop}")
    best = _preferred(devices, desktop)
    rival = next((device for device in best if device is not ours), None)
    if not rival:
        return Visibility(f"{name} is visible to {desktop}")
    if ours in best and desktop.name == "Plasma":
        return Visibility(f"{name} is visible to {desktop}, on one slider with {rival.name}")
    if rival.ours or desktop.name in ("COSMIC", "MATE"):
        cure = "it has one slider; use the brightness keys or `backlightctl` for the other"
    else:
        cure = OUTRANK if ours.rank < 2 else "boot with acpi_backlight=none"
    verb = "may prefer" if ours in best else "prefers"
    return Visibility(f"{desktop} {verb} {rival.name} to {name}", cure, optional=True)


def _on_gnome(light: Facts, desktop: Desktop, devices: Sequence[ClassDevice]) -> Visibility:
    if desktop.attended:
        return Visibility(f"{light['Name']} is visible to {desktop}, through our extension")
    verdict = _by_class_device(light, desktop, devices)
    if verdict.cure and served(desktop):
        return Visibility(f"{verdict.what}, and our extension is not running", ENABLE)
    if verdict.cure and desktop.version > _newest_gnome():
        return Visibility(f"{verdict.what}, and this shell refuses our extension", UPGRADE)
    return verdict


def _on_plasma(light: Facts, desktop: Desktop, devices: Sequence[ClassDevice]) -> Visibility:
    name = light["Name"]
    connector = Connector(light["Connector"])
    if not served(desktop) or (connector.built_in and light["InSysfs"]):
        return _by_class_device(light, desktop, devices)
    if not connector.device:
        return Visibility(f"Plasma cannot tell which display {name} lights", "set its connector")
    if not connector.built_in and not connector.edid:
        cure = "supply one with drm.edid_firmware="
        return Visibility(f"{connector.name} has no EDID for KWin to match", cure)
    if not desktop.attended:
        return Visibility(f"{name} has no slider until the agent runs", "see above", optional=True)
    return Visibility(f"{name} is visible to Plasma, through our agent")


def findings(
    light: Facts, desktop: Desktop | None, devices: Sequence[ClassDevice]
) -> Iterator[Visibility]:
    """Yield whether this desktop shows the backlight, and whether that disturbs another."""
    name = light["Name"]
    panels = [device.name for device in devices if device.lights_panel and not device.ours]
    own = next(iter(panels), None)
    if own and not light["InSysfs"] and not (desktop and served(desktop)):
        yield _beside_a_panel(light)
        return
    if desktop and desktop.name not in running.WITHOUT_SLIDER:
        judge = {"GNOME": _on_gnome, "Plasma": _on_plasma}.get(desktop.name, _by_class_device)
        yield judge(light, desktop, devices)
    else:
        where = "is" if light["InSysfs"] else "is not"
        runs = f"{desktop} has no slider of its own" if desktop else "No known desktop is running"
        yield Visibility(f"{runs}; {name} {where} in /sys/class/backlight")
    if own and light["InSysfs"] and _may_displace_the_panel(light, desktop, devices):
        does = "joins" if desktop and desktop.name == "Plasma" else "can take over"
        yield Visibility(
            f"{name} {does} the built-in panel's slider, beside {own}",
            f"run `{_config(name)} type=none follow_built_in=true`, "
            "or if it does light that panel, set its connector",
            optional=True,
        )


def _config(name: str) -> str:
    return f"sudo backlight-bridge config {name}"


def _beside_a_panel(light: Facts) -> Visibility:
    name = light["Name"]
    if NoteKind.FOLLOWS_PANEL in light["NotesByKind"]:
        return Visibility(f"{name} follows the built-in panel, so its slider moves both")
    return Visibility(
        f"the brightness keys and `backlightctl` move {name}; the slider moves the built-in panel"
    )


def _may_displace_the_panel(
    light: Facts, desktop: Desktop | None, devices: Sequence[ClassDevice]
) -> bool:
    """Whether a backlight's class device may be taken for the built-in panel's.

    Without a desktop of ours, brightnessctl and the status bars take whichever they find.
    """
    if _built_in(Connector(light["Connector"]), desktop or Desktop("")):
        return False
    if not desktop or desktop.name in running.WITHOUT_SLIDER:
        return True
    return light["Name"] in (device.name for device in _preferred(devices, desktop))
