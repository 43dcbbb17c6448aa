"""Finds the I2C bus that leads to a display's connector.

Where sysfs links a connector to one bus, that is it. Otherwise the bus is the one where address
0x50 holds the connector's EDID. `route` says which buses may be read, and `follow` reads them.
"""

import contextlib
from collections.abc import Collection, Sequence
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from bridge.chips.monitor import edid, left_alone, wire
from bridge.chips.monitor.edid import Edid
from bridge.errors import ChipError, InvalidValue
from bridge.linux import drm, topology
from bridge.linux.drm import Connector
from bridge.linux.i2c import I2CBus
from bridge.linux.topology import Adapter

# No monitor is on these. A transfer can hang a GPU, and on an SMBus 0x37 is memory's SPD page.
_NEVER = (
    "SMBus",
    "Synopsys DesignWare",
    "soc:i2cdsi",
    "smu",
    "mac-io",
    "u4",
    "AMDGPU SMU",
    "AMDGPU DM i2c OEM bus",
)
_BEHIND_A_DOCK = "DPMST"
_NVIDIA = "NVIDIA i2c adapter"
_DW_HDMI = "DesignWare HDMI"
_UNLINKED = _BEHIND_A_DOCK, _NVIDIA, "nvkm-"

_NO_MODESET = (
    "NVIDIA's driver shows no connectors; add nvidia-drm.modeset=1 to the kernel's command line"
)
_NO_DRIVER = (
    "the screen runs on the firmware's framebuffer, which has no DDC/CI; "
    "load the graphics card's own driver, and remove any nomodeset"
)


class Display(NamedTuple):
    """Whatever is plugged into one connector."""

    connector: Connector
    raw: bytes  # its EDID's first block

    @property
    def edid(self) -> Edid | None:
        return edid.parse(self.raw)

    @property
    def identity(self) -> str:
        """As the key `edid` takes it, or empty."""
        return self.edid.identity if self.edid else ""

    @property
    def serial_number(self) -> int:
        """The EDID's numeric one."""
        return edid.serial_number(self.raw)

    @property
    def model(self) -> str:
        return self.edid.model if self.edid else "a display without an EDID"

    @property
    def caution(self) -> left_alone.Model | None:
        """Why it should get no message, if there is a reason."""
        parsed = self.edid
        model = left_alone.listed(parsed.maker, parsed.product, parsed.model) if parsed else None
        if not model and left_alone.declares_headset(self.connector.edid):
            return left_alone.DECLARED_HEADSET
        return model

    @property
    def is_headset(self) -> bool:
        return bool(self.caution and self.caution.headset)

    def is_same_monitor(self, other: "Display") -> bool:
        """Whether two EDIDs may be one monitor's, on the same input or on another."""
        if self.identity == other.identity:
            return self.serial_number == other.serial_number
        return edid.same_unit(self.identity, other.identity)


class Wiring(Enum):
    """How much sysfs and the entry say about a display's bus."""

    CERTAIN = auto()
    GIVEN = auto()  # by the key `bus`, whose number may have passed to another monitor
    EITHER = auto()  # the connector's child, or its `ddc` link
    UNLINKED = auto()


class Route(NamedTuple):
    """The buses that may lead to a display, the likeliest first."""

    wiring: Wiring
    buses: tuple[Adapter, ...]


class Found(NamedTuple):
    """A display's bus. It is not `confirmed` if no EDID could be read there."""

    adapter: Adapter
    confirmed: bool


def _folder(connector: Connector) -> Path:
    return (drm.CLASS / connector.device).resolve()


def _inside(connector: Connector) -> bool:
    return connector.built_in or connector.name.startswith(("DPI-", "SPI-"))


def _of_the_gpu(connector: Connector, adapters: Sequence[Adapter]) -> list[Adapter]:
    gpu = _folder(connector).parents[2]  # above drm/cardN
    return [adapter for adapter in adapters if Path(adapter.parent).is_relative_to(gpu)]


def _any_named(adapters: Sequence[Adapter], prefix: str) -> bool:
    return any(adapter.name.startswith(prefix) for adapter in adapters)


def linked_buses(connector: Connector, adapters: Sequence[Adapter]) -> list[Adapter]:
    """Return the buses that sysfs gives a connector, the likelier first."""
    folder = _folder(connector)
    link = (folder / "ddc").resolve().name
    children = [adapter for adapter in adapters if adapter.parent == str(folder)]
    links = [adapter for adapter in adapters if link == f"i2c-{adapter.number}"]
    buses = children + links if connector.name.startswith("DP-") else links + children
    return list(dict.fromkeys(buses))


def external(adapters: Sequence[Adapter]) -> list[Display]:
    """List the external displays, from sysfs alone.

    NVIDIA's `status` is unreliable, so there an EDID is enough, unless it is one that a monitor
    has left behind on its way to another socket.
    """
    connectors = [connector for connector in drm.connectors() if not _inside(connector)]
    displays = [Display(connector, connector.edid[: edid.LENGTH]) for connector in connectors]
    present = [display for display in displays if display.connector.connected]
    doubtful = [display for display in displays if display.edid and display not in present]
    for display in sorted(doubtful, key=lambda display: not display.connector.enabled):
        on_nvidia = _any_named(_of_the_gpu(display.connector, adapters), _NVIDIA)
        if on_nvidia and not any(map(display.is_same_monitor, present)):
            present.append(display)
    return [display for display in displays if display in present]


def is_framebuffer(connector: Connector, adapters: Sequence[Adapter]) -> bool:
    """Whether it is simpledrm's stand-in for a display, which leads to no bus."""
    unknown = connector.name.startswith("Unknown-")
    return unknown and not connector.edid and not linked_buses(connector, adapters)


def monitors_among(displays: Sequence[Display], adapters: Sequence[Adapter]) -> list[Display]:
    """Return the displays that are worth offering: no headset, and no stand-in."""
    real = [display for display in displays if not is_framebuffer(display.connector, adapters)]
    return [display for display in real if not display.is_headset]


def why_hidden(adapters: Sequence[Adapter]) -> str | None:
    """Return why a monitor that is plugged in might have no connector in sysfs."""
    connectors = drm.connectors()
    with_connectors = {bus for connector in connectors for bus in _of_the_gpu(connector, adapters)}
    if _any_named([adapter for adapter in adapters if adapter not in with_connectors], _NVIDIA):
        return _NO_MODESET
    if any(is_framebuffer(connector, adapters) for connector in connectors):
        return _NO_DRIVER
    return None


def refuses_ddc_ci(adapter: Adapter) -> bool:
    """Whether the kernel's driver for this bus is known to refuse a monitor's address."""
    return adapter.name.startswith(_DW_HDMI)


def is_docked(adapter: Adapter) -> bool:
    """Whether this bus's connector gets another name at each plugging."""
    return adapter.name.startswith(_BEHIND_A_DOCK)


def candidates(display: Display, adapters: Sequence[Adapter]) -> list[Adapter]:
    """Return the display buses of its own GPU that sysfs gives to no connector."""
    card = display.connector.card
    claimed: set[Adapter] = set()
    kinds: tuple[str, ...] = _UNLINKED
    for connector in drm.connectors():
        if connector.card != card:
            continue
        buses = linked_buses(connector, adapters)
        claimed.update(buses)
        has_panel = _inside(connector) and (connector.connected or connector.edid)
        if has_panel and not buses:  # it could be on any of them, but never behind a dock
            kinds = (_BEHIND_A_DOCK,)
    unclaimed = [bus for bus in _of_the_gpu(display.connector, adapters) if bus not in claimed]
    return [bus for bus in unclaimed if bus.name.startswith(kinds) and bus.usable]


def known_bus(display: Display, adapters: Sequence[Adapter], given: str = "") -> Adapter | None:
    """Return the likeliest bus by sysfs alone, or None if only a search can tell."""
    if given:
        return topology.find(given, adapters)
    return next(iter(linked_buses(display.connector, adapters)), None)


def route(
    display: Display, adapters: Sequence[Adapter], given: str = "", taken: Collection[Adapter] = ()
) -> Route:
    """Return where to look, without any transfer. `taken` are the buses of other displays."""
    linked = linked_buses(display.connector, adapters)
    if given:
        adapter = vetted(display, topology.find(given, adapters), adapters)
        return Route(Wiring.CERTAIN if linked == [adapter] else Wiring.GIVEN, (adapter,))
    if linked:
        readable = tuple(bus for bus in linked if bus.usable and not _is_forbidden(bus, adapters))
        if len(readable) > 1 and display.edid:
            return Route(Wiring.EITHER, readable)
        return Route(Wiring.CERTAIN, (linked[0],))
    buses = candidates(display, adapters) if display.edid else []
    if not buses and is_framebuffer(display.connector, adapters):
        raise InvalidValue(why_hidden(adapters))
    if not buses and any(map(refuses_ddc_ci, adapters)):
        raise InvalidValue(wire.NO_DDC_CI)
    return Route(Wiring.UNLINKED, tuple(bus for bus in buses if bus not in taken))


def follow(display: Display, way: Route) -> Found:
    """Pick the route's bus by its EDID, or raise InvalidValue. It blocks on each bus."""
    if way.wiring is Wiring.CERTAIN:
        return Found(way.buses[0], confirmed=True)
    if way.wiring is Wiring.GIVEN:
        return _check_given(display, way.buses[0])
    found = holding(display, way.buses)
    if way.wiring is Wiring.EITHER:
        return Found((found or way.buses)[0], confirmed=bool(found))
    return Found(only(display, found), confirmed=True)


def _check_given(display: Display, adapter: Adapter) -> Found:
    block = read_edid(adapter)
    if block is None:
        return Found(adapter, confirmed=False)
    there = Display(display.connector, block)
    if display.edid:
        mistaken = not display.is_same_monitor(there)
    else:
        mistaken = any(connector.edid.startswith(block) for connector in drm.connectors())
    if mistaken:
        raise InvalidValue(
            f"bus: {adapter.node} leads to another monitor, {there.identity}; bus numbers change, "
            "so leave bus out, or write it as `backlight-bridge detect` prints it"
        )
    return Found(adapter, confirmed=True)


def read_edid(adapter: Adapter) -> bytes | None:
    """Return the first block of the EDID on a bus, or None if it has none. It blocks."""
    with contextlib.closing(I2CBus(adapter)) as bus, contextlib.suppress(OSError, ChipError):
        port = bus.port(edid.ADDRESS)
        with port.held():
            # Some docks forget the offset at a STOP, so it goes in one transfer with each read.
            with contextlib.suppress(OSError, ChipError):
                block = port.read_block(0, edid.LENGTH)
                if edid.parse(block):
                    return block
            # Others ignore it.
            port.transmit(bytes(1))
            return edid.first_block(port.receive(2 * edid.LENGTH))
    return None


def holding(display: Display, buses: Sequence[Adapter]) -> list[Adapter]:
    """Return the buses that hold this display's EDID. It blocks on each."""
    return [adapter for adapter in buses if read_edid(adapter) == display.raw]


def only(display: Display, found: Sequence[Adapter]) -> Adapter:
    """Return the one bus that a search has found, or raise InvalidValue."""
    where = f"{display.model} on {display.connector.name}"
    if len(found) > 1:
        nodes = " or ".join(adapter.node for adapter in found)
        raise InvalidValue(f"bus: {where} cannot be told from its twin; set bus to {nodes}")
    if not found:
        raise InvalidValue(f"no bus leads to {where}; {wire.DOCK}; {wire.NVIDIA}; or set its bus")
    return found[0]


def _is_forbidden(adapter: Adapter, adapters: Sequence[Adapter]) -> bool:
    panels = [connector for connector in drm.connectors() if _inside(connector)]
    leads_to_a_panel = any(adapter in linked_buses(panel, adapters) for panel in panels)
    return leads_to_a_panel or adapter.name.startswith(_NEVER)


def vetted(display: Display, adapter: Adapter, adapters: Sequence[Adapter]) -> Adapter:
    """Return the adapter, or raise InvalidValue if it must not be used, even with `force`."""
    if _is_forbidden(adapter, adapters):
        raise InvalidValue(f'bus: no monitor is on "{adapter.name}", and a message could do harm')
    driver = adapter.owner(wire.ADDRESS)
    if driver:
        raise InvalidValue(
            f'{display.model} belongs to the kernel driver "{driver}", and is left alone; '
            "use its backlight, or unload it"
        )
    if not adapter.usable:
        raise InvalidValue(f"bus: {adapter.node} is missing; run `modprobe i2c-dev`")
    return adapter


def refuse_fragile(display: Display, force: bool) -> None:
    """Raise InvalidValue for a model that DDC/CI is reported to harm, unless `force` is set."""
    caution = display.caution
    if caution and not force:
        raise InvalidValue(
            f"{display.model} is left alone: {caution.reason}; "
            "set force = true only if you are sure"
        )
