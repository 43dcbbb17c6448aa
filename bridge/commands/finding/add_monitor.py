"""`backlight-bridge add monitor`."""

import contextlib
import re
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from bridge import textfile
from bridge.chips.driver import boot_clock
from bridge.commands.finding import entries
from bridge.commands.frame import confirm
from bridge.commands.installing.system_files import with_sudo
from bridge.core.configuration import config
from bridge.core.configuration.settings import FOUND_BUS, Settings, understand
from bridge.core.writer.controller import Controller
from bridge.desktop import visibility
from bridge.errors import BridgeError, InvalidValue
from bridge.linux import topology
from bridge.linux.i2c import I2CBus
from bridge.linux.monitors import claims, sockets
from bridge.linux.monitors.sockets import Display
from bridge.linux.topology import Adapter


def socket_of(display: Display, displays: Sequence[Display]) -> str:
    """With its card only where that is needed."""
    name = display.connector.name
    return name if len(claims.on_connector(name, displays)) == 1 else display.connector.device


def _choose(wanted: str | None, displays: list[Display]) -> Display:
    found = displays
    if wanted:
        named = [one for one in displays if one.identity == wanted.upper()]
        found = named or claims.on_connector(wanted, displays)
    if len(found) == 1:
        return found[0]
    if not displays:
        raise BridgeError("no external display is connected; a built-in panel has no DDC/CI")
    for one in displays:
        print(f"{with_sudo(f'add monitor {socket_of(one, displays)}')}  # {one.model}")
    print(with_sudo("add monitor --all"))
    cause = "there are several monitors" if found else f"no external display is on {wanted!a}"
    raise BridgeError(f"{cause}; choose one of the lines above")


def _bus(settings: Settings, display: Display, adapters: Sequence[Adapter]) -> Adapter:
    sockets.refuse_fragile(display, settings.force)
    given = "" if settings.bus == FOUND_BUS else settings.bus
    adapter = sockets.known_bus(display, adapters, given) or sockets.only(
        display, sockets.holding(display, sockets.candidates(display, adapters))
    )
    return sockets.vetted(display, adapter, adapters)


def _demonstrate(settings: Settings, adapter: Adapter) -> None:
    with contextlib.closing(I2CBus(adapter)) as bus:
        controller = Controller(settings, bus.port(settings.address), None, {}, boot_clock)
        entries.demonstrate(controller, settings)


def _ask(what: str) -> None:
    if not confirm(f"Did you see {what} dim and come back?"):
        raise BridgeError("nothing was added; try another picture mode, or --set feature=0x13")


def _naming(display: Display, displays: list[Display]) -> dict[str, object]:
    twins = sum(one.identity == display.identity for one in displays) > 1
    naming: dict[str, object] = {"edid": display.identity} if display.edid else {}
    if twins or not display.edid:
        naming["connector"] = socket_of(display, displays)
    return naming


def _add_one(arguments: Namespace, path: Path, adapters: list[Adapter], watching: bool) -> str:
    displays, old = sockets.external(adapters), config.load(path, optional=True)
    display = _choose(arguments.bus, displays)
    for claim in claims.claim(old._replace(monitors="listed"), displays, {})[0]:
        alike = claim.settings.options.get("edid") == display.identity
        if claim.display == display and (alike or "edid" not in claim.settings.options):
            raise BridgeError(f'{path} has this monitor already, as "{claim.settings.name}"')
    taken = {*old.backlights, *(entry.name for entry in old.rejected)}
    key = display.identity + display.connector.name
    name = arguments.name or claims.free_name(display, key, taken)
    table = entries.table(arguments, {"chip": claims.CHIP, **_naming(display, displays)})
    settings = understand(name, table)
    paired = settings._replace(connector=display.connector.device)
    if "type" not in table and visibility.better_without_class_device(paired):
        print(entries.NO_CLASS_DEVICE)
        table["type"], settings = "none", settings._replace(type="none")
    content = entries.with_entry(path, settings, list(table))
    adapter = _bus(settings, display, adapters)
    if watching:
        _demonstrate(settings, adapter)
        _ask(display.model)
    textfile.replace(path, content)
    print(f"Added to {path}:\n\n{config.render_entry(settings, list(table))}\n")
    return name


def with_all(before: bytes) -> bytes:
    """The line that sets the key is changed, or else one is put first."""
    line = 'monitors = "all"'
    pattern = r"""(?m)^[ \t]*["']?monitors["']?[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*')"""

    def change(text: str, newline: str) -> str:
        changed, count = re.subn(pattern, line, text, count=1)
        return changed if count else line + newline + text

    return textfile.edited(before, change)


def _add_all(arguments: Namespace, path: Path, adapters: list[Adapter], watching: bool) -> None:
    if arguments.bus or arguments.name or arguments.set:
        raise InvalidValue("--all takes no connector, --name or --set; add that monitor by itself")
    content = with_all(entries.sound_content(path))
    new = config.parse(content, config.chip_folders_of(path))
    if new.monitors != "all":
        raise BridgeError(f'{path} could not be edited; put monitors = "all" on its first line')
    shown = False
    for settings, display, _ in claims.claim(new, sockets.external(adapters), {})[0]:
        if watching and settings.name not in new.backlights:
            try:
                _demonstrate(settings, _bus(settings, display, adapters))
                shown = True
            except BridgeError as error:
                print(f"{display.model}: {error}")
    if shown:
        _ask("each monitor")
    textfile.replace(path, content)
    print(f'Set in {path}:\n\nmonitors = "all"\n')


def run(arguments: Namespace) -> None:
    path, watching = arguments.config.resolve(), not arguments.yes and sys.stdin.isatty()
    if arguments.address:
        raise InvalidValue("a monitor's address is fixed; give only its connector")
    if arguments.all:
        _add_all(arguments, path, topology.scan(), watching)
        entries.reload(arguments, None)
    else:
        entries.reload(arguments, _add_one(arguments, path, topology.scan(), watching))
