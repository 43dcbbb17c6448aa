"""`add monitor` with monitors that take a Set on one scale, and read on another."""

import io
import sys
import tomllib

import pytest

from bridge.commands.setup import monitor_trial
from bridge.sim.monitor import SimulatedMonitor
from tests.support.cards import drivers

# The first two are from rockowitz/ddcutil 200 and 121.
READINGS = {
    "0 to 31": (lambda value: max(0, round((value - 30) * 31 / 70)), False),
    "30 to 100": (lambda value: round(30 + 0.7 * value), False),
    "true": (lambda value: value, True),
    "tens": (lambda value: value - value % 10, True),
    "a floor": (lambda value: max(value, 25), True),
    "stuck": (lambda value: 70, True),
}


class TwoScales(SimulatedMonitor):
    def _reply(self, code):
        self.false_replies = [self.reads(self.value)]
        return super()._reply(code)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("which", ["--name desk", "--all"])
@pytest.mark.parametrize("kind", READINGS)
def test_add_writes_readable_false_for_them_alone(
    machine, bridge, monkeypatch, tmp_path, kind, which
):
    cable, _ = drivers.mst_dock(machine)
    monitor = cable.chips[0x37] = TwoScales()
    monitor.reads, is_readable = READINGS[kind]
    monitor.value = 70
    monkeypatch.setattr(monitor_trial.entries, "DIM_S", 0)
    monkeypatch.setattr(sys, "stdin", Terminal("y\n"))
    assert "Dimming DELL U2720Q" in bridge(f"add monitor {which} --config {tmp_path}/file")
    entries = tomllib.loads((tmp_path / "file").read_text()).get("backlight", {})
    assert all(entry.get("readable", True) for entry in entries.values()) == is_readable
    assert (monitor.value, monitor.violations) == (70 if is_readable else 50, [])
