"""From a display's connector to its bus."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bridge.chips.monitor import edid, wire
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
_BEHIND_A_DOCK, _NVIDIA = "DPMST", "NVIDIA i2c adapter"
_UNLINKED = _BEHIND_A_DOCK, _NVIDIA, "nvkm-"


class Display(NamedTuple):
    connector: Connector
    raw: bytes  # its EDID's first block

    @property
    def edid(self) -> Edid | None:
        return edid.parse(self.raw)

    @property
    def identity(self) -> str:
        return self.edid.identity if self.edid else ""

    @property
    def model(self) -> str:
        return self.edid.model if self.edid else "a display without an EDID"


def _folder(connector: Connector) -> Path:
    return (drm.CLASS / connector.device).resolve()


def _inside(connector: Connector) -> bool:
    return connector.built_in or connector.name.startswith(("DPI-", "SPI-"))


def _of_the_gpu(connector: Connector, adapters: Sequence[Adapter]) -> list[Adapter]:
    gpu = _folder(connector).parents[2]  # above drm/cardN
    return [adapter for adapter in adapters if Path(adapter.parent).is_relative_to(gpu)]


def external(adapters: Sequence[Adapter]) -> list[Display]:
    """From sysfs alone. NVIDIA's `status` is unreliable, so there an EDID is enough."""
    found = []
    for connector in (one for one in drm.connectors() if not _inside(one)):
        display = Display(connector, connector.edid[: edid.LENGTH])
        nvidia = (one.name.startswith(_NVIDIA) for one in _of_the_gpu(connector, adapters))
        if connector.connected or (display.edid and any(nvidia)):
            found.append(display)
    return found


def _linked(connector: Connector, adapters: Sequence[Adapter]) -> list[Adapter]:
    """The likelier first: on amdgpu, a DisplayPort's `ddc` link is another bus than its child."""
    folder = _folder(connector)
    children = [one for one in adapters if one.parent == str(folder)]
    links = [one for one in adapters if (folder / "ddc").resolve().name == f"i2c-{one.number}"]
    return children + links if connector.name.startswith("DP-") else links + children


def candidates(display: Display, adapters: Sequence[Adapter]) -> list[Adapter]:
    """The display buses of its own GPU that no other connector claims."""
    card = display.connector.device.partition("-")[0]
    others = [one for one in drm.connectors() if one.device.startswith(f"{card}-")]
    claimed = {adapter for one in others for adapter in _linked(one, adapters)}
    # A built-in panel without a link could be on any of them, but never behind a dock.
    hidden = any(_inside(one) and not _linked(one, adapters) for one in others)
    kinds = (_BEHIND_A_DOCK,) if hidden else _UNLINKED
    ours = _of_the_gpu(display.connector, adapters)
    return [one for one in ours if one.name.startswith(kinds) and one not in claimed and one.usable]


def holding(display: Display, buses: Sequence[Adapter]) -> list[Adapter]:
    """Those where 0x50 holds its EDID. Blocks on each."""
    found = []
    for adapter in buses:
        with contextlib.closing(I2CBus(adapter)) as bus, contextlib.suppress(OSError, ChipError):
            port = bus.port(edid.ADDRESS)
            with port.held():
                port.transmit(bytes(1))  # the offset
                if port.receive(edid.LENGTH) == display.raw:
                    found.append(adapter)
    return found


def known_bus(display: Display, adapters: Sequence[Adapter], given: str = "") -> Adapter | None:
    """None if only `holding` can tell."""
    if given:
        return topology.find(given, adapters)
    return next(iter(_linked(display.connector, adapters)), None)


def only(display: Display, found: Sequence[Adapter]) -> Adapter:
    where = f"{display.model} on {display.connector.name}"
    if len(found) > 1:
        nodes = " or ".join(one.node for one in found)
        raise InvalidValue(f"bus: {where} cannot be told from its twin; set bus to {nodes}")
    if not found:
        raise InvalidValue(f"no bus leads to {where}; {wire.DOCK}; {wire.NVIDIA}; or set its bus")
    return found[0]


def vetted(display: Display, adapter: Adapter, adapters: Sequence[Adapter]) -> Adapter:
    """No `force` lifts these."""
    panels = (_linked(one, adapters) for one in drm.connectors() if _inside(one))
    if adapter.name.startswith(_NEVER) or any(adapter in buses for buses in panels):
        raise InvalidValue(f'bus: no monitor is on "{adapter.name}", and a message could do harm')
    if driver := adapter.owner(wire.ADDRESS):
        raise InvalidValue(
            f'{display.model} belongs to the kernel driver "{driver}", and is left alone; '
            "use its backlight, or unload it"
        )
    if not adapter.usable:
        raise InvalidValue(f"bus: {adapter.node} is missing; run `modprobe i2c-dev`")
    return adapter


def refuse_fragile(display: Display, force: bool) -> None:
    if not force and display.edid and display.edid.danger:
        raise InvalidValue(
            f"{display.model} is left alone: {display.edid.danger}; "
            "set force = true only if you are sure"
        )
