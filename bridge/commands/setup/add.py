"""`backlight-bridge add`: appends an entry, so that the rest of the file stays as it was."""

import contextlib
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from bridge.chips import find_chip
from bridge.client.backlight import Backlight
from bridge.client.connection import Client, Facts
from bridge.commands import ambiguities, config_file
from bridge.commands.setup import chip_trial, entries, for_image, laptop
from bridge.common.errors import BridgeError, ChipError, InvalidValue, Refused
from bridge.config import config
from bridge.config import settings as entry
from bridge.config.settings import Settings
from bridge.linux import planning, topology
from bridge.linux.i2c import I2CBus
from bridge.linux.topology import Adapter


def _table(arguments: Namespace, bus: str) -> dict[str, object]:
    address = {"address": arguments.address} if arguments.address else {}
    return entries.table(arguments, {"chip": arguments.chip, "bus": bus, **address})


def _driven(adapter: Adapter, address: int) -> Facts | None:
    """Return the backlight that the service has made of this chip, if the kernel declares it."""
    with contextlib.suppress(BridgeError):
        for light in Client(start_service=False).backlights():
            declared = any(client.address == address for client in adapter.clients)
            if declared and (light["Bus"], light["Address"]) == (adapter.name, address):
                return light
    return None


def _try_out(settings: Settings, adapter: Adapter, arguments: Namespace) -> bool:
    """Check a chip and dim it for the user. Returns whether the user has confirmed it.

    Raises BridgeError if the chip is refused, or the user says no.
    """
    watching = not arguments.yes and sys.stdin.isatty()
    light = _driven(adapter, settings.address)  # a chip keeps one owner
    if light:
        if watching:
            backlight = Backlight(light["Name"])
            entries.dim_and_restore(backlight.set, light["Brightness"], light["MaxBrightness"])
            chip_trial.ask_whether_seen()
        return watching
    with contextlib.closing(I2CBus(adapter)) as bus:
        port = bus.port(settings.address)
        try:
            doubt = chip_trial.why_unidentified(settings, port, adapter.hazard)
        except ChipError as error:
            if isinstance(error, Refused) or not arguments.yes:
                raise
            return False  # the service will say what is wrong
        must_ask = bool(doubt) and not (arguments.yes or settings.confirmed)
        if doubt and must_ask:
            chip_trial.agree_to_write(doubt)
        elif doubt:
            print(f"This device is {doubt}.")
        if watching:
            chip_trial.demonstrate(settings, port, adapter.hazard)
    return must_ask or watching


def _print_dry_run(arguments: Namespace, bus: str, folders: Sequence[Path]) -> None:
    from bridge.commands.setup.dry_run import transfers

    settings = entry.parse_entry(arguments.name, _table(arguments, bus), folders)
    print(*transfers(settings), "\nNothing was sent or added.", sep="\n")


def _add_chip(arguments: Namespace, bus: str, folders: Sequence[Path]) -> None:
    adapters = []
    adapter = None
    if not entry.is_simulated(bus):
        adapters = topology.scan()
        adapter = topology.find(bus, adapters)
        bus = topology.lasting_name(adapter, adapters)
    table = _table(arguments, bus)
    settings = entry.parse_entry(arguments.name, table, folders)
    ambiguities.refuse_other_address({}, table, folders)
    if adapter:
        table |= laptop.class_device_keys(settings, table)
        settings = entry.parse_entry(arguments.name, table, folders)
    keys = entries.chip_settings(settings, table, folders)
    path = arguments.config.resolve()
    content = entries.with_entry(path, settings, keys)
    _, problems = planning.plan(config.parse(content, folders), adapters, {})
    for problem in problems:
        if problem.backlight == settings.name:
            raise BridgeError(str(problem))

    agreed = adapter and _try_out(settings, adapter, arguments)
    if (agreed or arguments.yes) and "confirmed" not in table and not settings.is_monitor:
        settings = settings._replace(confirmed=True)
        keys.append("confirmed")
    entries.append(path, settings, keys)
    entries.reload(arguments, settings.name)


def run(arguments: Namespace) -> None:
    """Add a chip or a monitor, or with --dry-run print what it would be sent."""
    dry_run = arguments.dry_run
    is_for_an_image = for_image.applies(arguments) and not dry_run
    folders = config.chip_folders_of(arguments.config.resolve())
    if is_for_an_image:
        folders = for_image.chip_folders(arguments)
    is_monitor = find_chip(arguments.chip, folders).driver.IS_MONITOR
    if is_monitor and dry_run:
        arguments.bus = "sim"
    if not is_monitor and arguments.all:
        raise InvalidValue("--all is for `add monitor`")
    if not is_monitor and arguments.bus is None:
        raise InvalidValue("BUS is missing; `backlight-bridge detect` lists the buses")
    if not dry_run:
        config_file.require_writable(arguments.config.resolve())
    if is_for_an_image and not arguments.all:
        for_image.add(arguments, is_monitor)
    elif is_monitor and not entry.is_simulated(arguments.bus or ""):
        from bridge.commands.setup import add_monitor

        add_monitor.run(arguments)
    else:
        arguments.name = "panel" if arguments.name is None else arguments.name
        action = _print_dry_run if dry_run else _add_chip
        action(arguments, entry.bus_name(arguments.bus), folders)
