"""`backlight-bridge add monitor`."""

import contextlib
import re
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from bridge.commands import config_file, document
from bridge.commands.frame import confirm
from bridge.commands.installing.system_files import with_sudo
from bridge.commands.setup import entries, for_image, laptop, monitor_trial
from bridge.common import textfile, values
from bridge.common.errors import BridgeError, ChipError, InvalidValue
from bridge.config import config, unlisted
from bridge.config.config import Config
from bridge.config.settings import FOUND_BUS, Settings, parse_entry
from bridge.features.monitors.discovery import bus_lookup, cables, claims, searches, wiring
from bridge.features.monitors.discovery.bus_lookup import Display
from bridge.features.standby.keys import StandbyKeys
from bridge.linux import drm, topology
from bridge.linux.i2c import I2CBus
from bridge.linux.topology import Adapter

_TWINS_ON_A_DOCK = (
    "Warning: only its connector tells this monitor from its twin, and a dock renames its "
    "connectors each time it is plugged in. Plug one of the two into the computer itself."
)


def socket_of(display: Display, displays: Sequence[Display]) -> str:
    """Return a display's connector name, with the card only if the name is ambiguous."""
    name = display.connector.name
    return name if len(claims.on_connector(name, displays)) == 1 else display.connector.device


def _choose(wanted: str | None, displays: list[Display], adapters: Sequence[Adapter]) -> Display:
    real = bus_lookup.monitors_among(displays, adapters)
    found = real
    if wanted:
        by_identity = [display for display in displays if display.identity == wanted.upper()]
        found = by_identity or claims.on_connector(wanted, displays)
    if len(found) == 1:
        return found[0]
    if not real:
        absent = "no external display is connected; a built-in panel has no DDC/CI"
        raise BridgeError(wiring.why_hidden(adapters) or absent)
    for display in real:
        command = with_sudo(f"add monitor {socket_of(display, displays)}")
        print(f"{command}  # {display.model}")
    print(with_sudo("add monitor --all"))
    cause = "there are several monitors" if found else f"no external display is on {wanted!a}"
    raise BridgeError(f"{cause}; choose one of the lines above")


def _bus(settings: Settings, display: Display, adapters: Sequence[Adapter]) -> Adapter:
    bus_lookup.refuse_fragile(display, settings.force)
    given = "" if settings.bus == FOUND_BUS else settings.bus
    found = bus_lookup.follow(display, bus_lookup.route(display, adapters, given))
    return bus_lookup.vetted(display, found.adapter, adapters)


def _demonstrate(settings: Settings, display: Display, adapter: Adapter) -> dict[str, object]:
    """Dim a monitor for a moment, and return any key that it has turned out to need."""
    with contextlib.closing(I2CBus(adapter)) as bus:
        port = bus.port(settings.address)
        if monitor_trial.dim_and_restore(port, settings, bus.name, display.model):
            return {}
    print(f"{display.model} reports other values than it is set to, so it gets readable = false.")
    return {"readable": False}


def _ask(what: str) -> None:
    if not confirm(f"Did you see {what} dim and come back?"):
        raise BridgeError("nothing was added; try another picture mode, or --set feature=0x13")


def _try_out(settings: Settings, display: Display, adapter: Adapter) -> dict[str, object]:
    """Dim a monitor, ask whether that was seen, and return the settings that it needs.

    A display with `standby` is accepted even if it does not answer.
    """
    try:
        needed = _demonstrate(settings, display, adapter)
    except ChipError:
        if settings.features.of(StandbyKeys).standby:
            return {}
        raise
    _ask(display.model)
    return needed


def naming(display: Display, displays: list[Display]) -> dict[str, object]:
    """Return the keys that tell this monitor from the others."""
    if not display.edid or wiring.is_inside(display.connector):
        return {"connector": socket_of(display, displays)}
    keys: dict[str, object] = {"edid": display.identity}
    if claims.has_own_number(display, displays):
        keys["serial_number"] = display.serial_number
    elif [other.identity for other in displays].count(display.identity) > 1:
        keys["connector"] = socket_of(display, displays)
    return keys


def _entry_of(display: Display, displays: list[Display], old: Config) -> str | None:
    """Return the name of the entry that this monitor has already."""
    spares = cables.spares(displays, {})
    claimed, _ = claims.claim(old._replace(monitors="listed"), displays, {}, spares)
    return next((claim.settings.name for claim in claimed if claim.display == display), None)


def _displays(arguments: Namespace, adapters: Sequence[Adapter]) -> list[Display]:
    """Return the external displays, and an eDP one if the command names it with `force`."""
    displays = searches.external(adapters)
    if not drm.kernel_names(arguments.bus or ""):
        return displays
    keys = entries.table(arguments, {"chip": claims.CHIP, "connector": arguments.bus})
    forced = claims.forced_connectors([parse_entry(claims.CHIP, keys)])
    everything = bus_lookup.external(adapters, forced)
    return displays + [display for display in everything if display.connector in forced]


def _add_one(arguments: Namespace, path: Path, adapters: list[Adapter], watching: bool) -> str:
    on_every_cable = _displays(arguments, adapters)
    spares = cables.spares(on_every_cable, {})
    displays = [display for display in on_every_cable if display not in spares]
    old = config.load(path, optional=True)
    display = _choose(arguments.bus, displays, adapters)
    existing = _entry_of(display, on_every_cable, old)
    if existing:
        change = with_sudo(f"config {existing} SETTING=VALUE")
        already = f'{path} has this monitor already, as "{existing}"'
        raise BridgeError(f"{already}; change it with `{change}`")
    key = display.identity + display.connector.name
    name: str = arguments.name or claims.free_name(display, key, old.entry_names)
    table = entries.table(arguments, {"chip": claims.CHIP, **naming(display, displays)})
    paired = parse_entry(name, table)._replace(connector=display.connector.device)
    table |= laptop.following_keys(paired, table, arguments)
    table |= laptop.class_device_keys(paired, table)
    settings = parse_entry(name, table)
    entries.with_entry(path, settings, list(table))  # refuses before the monitor is tried
    adapter = _bus(settings, display, adapters)
    if watching:
        table |= _try_out(settings, display, adapter)
        settings = parse_entry(name, table)
    entries.append(path, settings, list(table))
    if "edid" in table and settings.names_connector and wiring.is_docked(adapter):
        print(_TWINS_ON_A_DOCK)
    return name


def with_all(before: bytes) -> bytes:
    """Return a file with `monitors = "all"`, in place of that key's line or else at the top."""
    line = 'monitors = "all"'
    pattern = r"""(?m)^[ \t]*["']?monitors["']?[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*')"""

    def change(text: str, newline: str) -> str:
        changed, count = re.subn(pattern, line, text, count=1)
        return changed if count else line + newline + text

    return textfile.edited(before, change)


def _with_unlisted_keys(keys: Mapping[str, object], text: str) -> str:
    for key, value in keys.items():
        text = document.with_key(text, (unlisted.TABLE, key), value)
    return text


def _taking_all(path: Path, keys: Mapping[str, object]) -> bytes:
    """Return the file with `monitors = "all"`, and these keys for the unlisted monitors."""
    before = config_file.read_sound(path)
    content = document.edited(path, with_all(before), partial(_with_unlisted_keys, keys))
    if document.refuse_new_mistakes(path, before, content).monitors != "all":
        raise BridgeError(f'{path} could not be edited; put monitors = "all" on its first line')
    return content


def _try_all(new: Config, keys: Mapping[str, object]) -> dict[str, dict[str, object]]:
    """Demonstrate each unlisted monitor, and return the entries of those that need their own."""
    adapters = topology.scan()
    displays = searches.external(adapters)
    claimed, _ = claims.claim(new, displays, {}, cables.spares(displays, {}))
    shown = False
    own_entries: dict[str, dict[str, object]] = {}
    for settings, display, _key in claimed:
        if settings.name in new.backlights:
            continue
        try:
            needed = _demonstrate(settings, display, _bus(settings, display, adapters))
        except BridgeError as error:
            print(f"{display.model}: {error}")
            continue
        shown = True
        if needed:
            identity = {"chip": claims.CHIP, **naming(display, displays)}
            own_entries[settings.name] = {**identity, **keys, **needed}
    if shown:
        _ask("each monitor")
    return own_entries


def _add_all(arguments: Namespace, path: Path, watching: bool) -> None:
    if arguments.bus or arguments.name:
        raise InvalidValue("--all takes no connector or --name; add that monitor by itself")
    old = config_file.parse(path, config_file.read_sound(path))
    keys = entries.table(arguments, {})
    in_effect = {**old.unlisted_monitors, **keys}
    if not for_image.applies(arguments):
        settings = unlisted.settings(unlisted.parse(in_effect))
        keys |= laptop.following_keys(settings, in_effect, arguments)
    new = config_file.parse(path, _taking_all(path, keys))
    own_entries = _try_all(new, in_effect | keys) if watching else {}
    with config_file.locked(path):
        config_file.write(path, _taking_all(path, keys))
    lines = [f"{unlisted.TABLE}.{key} = {values.shown(value)}" for key, value in keys.items()]
    print(f"Set in {path}:\n", 'monitors = "all"', *lines, "", sep="\n")
    for name, table in own_entries.items():
        entries.append(path, parse_entry(name, table), list(table))


def run(arguments: Namespace) -> None:
    """Add one monitor, or with --all every one, and reload."""
    path = arguments.config.resolve()
    watching = not arguments.yes and sys.stdin.isatty()
    if arguments.address:
        raise InvalidValue("a monitor's address is fixed; give only its connector")
    if arguments.all:
        _add_all(arguments, path, watching)
        if not for_image.applies(arguments):
            entries.reload(arguments, None)
    else:
        name = _add_one(arguments, path, topology.scan(), watching)
        has_standby = config.load(path).backlights[name].features.of(StandbyKeys).standby
        entries.reload(arguments, name, may_be_silent=has_standby)
