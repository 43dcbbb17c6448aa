"""The fixture that gives the service and the commands a made-up sysfs."""

import pytest

from bridge import service
from bridge.commands.setup import add_monitor, for_image
from bridge.features.monitors.discovery import bus_edid, finder
from bridge.keys import keyboards
from bridge.linux import buses, drm, topology, ubacklight, udev
from tests.support.cards.machine import Machine


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Everything that the service and the commands would find on the host is made up."""
    machine = Machine(tmp_path / "sys")
    monkeypatch.setattr(drm, "CLASS", machine.drm)
    monkeypatch.setattr(topology, "scan", machine.scan)
    for module in (add_monitor, bus_edid, buses):
        monkeypatch.setattr(module, "I2CBus", machine.open)
    monkeypatch.setattr(ubacklight, "CLASS", machine.root / "class/backlight")
    monkeypatch.setattr(ubacklight, "CONTROL_NODE", str(machine.root / "no module"))
    monkeypatch.setattr(keyboards, "with_keys", list)
    monkeypatch.setattr(for_image, "is_running_system", lambda: True)
    machine.events = {}
    monkeypatch.setattr(udev, "Watcher", lambda loop, handlers: machine.events.update(handlers))
    monkeypatch.setattr(finder, "SEARCHES_AFTER_S", (0,))
    monkeypatch.setattr(service, "_SEARCH_EVERY_S", 0)
    return machine
