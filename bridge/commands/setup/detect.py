"""`backlight-bridge detect`: what sysfs says about monitors and buses. No transfer is made."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from bridge.chips import every_chip
from bridge.chips.catalogue import Chip
from bridge.commands.installing.system_files import with_sudo
from bridge.commands.setup.add_monitor import socket_of
from bridge.common import values
from bridge.common.errors import InvalidValue
from bridge.features.monitors.ddc.wire import NO_DDC_CI
from bridge.features.monitors.discovery import bus_lookup, cables, claims, wiring
from bridge.linux import topology
from bridge.linux.topology import Adapter, Client
from bridge.linux.udev import attribute


def _in_catalogue(client: Client, adapter: Adapter, chips: Sequence[Chip]) -> Chip | None:
    """Find a client's chip, also by `compatible`, since its name is cut to 19 characters."""
    folder = Path(adapter.folder, f"{adapter.number}-{client.address:04x}")
    declared = attribute(folder / "of_node/compatible").split("\0")
    for chip in chips:
        named = client.name.upper() in (chip.name.upper(), *chip.parts)
        if named or any(fnmatchcase(word, glob) for word in declared for glob in chip.compatible):
            return chip
    return None


def _client(client: Client, adapter: Adapter, chips: Sequence[Chip]) -> Iterator[str]:
    address = "(ACPI)" if client.address is None else f"{client.address:#04x}"
    chip = None if client.address is None else _in_catalogue(client, adapter, chips)
    if client.driver:
        yield f'{address}  {client.name}: owned by the kernel driver "{client.driver}"'
    elif client.chip:
        yield f"{address}  {client.name}: a supported chip"
    else:
        yield f"{address}  {client.name}: no driver is bound"
        if chip:
            yield "      if it lights the panel, and nothing else dims it:"
            yield "      " + with_sudo(f"add {chip.name} {adapter.number} {address}")
            if chip.advice:
                yield f"      {chip.advice}"


def report(adapters: Sequence[Adapter], has_monitor: bool = False) -> Iterator[str]:
    """Yield the lines about the buses and their clients."""
    chips = [chip for chip in every_chip()[0] if chip.path]
    for adapter in adapters:
        yield f"i2c-{adapter.number}  {adapter.name}"
        yield f"    bus = {values.shown(topology.lasting_name(adapter, adapters))}"
        if adapter.hazard:
            yield f"    caution: this is {adapter.hazard}"
        for client in adapter.clients:
            yield from (f"    {line}" for line in _client(client, adapter, chips))
    if not adapters:
        yield "There is no I2C adapter. Enable the bus in the firmware, or load its driver."
    elif not any(adapter.usable for adapter in adapters):
        yield "\ni2c-dev is not loaded: run `modprobe i2c-dev` before `probe` or `add`."
    elif has_monitor:
        yield f"\nNext: `{with_sudo('add monitor')}`, or for a panel's chip `probe BUS`."
    else:
        yield "\nNext: `backlight-bridge probe BUS`, on the bus that goes to the panel."


def _next_steps(display: bus_lookup.Display, socket: str, adapters: Sequence[Adapter]) -> list[str]:
    """Return the command that adds a monitor and any caveat, or why that cannot work."""
    caveat = None
    try:
        bus_lookup.refuse_fragile(display, force=False)
        adapter = bus_lookup.known_bus(display, adapters)
        if adapter:
            bus_lookup.vetted(display, adapter, adapters)
        else:
            bus_lookup.route(display, adapters)
            caveat = wiring.why_search_may_fail(display.connector, adapters)
    except InvalidValue as error:
        return [str(error)]
    if adapter and wiring.refuses_ddc_ci(adapter):
        return [NO_DDC_CI]
    command = with_sudo(f"add monitor {socket}")
    return [command, f"if that finds no bus: {caveat}"] if caveat else [command]


def monitors(adapters: Sequence[Adapter]) -> Iterator[str]:
    """Yield the lines about the external displays."""
    displays = bus_lookup.external(adapters)
    real = bus_lookup.monitors_among(displays, adapters)
    spares = cables.spares(displays, {})
    for display in real:
        socket = socket_of(display, displays)
        yield f"{socket}  {display.model}"
        if display in spares:
            yield f"    a second cable to the monitor on {socket_of(spares[display], displays)}"
            continue
        if display.edid:
            yield f"    edid = {values.shown(display.identity)}"
        if claims.has_own_number(display, displays):
            yield f"    serial_number = {display.serial_number}"
        yield from (f"    {line}" for line in _next_steps(display, socket, adapters))
    hidden = wiring.why_hidden(adapters)
    if hidden:
        yield f"A monitor may be missing here: {hidden}."
    if real or hidden:
        yield ""


def run(arguments: Namespace) -> None:
    """Print the monitors, and then the buses."""
    adapters = topology.scan()
    has_monitor = bool(bus_lookup.monitors_among(bus_lookup.external(adapters), adapters))
    print(*monitors(adapters), *report(adapters, has_monitor), sep="\n")
