"""Finds the I2C bus that leads to a display's connector.

Where sysfs links a connector to one bus, that is it. Otherwise the bus is the one where address
0x50 holds the connector's EDID. `route` says which buses may be read, and `follow` reads them.
"""

from collections.abc import Collection, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from bridge.common.errors import InvalidValue
from bridge.features.monitors.ddc import advice, edid, left_alone, wire
from bridge.features.monitors.ddc.edid import Edid
from bridge.features.monitors.discovery import bus_edid, wiring
from bridge.linux import drm, topology
from bridge.linux.drm import Connector
from bridge.linux.topology import Adapter

_BY_ELIMINATION = "its bus gives no EDID, and was taken because no other monitor is left for it"


class Display(NamedTuple):
    """Whatever is plugged into one connector."""

    connector: Connector
    raw: bytes  # its EDID's first block
    bus: Adapter | None = None  # where that was read, if sysfs does not have it

    @property
    def edid(self) -> Edid | None:
        return edid.parse(self.raw)

    @property
    def identity(self) -> str:
        """The monitor's identity, in the form that the key `edid` takes, or empty."""
        return self.edid.identity if self.edid else ""

    @property
    def serial_number(self) -> int:
        """The numeric serial number in the EDID."""
        return edid.serial_number(self.raw)

    @property
    def model(self) -> str:
        return self.edid.model if self.edid else "a display without an EDID"

    @property
    def caution(self) -> left_alone.Model | None:
        """Why this monitor should get no message, if there is a reason."""
        parsed = self.edid
        model = left_alone.listed(parsed.maker, parsed.product, parsed.model) if parsed else None
        if not model and left_alone.declares_headset(self.connector.edid):
            return left_alone.DECLARED_HEADSET
        return model

    @property
    def is_headset(self) -> bool:
        return bool(self.caution and self.caution.headset)

    def is_same_input(self, block: bytes) -> bool:
        """Whether an EDID is this monitor's, on this input. An override may change the rest."""
        other = Display(self.connector, block)
        return bool(self.edid) and self.identity == other.identity and self.is_same_monitor(other)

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
    rivals: tuple[Display, ...] = ()  # the others of its card that must be on one of them
    cure: str = advice.for_bus("")  # for when none holds its EDID


class Found(NamedTuple):
    """A display's bus. It is not `confirmed` if no EDID could be read there."""

    adapter: Adapter
    confirmed: bool
    note: str = ""


def external(adapters: Sequence[Adapter], also: Collection[Connector] = ()) -> list[Display]:
    """List the external displays, from sysfs alone, and `also` those of these built-in connectors.

    NVIDIA's `status` is unreliable, so there an EDID is enough, unless it is one that a monitor
    has left behind on its way to another socket.
    """
    connectors = [each for each in drm.connectors() if each in also or not wiring.is_inside(each)]
    displays = [Display(connector, connector.edid[: edid.LENGTH]) for connector in connectors]
    present = [display for display in displays if display.connector.connected]
    doubtful = [display for display in displays if display.edid and display not in present]
    for display in sorted(doubtful, key=lambda display: not display.connector.enabled):
        on_nvidia = wiring.is_on_nvidia(display.connector, adapters)
        if on_nvidia and not any(map(display.is_same_monitor, present)):
            present.append(display)
    return [display for display in displays if display in present]


def monitors_among(displays: Sequence[Display], adapters: Sequence[Adapter]) -> list[Display]:
    """Return the displays that are worth offering: no headset, and no stand-in."""
    real = [each for each in displays if not wiring.is_framebuffer(each.connector, adapters)]
    return [display for display in real if not display.is_headset]


def candidates(display: Display, adapters: Sequence[Adapter]) -> list[Adapter]:
    """Return the buses on which to search for a display: those that no connector claims."""
    return wiring.searchable_buses(display.connector, adapters)


def known_bus(display: Display, adapters: Sequence[Adapter], given: str = "") -> Adapter | None:
    """Return the likeliest bus by sysfs alone, or None if only a search can tell."""
    if given:
        return topology.find(given, adapters)
    return next(iter(wiring.linked_buses(display.connector, adapters)), None)


def route(
    display: Display,
    adapters: Sequence[Adapter],
    given: str = "",
    taken: Collection[Adapter] = (),
    placed: Collection[Display] = (),
) -> Route:
    """Return where to look, without any transfer. The `placed` displays have the `taken` buses."""
    connector = display.connector
    linked = [display.bus] if display.bus else wiring.linked_buses(connector, adapters)
    if given:
        adapter = vetted(display, topology.find(given, adapters), adapters)
        return Route(Wiring.CERTAIN if linked == [adapter] else Wiring.GIVEN, (adapter,))
    if linked:
        allowed = [bus for bus in linked if not wiring.is_forbidden(bus, connector, adapters)]
        readable = tuple(bus for bus in allowed if bus.usable)
        if len(readable) > 1 and display.edid:
            return Route(Wiring.EITHER, readable)
        return Route(Wiring.CERTAIN, (linked[0],))
    if wiring.is_framebuffer(connector, adapters):
        raise InvalidValue(wiring.why_hidden(adapters))
    buses = candidates(display, adapters)
    if not buses:
        raise _no_bus(display, wiring.why_unsearchable(connector, adapters))
    cure = wiring.why_search_failed(connector, adapters)
    if not display.edid:
        return Route(Wiring.UNLINKED, (), cure=cure)
    free = tuple(bus for bus in buses if bus not in taken)
    others = [other for other in external(adapters) if other != display and other not in placed]
    of_card = [other for other in others if other.connector.card == connector.card]
    rivals = tuple(other for other in of_card if not known_bus(other, adapters))
    return Route(Wiring.UNLINKED, free, rivals, cure)


def follow(display: Display, way: Route) -> Found:
    """Pick the route's bus by its EDID, or raise InvalidValue. It blocks on each bus."""
    if way.wiring is Wiring.CERTAIN:
        return Found(way.buses[0], confirmed=True)
    if way.wiring is Wiring.GIVEN:
        return _check_given(display, way.buses[0])
    blocks = {adapter: bus_edid.read_edid(adapter) for adapter in way.buses}
    found = _holders(display, blocks)
    if way.wiring is Wiring.EITHER:
        return Found((found or way.buses)[0], confirmed=bool(found))
    if found:
        return Found(only(display, found), confirmed=True)
    last_left = all(_holders(rival, blocks) for rival in way.rivals)
    unread = [bus for bus, block in blocks.items() if not block and wiring.is_docked(bus)]
    blank = [bus for bus in unread if last_left and bus_edid.reads_zeros(bus)]
    if len(blank) == 1:
        return Found(blank[0], confirmed=False, note=_BY_ELIMINATION)
    raise _no_bus(display, way.cure)


def _no_bus(display: Display, why: str) -> InvalidValue:
    return InvalidValue(f"no bus leads to {display.model} on {display.connector.name}; {why}")


def _check_given(display: Display, adapter: Adapter) -> Found:
    block = bus_edid.read_edid(adapter)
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


def _holders(display: Display, blocks: Mapping[Adapter, bytes | None]) -> list[Adapter]:
    """Return the buses whose EDID is this display's: the very same, or else one of its identity."""
    found = [bus for bus, block in blocks.items() if block == display.raw]
    if not found:
        of_others = [connector.edid[: edid.LENGTH] for connector in drm.connectors()]
        unowned = {bus: block for bus, block in blocks.items() if block and block not in of_others}
        found = [bus for bus, block in unowned.items() if display.is_same_input(block)]
    if any(map(wiring.is_docked, found)):
        return [bus for bus in found if not wiring.may_echo_a_dock(bus)]
    return found


def only(display: Display, found: Sequence[Adapter]) -> Adapter:
    """Return the one bus that a search has found, or raise InvalidValue."""
    where = f"{display.model} on {display.connector.name}"
    if len(found) > 1:
        nodes = " or ".join(adapter.node for adapter in found)
        raise InvalidValue(f"bus: {where} cannot be told from its twin; set bus to {nodes}")
    if not found:
        raise _no_bus(display, advice.for_bus(""))
    return found[0]


def vetted(display: Display, adapter: Adapter, adapters: Sequence[Adapter]) -> Adapter:
    """Return the adapter, or raise InvalidValue if it must not be used, even with `force`."""
    if wiring.is_forbidden(adapter, display.connector, adapters):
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
