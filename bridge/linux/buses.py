"""Gives each planned chip its bus, and keeps a bus the same object for as long as it lasts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.config.settings import Settings
from bridge.light.placement import Placement
from bridge.linux import drm, udev
from bridge.linux.i2c import I2CBus
from bridge.linux.planning import Planned
from bridge.linux.topology import Adapter
from bridge.writer.worker import Bus

if TYPE_CHECKING:
    from bridge.sim.bus import SimulatedBus
    from bridge.sim.chip import SimulatedChip


def _own_bus(backlight: str) -> str:
    return f"sim {backlight}"


def _seat_of(chip: Planned, connectors: Sequence[drm.Connector]) -> str:
    """Return the seat of its display, or else that of the chip or its adapter."""
    displays = drm.named(chip.settings.connector, connectors)
    devices = [drm.CLASS / display.device for display in displays]
    if chip.adapter:
        client = f"{chip.adapter.number}-{chip.settings.address:04x}"
        devices += [Path(chip.adapter.folder, client), Path(chip.adapter.folder)]
    return udev.seat_of(*devices)


class Buses:
    """The real and the simulated buses that are in use."""

    def __init__(self) -> None:
        self._real: dict[tuple[int, int], I2CBus] = {}
        self._simulated: dict[str, SimulatedBus] = {}
        self._simulated_as: dict[tuple[SimulatedBus, int], str] = {}

    def update(self, planned: Sequence[Planned], adapters: Sequence[Adapter]) -> list[Placement]:
        """Return each chip with its bus, and mark the buses whose adapters have gone."""
        present = {(adapter.number, adapter.instance) for adapter in adapters if adapter.usable}
        for key in self._real.keys() - present:
            self._real.pop(key).gone = True
        any_named = any(chip.settings.names_connector for chip in planned)
        connectors = drm.connectors() if any_named and adapters else []
        return [self._placement(chip, connectors) for chip in planned]

    def rename(self, former_names: Mapping[str, str]) -> None:
        """Let each renamed entry keep the simulated bus that is its own, as it would a real one."""
        for name, former in former_names.items():
            bus = self._simulated.pop(_own_bus(former), None)
            if bus:
                bus.name = _own_bus(name)
                self._simulated[bus.name] = bus

    def simulation(self, settings: Settings) -> "tuple[SimulatedBus, SimulatedChip]":
        """Return an entry's simulated bus and chip, which are made at their first use."""
        from bridge.sim import simulate
        from bridge.sim.bus import SimulatedBus

        name = _own_bus(settings.name) if settings.bus == "sim" else settings.bus
        if name not in self._simulated:
            self._simulated[name] = SimulatedBus(name)
        bus = self._simulated[name]
        address = settings.address
        if self._simulated_as.get((bus, address)) != settings.chip:
            self._simulated_as[bus, address] = settings.chip
            bus.chips[address] = simulate(settings.chip, address, settings.options)
        return bus, bus.chips[address]

    def _placement(self, chip: Planned, connectors: Sequence[drm.Connector]) -> Placement:
        return Placement(
            chip.settings,
            self._bus(chip),
            chip.state_key,
            chip.unit,
            chip.unlisted,
            adapter=chip.adapter.identity if chip.adapter else chip.settings.bus,
            seat=_seat_of(chip, connectors),
        )

    def _bus(self, planned: Planned) -> Bus:
        adapter = planned.adapter
        if not adapter:
            return self.simulation(planned.settings)[0]
        key = adapter.number, adapter.instance
        if key not in self._real:
            self._real[key] = I2CBus(adapter)
        return self._real[key]
