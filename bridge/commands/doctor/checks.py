"""`backlight-bridge doctor`: checks each link from the bus to the desktop. It changes nothing."""

import grp
import os
import re
import shutil
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from bridge.client.connection import Client, Facts
from bridge.commands.doctor.finding import Finding
from bridge.commands.doctor.idleness import idleness_findings
from bridge.commands.doctor.monitors import monitor_findings, rival_findings
from bridge.commands.installing import system_files as files
from bridge.commands.installing.system_files import LOCAL, PACKAGED
from bridge.common import names
from bridge.common.errors import BridgeError
from bridge.common.notes import NoteKind
from bridge.config import config
from bridge.config.config import Config
from bridge.config.settings import Settings
from bridge.features.desktop import running, visibility
from bridge.features.idleness.devices import people_use
from bridge.features.idleness.keys import GeneralIdleKeys
from bridge.features.monitors.discovery import wiring
from bridge.features.standby.keys import StandbyKeys
from bridge.keys import keyboards
from bridge.linux import topology, ubacklight
from bridge.linux.other_backlights import class_devices, has_own_backlight
from bridge.linux.udev import name_of

REINSTALL = f"run `{files.with_sudo('install')}`, or reinstall the package"
SECURE_BOOT = Path("/sys/firmware/efi/efivars/SecureBoot-8be4df61-93ca-11d2-aa0d-00e098032b8c")

_UBUNTUS_KEY = Path("/var/lib/shim-signed/mok/MOK.der")


def _from_message(part: str, message: str, fallback: str) -> Finding:
    """Split an error at its first semicolon, which is followed by what to do."""
    what = re.split(r'; (?=[^"]*(?:"[^"]*"[^"]*)*$)', message, maxsplit=1)[0]  # not within quotes
    return Finding(part, what, message[len(what) + 2 :] or fallback)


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
    yield unit_finding(*(folder / names.UNIT for folder in folders))


def unit_finding(*places: Path) -> Finding:
    """Check that the service's unit is at one of these places, and that its program exists."""
    finding = _installed("unit", *places)
    if finding.cure:
        return finding
    drop_ins = [path for place in places for path in place.parent.glob(f"{place.name}.d/*.conf")]
    texts = [
        path.read_text() for path in (Path(finding.what), *sorted(drop_ins, key=os.path.basename))
    ]
    programs = re.findall(r'(?m)^ExecStart=[-@:+!]*(?:"([^"]+)"|(\S+))', "\n".join(texts))
    if not programs:
        return Finding("unit", f"{finding.what} has no ExecStart", REINSTALL)
    program = "".join(programs[-1]).replace("%%", "%")
    if not shutil.which(program):
        what = f"it starts {program}, which is missing"
        return Finding("unit", what, f"{REINSTALL}; for an image, see docs/images.md")
    return finding


def _unrecognised(name: str, doubt: str, entry: Settings | None) -> Finding:
    if entry and entry.confirmed:
        return Finding("chip", f"{name} is confirmed, though {doubt}")
    cure = "compare the marking on the chip; if it differs, disable or remove it at once"
    if entry and not entry.force:
        command = files.with_sudo(f"config {name} confirmed=true")
        cure += (
            f". If it agrees, run `{command}`: an image or a read-only root needs that setting, "
            "since it has no saved state"
        )
    return Finding("chip", f"{name} is {doubt}", cure, optional=True)


def _chip(light: Facts, entry: Settings | None) -> Iterator[Finding]:
    name = light["Name"]
    part = "monitor" if light["Chip"] == "monitor" else "chip"
    notes = light["NotesByKind"]
    doubt = notes.get(NoteKind.UNRECOGNISED)
    if doubt:
        yield _unrecognised(name, doubt, entry)
    if NoteKind.KEPT_DESPITE in notes:
        warning = _from_message("monitor", f"{name} is {notes[NoteKind.KEPT_DESPITE]}", "")
        yield warning._replace(optional=True)
    ignored = notes.get(NoteKind.IGNORED_SET_UP)
    if ignored:
        yield _from_message(part, f"{name}: {ignored}", "")._replace(optional=True)
    if light["Reason"]:
        fallback = f"read `journalctl -u {names.UNIT}`"
        yield _from_message(part, f"{name}: {light['Reason']}", fallback)
    elif light["Faults"]:
        cure = "check the lamps or LEDs, and their supply"
        if light["Chip"] in ("ds3882", "isl97671"):
            cure += f", then run `{files.with_sudo(f'chip {name} clear-faults')}`"
        yield Finding(part, f"{name}: {'; '.join(light['Faults'])}", cure)
    elif not light["Powered"]:
        yield Finding(part, f"{name} is switched off; `backlightctl -d {name} on` lights it")
    elif not (doubt or ignored):
        what = f"{name}: the {light['Chip']} answers"
        if light["Chip"] == "monitor":  # it is never polled
            what += f"; if its level seems wrong, run `backlightctl -d {name} refresh`"
        yield Finding(part, what)


def _chips(lights: list[Facts], problems: list[str], settings: Config) -> Iterator[Finding]:
    for problem in problems:
        yield _from_message("chip", problem, "correct the configuration, or unbind the driver")
    for light in lights:
        yield from _chip(light, settings.backlights.get(light["Name"]))
    if not (lights or problems or settings.has_monitors or settings.disabled):
        fix = f"run `{files.with_sudo('add monitor')}`, or for a chip `backlight-bridge detect`"
        yield Finding("backlights", "No backlight yet", fix)


def module_findings(loaded: bool, secure_boot: bool, needed: bool = True) -> Iterator[Finding]:
    """Check the kernel module, and whether Secure Boot is in its way.

    One that is neither built nor `needed` by the desktop is no cause for a warning.
    """
    kernel = Path("/lib/modules", os.uname().release)
    built = any(kernel.glob(f"*/**/{files.MODULE}.ko*"))
    if not (loaded or built or needed):
        what = "not installed; only programs that use /sys/class/backlight would need it"
        yield Finding("module", what)
        return
    if loaded:
        yield Finding("module", "ubacklight is loaded")
    elif built:
        restart = f"run `sudo systemctl restart {names.UNIT}`"
        cure = "enrol its key, as below" if secure_boot else restart
        yield Finding("module", "ubacklight is built but not loaded", cure, optional=True)
    else:
        lacking = []
        if not shutil.which("dkms", path="/usr/sbin:/usr/bin:/sbin"):
            lacking.append("dkms")
        if not (kernel / "build").exists():
            lacking.append(f"linux-headers-{kernel.name}")
        first = f"install {' and '.join(lacking)}, then " if lacking else ""
        cure = f"{first}run `{files.with_sudo('install')}` or install backlight-bridge-dkms"
        yield Finding(
            "module", "ubacklight is not built, so sysfs shows no backlight", cure, optional=True
        )
    if secure_boot and not loaded:
        key = _UBUNTUS_KEY if _UBUNTUS_KEY.exists() else "/var/lib/dkms/mok.pub"
        cure = f"run `sudo mokutil --import {key}`, reboot, and enrol the key"
        yield Finding(
            "Secure Boot",
            "on: the kernel loads only modules signed by a known key",
            cure,
            optional=True,
        )
    else:
        yield Finding("Secure Boot", "on, and the module is accepted" if secure_boot else "off")


def _secure_boot() -> bool:
    try:
        return SECURE_BOOT.read_bytes()[-1:] == b"\x01"
    except OSError:
        return False


def desktop_findings(
    lights: list[Facts], commands: list[list[str]], agent: str = ""
) -> Iterator[Finding]:
    """Check that the running desktop has a slider for each backlight."""
    desktop = running.desktop(commands, agent)
    devices = class_devices()
    needs_agent = desktop and desktop.name == "Plasma" and visibility.served(desktop)
    if desktop and needs_agent and not desktop.attended:
        cure = f"run `systemctl --user start {files.AGENT_UNIT}`"
        yield Finding("desktop", "Plasma runs without our agent", cure)
    for light in lights:
        if not light["Follows"]:
            for found in visibility.findings(light, desktop, devices):
                yield Finding("desktop", *found)


def ambient_findings(lights: list[Facts]) -> Iterator[Finding]:
    """Check that each automatic backlight gets readings, and that no desktop competes."""
    automatic = [light for light in lights if light["Automatic"] and not light["Follows"]]
    for light in automatic:
        name = light["Name"]
        notes = light["NotesByKind"]
        silence = notes.get(NoteKind.NO_SENSOR) or notes.get(NoteKind.NO_READING_YET)
        if NoteKind.NO_SENSOR_SERVICE in notes:
            cure = "install iio-sensor-proxy; it starts when /sys/bus/iio/devices has a sensor"
            yield Finding("ambient", f"{name}: {notes[NoteKind.NO_SENSOR_SERVICE]}", cure)
        elif silence:
            cure = "check the sensor and its driver, in a lit room, with `monitor-sensor --light`"
            yield Finding("ambient", f"{name}: {silence}", cure, NoteKind.NO_READING_YET in notes)
        elif light["Ambient"] < 0:
            yield Finding("ambient", f"{name} is dark, so the sensor is not read")
        else:
            yield Finding("ambient", f"{name} follows the room, at {light['Ambient']:.0f} lux")
    desktop = running.adapts_by_itself() if automatic else None
    if desktop:
        cure = "switch it off in the desktop's settings, or run `backlightctl auto off`"
        yield Finding(
            "ambient", f"{desktop}'s own automatic brightness is on too", cure, optional=True
        )


def standby_findings(settings: Config, lights: list[Facts]) -> Iterator[Finding]:
    """Check that each backlight with `standby = true` has an agent that can serve it."""
    for light in lights:
        name = light["Name"]
        entry = settings.backlights.get(name)
        trouble = light["NotesByKind"].get(NoteKind.NO_STANDBY)
        if trouble and not shutil.which("wlopm"):
            yield Finding("standby", f"{name} needs wlopm", "install it, and log in again")
        elif trouble:
            yield _from_message("standby", f"{name}: {trouble}", "see docs/standby.md")
        elif entry and entry.features.of(StandbyKeys).standby:
            yield Finding("standby", f"{name} is served by the agent")


def _keys(hotkeys: str) -> Finding:
    if hotkeys == "off":
        return Finding("keys", 'left to other programs, since hotkeys = "off"')
    devices = [name_of(folder / "device") for folder in keyboards.with_keys()]
    if devices:
        return Finding("keys", ", ".join(devices))
    return Finding("keys", "no input device has brightness keys")


def group_findings(group: str) -> Iterator[Finding]:
    """Check that `allow_group` exists."""
    try:
        if group:
            grp.getgrnam(group)
    except KeyError:
        cure = "create it, or correct allow_group"
        yield Finding("configuration", f'there is no group "{group}"', cure, optional=True)


def _hidden_monitors() -> Iterator[Finding]:
    reason = wiring.why_hidden(topology.scan())
    if reason:
        yield _from_message("monitor", reason, "")._replace(optional=True)


def _findings() -> Iterator[Finding]:
    yield from _system()
    settings = config.load(Path(names.CONFIG_FILE), optional=True)
    for problem in settings.problems:
        yield _from_message(
            "configuration", problem, "correct it; `backlight-bridge check` tests it"
        )
    for note in settings.notes:
        warning = _from_message(
            "configuration", str(note), "correct it, if that is not what you meant"
        )
        yield warning._replace(optional=True)
    if not settings.problems:
        yield Finding("configuration", f"no mistakes; entries: {len(settings.backlights)}")
    for name in settings.disabled:
        command = files.with_sudo(f"config {name} enabled=true")
        yield Finding("configuration", f"{name} is disabled; `{command}` enables it")
    yield from group_findings(settings.allow_group)
    lights = []
    agent = ""
    try:
        client = Client(start_service=False)
        lights = client.backlights()
        about = client.about()
        problems = [problem for problem in about["Problems"] if problem not in settings.problems]
        agent = about["Desktop"]
        yield Finding("service", "running")
        if any(about["Unsaved"] in light["Notes"] for light in lights):
            cure = "make that folder writable, or set default_level and restore = false"
            yield Finding("state", about["Unsaved"], cure, optional=True)
        yield from _chips(lights, problems, settings)
        unplugged = about["Unplugged"]
        digest = config.digest(settings)
        if about["ConfigurationDigest"] == digest:
            powerdevil = running.powerdevil_has_ddc()
            yield from monitor_findings(settings, lights, powerdevil, unplugged)
        else:
            cure = "run `sudo systemctl reload backlight-bridge`"
            yield Finding("configuration", "it has changed since the service read it", cure, True)
        if unplugged:
            yield from _hidden_monitors()
    except BridgeError as error:
        cure = f"run `sudo systemctl start {names.UNIT}`, and read its journal if that fails"
        yield Finding("service", str(error).partition("; ")[0], cure)
    commands = running.commands()
    desktop = running.desktop(commands, agent)
    needed = visibility.needs_module(desktop) and not has_own_backlight()
    yield from module_findings(os.path.exists(ubacklight.CONTROL_NODE), _secure_boot(), needed)
    yield from desktop_findings(lights, commands, agent)
    rival = running.drives_monitors(commands)
    yield from rival_findings(settings, lights, rival, running.mate_sets_level_at_login())
    yield from ambient_findings(lights)
    yield from standby_findings(settings, lights)
    notes = [note for light in lights for note in light["Notes"]]
    devices = people_use(settings.features.of(GeneralIdleKeys).idle_ignore)
    yield from idleness_findings(settings, notes, devices, running.idler(commands))
    yield _keys(settings.hotkeys)


def run(arguments: Namespace) -> int:
    """Print the findings, and return 1 if any has failed; or print the report."""
    if arguments.report:
        from bridge.commands.doctor.report import report

        print(report(_findings))
        return 0
    status = 0
    for finding in _findings():
        print(finding)
        if finding.failed:
            status = 1
    return status
