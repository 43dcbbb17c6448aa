"""Which I2C buses may lead to a connector, and why none does, from sysfs alone.

Graphics drivers differ in what they show. docs/graphics-cards.md has the table. Two rules hold for
all of them: a bus is a candidate only if its name says that it is a display's, and never if it
could be a built-in panel's.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from bridge.features.monitors.ddc import advice, wire
from bridge.features.monitors.ddc.advice import BEHIND_A_DOCK, DISPLAYLINK, NVIDIA
from bridge.linux import drm
from bridge.linux.drm import Connector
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
_DW_HDMI = "DesignWare HDMI"
_NOUVEAU = "nvkm-"
_UNLINKED = BEHIND_A_DOCK, NVIDIA, _NOUVEAU
# DisplayPort controllers and bridge chips of Arm boards, whose buses are not below the GPU.
# The last is dw-dp, which names its bus after its own device.
_CONTROLLERS_AUX = re.compile(
    r"dpu_dp_aux|aux_mtk_dp|DP-AUX|ZynqMP DP AUX|TC358767 AUX i2c adapter"
    r"|(anx7625|ti-sn65dsi86|parade-ps8640)-aux|[0-9a-f]+\.dp"
)

_NO_MODESET = (
    "NVIDIA's driver shows no connectors; add nvidia-drm.modeset=1 to the kernel's command line"
)
_NO_DRIVER = (
    "the screen runs on the firmware's framebuffer, which has no DDC/CI; "
    "load the graphics card's own driver, and remove any nomodeset"
)
_NO_I2C_DEV = "i2c-dev is not loaded; run `sudo modprobe i2c-dev`"
_PANEL_IN_THE_WAY = (
    "any of this GPU's buses could be the built-in panel's, so none is searched; set its bus"
)
_NOUVEAU_WITH_GSP = (
    "nouveau has no bus for this connector while it runs the GSP firmware; connect the monitor by "
    "DisplayPort, or on a card before the RTX 40 series boot with nouveau.config=NvGspRm=0"
)
_NO_BUS_AT_ALL = "its graphics driver offers no I2C bus for it; connect it to another card"
_NVIDIA_MST = (
    "NVIDIA's driver has no bus for a monitor behind an MST dock or in a daisy chain; "
    "connect it to the card itself"
)


def _folder(connector: Connector) -> Path:
    return (drm.CLASS / connector.device).resolve()


def is_inside(connector: Connector) -> bool:
    """Whether a connector's type is one that leads to a built-in panel."""
    return connector.built_in or connector.name.startswith(("DPI-", "SPI-"))


def _of_the_gpu(connector: Connector, adapters: Sequence[Adapter]) -> list[Adapter]:
    gpu = _folder(connector).parents[2]  # above drm/cardN
    return [adapter for adapter in adapters if Path(adapter.parent).is_relative_to(gpu)]


def _named(adapters: Sequence[Adapter], prefixes: str | tuple[str, ...]) -> list[Adapter]:
    return [adapter for adapter in adapters if adapter.name.startswith(prefixes)]


def is_on_nvidia(connector: Connector, adapters: Sequence[Adapter]) -> bool:
    """Whether NVIDIA's own driver runs a connector's card."""
    return bool(_named(_of_the_gpu(connector, adapters), NVIDIA))


def refuses_ddc_ci(adapter: Adapter) -> bool:
    """Whether the kernel's driver for this bus is known to refuse a monitor's address."""
    return adapter.name.startswith(_DW_HDMI)


def is_docked(adapter: Adapter) -> bool:
    """Whether this bus's connector gets another name at each plugging."""
    return adapter.name.startswith(BEHIND_A_DOCK)


def may_echo_a_dock(adapter: Adapter) -> bool:
    """Whether a dock may be on this bus, which then gives the EDID of the dock's first monitor."""
    is_nouveaus_aux = adapter.name.startswith(_NOUVEAU) and "-aux-" in adapter.name
    return is_nouveaus_aux or bool(_CONTROLLERS_AUX.fullmatch(adapter.name))


def linked_buses(connector: Connector, adapters: Sequence[Adapter]) -> list[Adapter]:
    """Return the buses that sysfs gives a connector, the likelier first."""
    folder = _folder(connector)
    link = (folder / "ddc").resolve().name
    children = [adapter for adapter in adapters if adapter.parent == str(folder)]
    links = [adapter for adapter in adapters if link == f"i2c-{adapter.number}"]
    buses = children + links if connector.name.startswith("DP-") else links + children
    displaylink = _named(adapters, DISPLAYLINK)
    if displaylink:  # each of its monitors is a card of its own
        buses += _of_the_gpu(connector, displaylink)
    return list(dict.fromkeys(buses))


def is_framebuffer(connector: Connector, adapters: Sequence[Adapter]) -> bool:
    """Whether a connector is simpledrm's stand-in for a display, which leads to no bus."""
    unknown = connector.name.startswith("Unknown-")
    return unknown and not connector.edid and not linked_buses(connector, adapters)


def _unlinked_panels(besides: Connector, adapters: Sequence[Adapter]) -> list[Connector]:
    """Return the built-in panels whose bus sysfs does not name."""
    inside = [other for other in drm.connectors() if is_inside(other) and other != besides]
    present = [panel for panel in inside if panel.connected or panel.edid]
    return [panel for panel in present if not linked_buses(panel, adapters)]


def _has_a_panel_below(adapter: Adapter) -> bool:
    """Whether the device tree puts a panel on this DisplayPort controller's AUX channel."""
    return Path(adapter.parent, "of_node/aux-bus").exists()


def _unclaimed_buses(connector: Connector, adapters: Sequence[Adapter]) -> list[Adapter]:
    """Return the display buses that could be this connector's, a built-in panel's among them."""
    linked = {bus for other in drm.connectors() for bus in linked_buses(other, adapters)}
    buses = _named(_of_the_gpu(connector, adapters), _UNLINKED)
    if connector.name.startswith(("DP-", "eDP-")):
        buses += [adapter for adapter in adapters if _CONTROLLERS_AUX.fullmatch(adapter.name)]
    return [bus for bus in buses if bus not in linked and not _has_a_panel_below(bus)]


def _cannot_be_a_panels(bus: Adapter, connector: Connector, adapters: Sequence[Adapter]) -> bool:
    panels = _unlinked_panels(connector, adapters)
    if _CONTROLLERS_AUX.fullmatch(bus.name):
        on_edp = [panel for panel in panels if panel.name.startswith("eDP-")]
        return len(on_edp) <= len([other for other in adapters if _has_a_panel_below(other)])
    return is_docked(bus) or not any(panel.card == connector.card for panel in panels)


def searchable_buses(connector: Connector, adapters: Sequence[Adapter]) -> list[Adapter]:
    """Return the buses on which to look for the monitor of a connector that has no linked one."""
    buses = [bus for bus in _unclaimed_buses(connector, adapters) if bus.usable]
    return [bus for bus in buses if _cannot_be_a_panels(bus, connector, adapters)]


def is_forbidden(adapter: Adapter, connector: Connector, adapters: Sequence[Adapter]) -> bool:
    """Whether a message for the monitor on this connector could do harm on this bus."""
    panels = [other for other in drm.connectors() if is_inside(other) and other != connector]
    leads_to_a_panel = any(adapter in linked_buses(panel, adapters) for panel in panels)
    return leads_to_a_panel or _has_a_panel_below(adapter) or adapter.name.startswith(_NEVER)


def why_hidden(adapters: Sequence[Adapter]) -> str | None:
    """Return why a monitor that is plugged in might have no connector in sysfs."""
    connectors = drm.connectors()
    with_connectors = {bus for connector in connectors for bus in _of_the_gpu(connector, adapters)}
    if _named([adapter for adapter in adapters if adapter not in with_connectors], NVIDIA):
        return _NO_MODESET
    if any(is_framebuffer(connector, adapters) for connector in connectors):
        return _NO_DRIVER
    return None


def why_unsearchable(connector: Connector, adapters: Sequence[Adapter]) -> str:
    """Return why a connector has neither a linked bus nor one to search, and the cure."""
    buses = _unclaimed_buses(connector, adapters)
    if any(_cannot_be_a_panels(bus, connector, adapters) for bus in buses):
        return _NO_I2C_DEV
    if buses:
        return _PANEL_IN_THE_WAY
    if any(map(refuses_ddc_ci, adapters)):
        return wire.NO_DDC_CI
    if connector.driver == "nouveau":
        return _NOUVEAU_WITH_GSP
    return _NO_BUS_AT_ALL


def why_search_may_fail(connector: Connector, adapters: Sequence[Adapter]) -> str | None:
    """Return a known reason, which sysfs cannot confirm, for no bus holding its monitor's EDID."""
    if is_on_nvidia(connector, adapters) and connector.name.startswith("DP-"):
        return _NVIDIA_MST
    buses = _unclaimed_buses(connector, adapters)
    if not all(_cannot_be_a_panels(bus, connector, adapters) for bus in buses):
        return _PANEL_IN_THE_WAY
    # A dock's buses do not help a monitor on one of the card's own sockets.
    only_docks = all(map(is_docked, buses))
    if connector.driver == "nouveau" and only_docks and not connector.name.startswith("DP-"):
        return _NOUVEAU_WITH_GSP
    return None


def why_search_failed(connector: Connector, adapters: Sequence[Adapter]) -> str:
    """Return the likeliest causes and cures for a search that has found nothing."""
    known = why_search_may_fail(connector, adapters)
    buses = searchable_buses(connector, adapters)
    cure = advice.for_bus(buses[0].name if buses else "")
    if known and is_on_nvidia(connector, adapters):
        return f"{known}, and if it is, {cure}"
    return known or f"{cure}; or set its bus"
