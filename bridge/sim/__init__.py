"""Register-level simulators. They share no constants with the drivers, so that one misreading
of a datasheet cannot pass on both sides."""

from collections.abc import Callable, Mapping
from typing import Any

from bridge.sim.chip import SimulatedChip
from bridge.sim.custom import SimulatedCustom
from bridge.sim.ds3882 import SimulatedDS3882
from bridge.sim.isl6884 import SimulatedISL6884
from bridge.sim.isl97671 import SimulatedISL97671
from bridge.sim.lt1786f import SimulatedLT1786F


def _monitor(code: int) -> SimulatedChip:
    from bridge.sim.monitor import SimulatedMonitor

    return SimulatedMonitor(code)


# chip name -> a function of the address and the chip's options
SIMULATORS: dict[str, Callable[[int, Mapping[str, Any]], SimulatedChip]] = {
    "isl6884": lambda address, options: SimulatedISL6884(),
    "isl97671": lambda address, options: SimulatedISL97671(),
    "ds3882": lambda address, options: SimulatedDS3882(),
    "lt1786f": lambda address, options: SimulatedLT1786F(address),
    "monitor": lambda address, options: _monitor(options.get("feature", 0x10)),
    "custom": lambda address, options: SimulatedCustom(options),
}


def simulate(chip: str, address: int, options: Mapping[str, Any]) -> SimulatedChip:
    """Return a new simulated chip. One without a simulator of its own follows its description."""
    return SIMULATORS.get(chip, SIMULATORS["custom"])(address, options)
