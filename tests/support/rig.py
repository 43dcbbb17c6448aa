"""One driver on one simulated chip, without an event loop."""

from bridge.chips import find_chip
from bridge.chips.driver import Power
from bridge.config.settings import parse_entry
from bridge.features import table
from bridge.sim import simulate
from bridge.sim.bus import SimulatedBus
from bridge.writer.controller import Controller

table.register()  # the benchmarks use this module without pytest

CHIPS = ["isl6884", "isl97671", "ds3882", "lt1786f"]


def settings_for(chip, name="panel", **keys):
    addresses = find_chip(chip).addresses
    address = {"address": addresses[0]} if addresses else {}
    return parse_entry(name, {"chip": chip, "bus": "sim", **address, **keys})


class Rig:
    def __init__(self, chip, simulated=None, hazard=None, **keys):
        self.now = 10_000.0
        self.settings = settings_for(chip, **keys)
        self.chip = simulated or simulate(chip, self.settings.address, self.settings.options)
        self.bus = SimulatedBus()
        self.bus.hazard = hazard
        self.bus.chips[self.settings.address] = self.chip
        self.lights = []  # after each write
        self.bus.on_transfer = lambda one: (
            "read" not in one.kind and self.lights.append(self.chip.light)
        )
        self.restart(memory={})

    def restart(self, memory=None):
        memory = self.driver.memory if memory is None else memory
        port = self.bus.port(self.settings.address)
        self.controller = Controller(self.settings, port, self.bus.hazard, memory, lambda: self.now)
        self.driver = self.controller.driver

    def tune(self, **keys):
        self.settings = settings_for(self.settings.chip, **keys)

    def drive(self, level, power=Power.ON, check=False):
        """Afterwards `transfers`, `writes` and `lights` tell of this call alone."""
        self.bus.log.clear()
        self.lights.clear()
        report = self.controller.drive(self.settings, level, power, check)
        assert self.chip.violations == []
        return report

    def poll(self, level, power=Power.ON):
        return self.drive(level, power, check=True)

    @property
    def transfers(self):
        return list(self.bus.log)

    @property
    def writes(self):
        return [(one.register, one.value) for one in self.bus.log if "read" not in one.kind]


def fault_words(report):
    return [fault.words for fault in report.faults]
