"""`backlight-bridge doctor`: checks each link from the bus to the desktop. It changes nothing."""

import grp
import os
import shutil
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bridge import names
from bridge.commands import system_files as files
from bridge.commands.client import Client, Facts
from bridge.commands.system_files import LOCAL, PACKAGED
from bridge.core import config
from bridge.errors import BridgeError
from bridge.linux import keyboards, ubacklight
from bridge.linux.drm import Connector
from bridge.linux.udev import attribute

REINSTALL = "run `sudo backlight-bridge install`, or reinstall the package"
SECURE_BOOT = Path("/sys/firmware/efi/efivars/SecureBoot-8be4df61-93ca-11d2-aa0d-00e098032b8c")
TYPE_RANK = {"raw": 0, "platform": 1, "firmware": 2}


class Finding(NamedTuple):
    part: str
    what: str
    cure: str = ""
    optional: bool = False  # the light can be changed without it

    def __str__(self) -> str:
        verdict = "ok" if not self.cure else "warn" if self.optional else "FAIL"
        return f"{verdict:<4}  {self.part:<13}  {self.what}" + (
            f"\n{'':21}cure: {self.cure}" if self.cure else ""
        )


def _from_message(part: str, message: str, fallback: str) -> Finding:
    """Our errors end with their cure, after a semicolon."""
    what, _, cure = message.partition("; ")
    return Finding(part, what, cure or fallback)


def _installed(part: str, *places: Path) -> Finding:
    path = next((place for place in places if os.path.lexists(place)), None)
    if not path:
        return Finding(part, f"{places[0].name} is missing", REINSTALL)
    if not path.is_file() or not path.stat().st_size:
        return Finding(part, f"{path} is masked or empty", f"remove it, and if need be {REINSTALL}")
    return Finding(part, str(path))


def _system() -> Iterator[Finding]:
    if Path("/sys/class/i2c-dev").exists():
        yield Finding("i2c-dev", "loaded")
    else:
        yield Finding(
            "i2c-dev", "not loaded", "run `sudo modprobe i2c-dev`, and remove any blacklisting"
        )
    yield _installed("udev rules", LOCAL.rules / files.RULES, PACKAGED.rules / files.RULES)
    yield _installed("D-Bus policy", LOCAL.policy / files.POLICY, PACKAGED.policy / files.POLICY)
    folders = Path("/etc/systemd/system"), Path("/run/systemd/system"), LOCAL.units, PACKAGED.units
    yield _installed("unit", *(folder / names.UNIT for folder in folders))


def _chips(lights: list[Facts], problems: list[str]) -> Iterator[Finding]:
    for problem in problems:
        yield _from_message("chip", problem, "correct the configuration, or unbind the driver")
    for light in lights:
        name = light["Name"]
        if light["Reason"]:
            yield _from_message(
                "chip", f"{name}: {light['Reason']}", "check the bus and its wiring"
            )
        elif light["Faults"]:
            cure = f"check the lamps, then run `sudo backlight-bridge chip {name} clear-faults`"
            yield Finding("chip", f"{name}: {'; '.join(light['Faults'])}", cure)
        elif not light["Powered"]:
            yield Finding(
                "chip", f"{name} is switched off", f"run `backlightctl -d {name} on`", True
            )
        else:
            yield Finding("chip", f"{name}: the {light['Chip']} answers")
    if not lights and not problems:
        yield Finding(
            "chip", "none is declared or configured", "start with `backlight-bridge detect`"
        )


def module_findings(loaded: bool, secure_boot: bool) -> Iterator[Finding]:
    kernel = Path("/lib/modules", os.uname().release)
    built = any(kernel.glob(f"*/**/{files.MODULE}.ko*"))
    if loaded:
        yield Finding("module", "ubacklight is loaded")
    elif built:
        yield Finding(
            "module",
            "ubacklight is built but not loaded",
            f"run `sudo systemctl restart {names.UNIT}`",
            True,
        )
    else:
        lacking = [] if shutil.which("dkms", path="/usr/sbin:/usr/bin:/sbin") else ["dkms"]
        lacking += [] if (kernel / "build").exists() else [f"linux-headers-{kernel.name}"]
        first = f"install {' and '.join(lacking)}, then " if lacking else ""
        cure = f"{first}run `sudo backlight-bridge install` or install backlight-bridge-dkms"
        yield Finding("module", "ubacklight is not built, so desktops show no slider", cure, True)
    if secure_boot and not loaded:
        cure = "run `sudo mokutil --import /var/lib/dkms/mok.pub`, reboot, and enrol the key"
        yield Finding(
            "Secure Boot", "on: the kernel loads only modules signed by a known key", cure, True
        )
    else:
        yield Finding("Secure Boot", "on, and the module is accepted" if secure_boot else "off")


def _secure_boot() -> bool:
    try:
        return SECURE_BOOT.read_bytes()[-1:] == b"\x01"
    except OSError:
        return False


def _commands() -> list[list[str]]:
    return [attribute(path).split("\0") for path in Path("/proc").glob("[0-9]*/cmdline")]


def desktop_findings(lights: list[Facts], commands: list[list[str]]) -> Iterator[Finding]:
    programs = {os.path.basename(command[0]) for command in commands}
    plasma, gnome = "kwin_wayland" in programs, "gnome-shell" in programs
    if plasma and not any("plasma-agent" in command for command in commands):
        yield Finding(
            "desktop",
            "Plasma runs without our agent",
            f"run `systemctl --user start {files.AGENT_UNIT}`",
        )
    ranks = {
        one.name: TYPE_RANK.get(attribute(one / "type"), 0) for one in ubacklight.CLASS.glob("*")
    }
    for light in (light for light in lights if not light["Follows"]):
        name, connector = light["Name"], Connector(light["Connector"])
        rival = next((other for other, rank in ranks.items() if rank > ranks.get(name, 0)), None)
        if plasma and not connector.device:
            yield Finding(
                "desktop", f"Plasma cannot tell which display {name} lights", "set its connector"
            )
        elif plasma and not connector.built_in and not connector.edid:
            yield Finding(
                "desktop",
                f"{connector.name} has no EDID for KWin to match",
                "supply one with drm.edid_firmware=",
            )
        elif not plasma and not light["InSysfs"]:
            cure = f"see to the module, then run `sudo systemctl restart {names.UNIT}`"
            yield Finding("desktop", f"{name} is not in {ubacklight.CLASS}", cure, not gnome)
        elif not plasma and rival:
            yield Finding(
                "desktop", f"desktops prefer {rival} to {name}", 'set type = "firmware"', True
            )
        else:
            yield Finding("desktop", f"{name} is visible to {'Plasma' if plasma else 'desktops'}")


def _keys(hotkeys: str) -> Finding:
    if hotkeys == "off":
        return Finding("keys", 'hotkeys is "off"', 'set hotkeys = "auto"', True)
    if devices := [attribute(folder / "device/name") for folder in keyboards.with_keys()]:
        return Finding("keys", ", ".join(devices))
    return Finding(
        "keys",
        "no input device has brightness keys",
        "bind keys to `backlightctl up` and `down`",
        True,
    )


def group_findings(group: str) -> Iterator[Finding]:
    try:
        if group:
            grp.getgrnam(group)
    except KeyError:
        cure = "create it, or correct allow_group"
        yield Finding("configuration", f'there is no group "{group}"', cure, True)


def _findings() -> Iterator[Finding]:
    yield from _system()
    settings = config.load(Path(names.CONFIG_FILE), optional=True)
    for problem in settings.problems:
        yield _from_message(
            "configuration", problem, "correct it; `backlight-bridge check` tests it"
        )
    if not settings.problems:
        yield Finding("configuration", f"entries: {len(settings.backlights)}")
    yield from group_findings(settings.allow_group)
    lights = []
    try:
        client = Client(start_service=False)
        lights = client.backlights()
        problems = [one for one in client.problems() if one not in settings.problems]
        yield Finding("service", "running")
        yield from _chips(lights, problems)
    except BridgeError as error:
        cure = f"run `sudo systemctl start {names.UNIT}`, and read its journal if that fails"
        yield Finding("service", str(error).partition("; ")[0], cure)
    yield from module_findings(os.path.exists(ubacklight.CONTROL_NODE), _secure_boot())
    yield from desktop_findings(lights, _commands())
    yield _keys(settings.hotkeys)


def run(arguments: Namespace) -> int:
    failed = False
    for finding in _findings():
        print(finding)
        failed |= bool(finding.cure) and not finding.optional
    return int(failed)
