"""What `doctor` says of monitors, beyond whether they answer."""

from collections.abc import Iterator

from bridge.client.connection import Facts
from bridge.commands.doctor.finding import Finding
from bridge.commands.installing.system_files import with_sudo
from bridge.common.notes import NoteKind
from bridge.config.config import Config


def monitor_findings(
    config: Config,
    lights: list[Facts],
    powerdevil: bool | None,
    unplugged: list[str],
) -> Iterator[Finding]:
    """Say which monitors are awaited, and who else drives the others.

    `powerdevil`: whether it speaks DDC/CI itself, or None if it does not run.
    `unplugged`: the service's property of that name.
    """
    present = [light["Name"] for light in lights if light["Chip"] == "monitor"]
    for name, entry in config.backlights.items():
        if name in unplugged:
            which = entry.options.get("edid") or f"a monitor on {entry.connector}"
            yield Finding("monitor", f"{name} is not plugged in: it waits for {which}")
    if config.monitors == "all" and not present:
        yield Finding("monitor", "none is plugged in; each is taken when it is")
    if powerdevil is None:
        return
    for name in present:
        if powerdevil:
            everyone = with_sudo("add monitor --all")
            cure = f"log in again; beside another monitor, first run `{everyone}`"
            yield Finding("monitor", f"{name} may also be set by PowerDevil", cure, optional=True)
        else:
            yield Finding("monitor", f"{name} has no rival: PowerDevil's DDC/CI is off")


def rival_findings(
    config: Config, lights: list[Facts], drives_monitors: str | None, mate_resets: bool
) -> Iterator[Finding]:
    """Warn of a desktop that sets a backlight of ours by itself."""
    for light in lights:
        name = light["Name"]
        entry = config.backlights.get(name)
        keys = entry.keys if entry else config.unlisted_monitors.get("keys", True)
        steps = keys and config.hotkeys != "off"
        follows = NoteKind.FOLLOWS_PANEL in light["NotesByKind"]
        if drives_monitors and light["Chip"] == "monitor" and (steps or follows):
            what = f"{drives_monitors} may drive {name} too, so that one key press makes two steps"
            command = with_sudo(f"config {name} keys=false follow_built_in=false")
            yield Finding("desktop", what, f"run `{command}`", optional=True)
        if mate_resets and (follows or light["InSysfs"]):
            cure = "run `gsettings set org.mate.power-manager backlight-enable false`"
            yield Finding("desktop", f"MATE sets {name} to its own level at login", cure, True)
