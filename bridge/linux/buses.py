"""Gives each planned chip its bus, and keeps a bus the same object for as long as it lasts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bridge.core.configuration.settings import Settings
from bridge.core.fleet import Placement
from bridge.core.writer.worker import Bus
from bridge.linux.i2c import I2CBus
from bridge.linux.planning import Planned
from bridge.linux.topology import Adapter

if TYPE_CHECKING:
    from bridge.sim.bus import SimulatedBus
    from bridge.sim.chip import SimulatedChip


class Buses:
    """The real and the simulated buses that are in use."""

    def __init__(self) -> None:
        self._real: dict[tuple[int, int], I2CBus] = {}
        self._simulated: dict[str, SimulatedBus] = {}
        self._simulated_as: dict[tuple[str, int], str] = {}

    def update(self, planned: Sequence[Planned], adapters: Sequence[Adapter]) -> list[Placement]:
        """Return each chip with its bus, and mark the buses whose adapters have gone."""
        present = {(adapter.number, adapter.instance) for adapter in adapters if adapter.usable}
        for key in self._real.keys() - present:
            self._real.pop(key).gone = True
        return [self._placement(chip) for chip in planned]

    def simulation(self, settings: Settings) -> "tuple[SimulatedBus, SimulatedChip]":
        """Return an entry's simulated bus and chip, which are made at their first use."""
        from bridge.sim import simulate
        from bridge.sim.bus import SimulatedBus

        name = f"sim {settings.name}" if settings.bus == "sim" else settings.bus
        if name not in self._simulated:
            self._simulated[name] = SimulatedBus(name)
        bus = self._simulated[name]
        address = settings.address
        if self._simulated_as.get((name, address)) != settings.chip:
            self._simulated_as[name, address] = settings.chip
            bus.chips[address] = simulate(settings.chip, address, settings.options)
        return bus, bus.chips[address]

    def _placement(self, chip: Planned) -> Placement:
        adapter = chip.adapter.identity if chip.adapter else chip.settings.bus
        bus = self._bus(chip)
        return Placement(chip.settings, bus, chip.state_key, chip.unit, chip.unlisted, adapter)

    def _bus(self, planned: Planned) -> Bus:
        adapter = planned.adapter
        if not adapter:
            return self.simulation(planned.settings)[0]
        key = adapter.number, adapter.instance
        if key not in self._real:
            self._real[key] = I2CBus(adapter)
        return self._real[key]
