"""`backlight-bridge add`: appends an entry, so that the rest of the file stays as it was."""

import contextlib
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from bridge import names, textfile, values
from bridge.chips import find_chip
from bridge.chips.driver import Power, boot_clock
from bridge.client.backlight import Backlight
from bridge.client.connection import Client, Facts, ServiceAbsent, ServiceError
from bridge.commands.frame import confirm
from bridge.core.configuration import config
from bridge.core.configuration import settings as entry
from bridge.core.configuration.settings import Settings
from bridge.core.writer.controller import Controller, explain
from bridge.desktop import visibility
from bridge.errors import BridgeError, ChipError, InvalidValue, Refused
from bridge.linux import planning, topology
from bridge.linux.i2c import I2CBus
from bridge.linux.topology import Adapter

DIM_S = 1.0


def _table(arguments: Namespace, bus: str) -> dict[str, object]:
    table: dict[str, object] = {"chip": arguments.chip, "bus": bus}
    if arguments.address:
        table["address"] = arguments.address
    for pair in arguments.set:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InvalidValue(f"--set takes KEY=VALUE, not {values.brief(pair)}")
        table[key.strip()] = config.typed_value(value)
    return table


def _with_entry(path: Path, settings: Settings, keys: list[str]) -> bytes:
    before = textfile.read_bytes(path) if path.exists() else b""
    folders = config.chip_folders_of(path)
    old = config.parse(before, folders)
    if not old.sound:
        raise BridgeError(f"{path}: {old.problems[0]}; correct that first")
    if settings.name in (*old.backlights, *(rejected.name for rejected in old.rejected)):
        raise BridgeError(f'{path} has a backlight "{settings.name}" already; give another --name')
    after = textfile.appended(before, config.render_entry(settings, keys))
    problems = config.parse(after, folders).problems
    if mistakes := [line for line in problems if line not in old.problems]:
        raise BridgeError(mistakes[-1])
    return after


def _dim_and_restore(show: Callable[[int], object], level: int, maximum: int) -> None:
    print("Dimming the panel, and bringing it back...", flush=True)
    try:
        for step in ([] if level >= maximum // 2 else [maximum // 2]) + [0]:
            show(step)
            time.sleep(DIM_S)
    finally:
        show(level)


def _driven(adapter: Adapter, address: int) -> Facts | None:
    with contextlib.suppress(BridgeError):
        for light in Client(start_service=False).backlights():
            declared = any(client.address == address for client in adapter.clients)
            if declared and (light["Bus"], light["Address"]) == (adapter.name, address):
                return light
    return None


def _agree_to_write(controller: Controller, arguments: Namespace) -> None:
    try:
        doubt = controller.vet()
    except Refused:
        raise
    except (OSError, ChipError):  # the first write will say what is wrong
        return
    if doubt:
        print(f"This device is {doubt}. A write could harm it.")
        if not arguments.yes and not confirm("Does the marking on the chip agree?"):
            raise BridgeError("nothing was written or added; check the marking, or give --yes")


def _try_out(settings: Settings, adapter: Adapter, arguments: Namespace) -> None:
    watching = not arguments.yes and sys.stdin.isatty()
    light = _driven(adapter, settings.address)  # a chip keeps one owner
    if light and watching:
        backlight = Backlight(light["Name"])
        _dim_and_restore(backlight.set, light["Brightness"], light["MaxBrightness"])
    elif not light:
        with contextlib.closing(I2CBus(adapter)) as bus:
            port = bus.port(settings.address)
            controller = Controller(settings, port, adapter.hazard, {}, boot_clock)
            _agree_to_write(controller, arguments)
            if watching:
                _demonstrate(controller, settings)
    if watching and not confirm("Did you see the panel dim and come back?"):
        raise BridgeError("nothing was added; check the chip, the bus and the address")


def _demonstrate(controller: Controller, settings: Settings) -> None:
    def show(level: int | None) -> int:
        return controller.drive(settings, level, Power.ON, check=True).level

    try:
        try:
            _dim_and_restore(show, show(None), settings.max_brightness)
        finally:
            controller.hand_back()  # so that the service finds what the firmware left
    except Exception as error:
        raise ChipError(explain(error, settings)) from None


def _reload(name: str) -> None:
    try:
        client = Client()
        try:
            client.call(names.ROOT_PATH, names.BRIDGE, "Reload")
        except ServiceError as error:
            if not error.name.endswith(".InvalidArgs"):  # that is another entry's mistake
                raise
    except ServiceAbsent:
        print("The service is not running. Start it with `backlight-bridge install`.")
        return
    for light in client.backlights():
        if light["Name"] == name and light["Reason"]:
            raise BridgeError(f"{name} was added, but does not work: {light['Reason']}")
        if light["Name"] == name:
            print(f"Try it: backlightctl -d {name} set 50%")


def run(arguments: Namespace) -> None:
    bus, adapter, adapters = entry.bus_name(arguments.bus), None, []
    if getattr(arguments, "dry_run", False):
        from bridge.commands.finding.dry_run import transfers

        folders = config.chip_folders_of(arguments.config.resolve())
        settings = entry.understand(arguments.name, _table(arguments, bus), folders)
        print(*transfers(settings), "\nNothing was sent or added.", sep="\n")
        return
    if not entry.is_simulated(bus):
        adapters = topology.scan()
        adapter = topology.find(bus, adapters)
        bus = topology.lasting_name(adapter, adapters)
    path = arguments.config.resolve()
    folders = config.chip_folders_of(path)
    table = _table(arguments, bus)
    settings = entry.understand(arguments.name, table, folders)
    if adapter and "type" not in table and visibility.better_without_class_device(settings):
        print('Another backlight is here. With type = "none", ours stays off its slider.')
        table["type"], settings = "none", settings._replace(type="none")
    chip = find_chip(settings.chip, folders)
    keys = ["address", *table, *(["max_output"] if chip.max_output < 100 else [])]
    content = _with_entry(path, settings, keys)
    for problem in planning.plan(config.parse(content, folders), adapters, {})[1]:
        if problem.startswith(f"backlight.{settings.name}:"):
            raise BridgeError(problem)

    if chip.advice:
        print(chip.advice)
    if adapter:
        _try_out(settings, adapter, arguments)
    textfile.replace(path, content)
    print(f"Added to {path}:\n\n{config.render_entry(settings, keys)}\n")
    if arguments.config == Path(names.CONFIG_FILE):
        _reload(settings.name)
