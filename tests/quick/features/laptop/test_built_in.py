"""Which of the kernel's backlights are panels, in which order, and whether they are in use."""

from types import SimpleNamespace

import pytest

from bridge.features.laptop import built_in
from bridge.linux.other_backlights import ClassDevice


def connector(device, shows_picture, is_built_in=True, connected=True):
    return SimpleNamespace(
        device=device, shows_picture=shows_picture, built_in=is_built_in, connected=connected
    )


@pytest.fixture
def panels(monkeypatch, tmp_path):
    def read(brightness_by_device, connectors=()):
        for device, brightness in brightness_by_device.items():
            (tmp_path / device.name).mkdir()
            (tmp_path / device.name / "brightness").write_text(brightness)
        monkeypatch.setattr(built_in.ubacklight, "CLASS", tmp_path)
        monkeypatch.setattr(built_in, "own_backlights", lambda ours: list(brightness_by_device))
        monkeypatch.setattr(built_in.drm, "connectors", lambda: connectors)
        return built_in.panels()

    return read


def device(name, rank=0, enabled=False, maximum=100):
    return ClassDevice(name, rank, "eDP-2", False, enabled, maximum=maximum)


def test_the_order_is_the_desktops_and_an_unreadable_one_is_left_out(panels):
    devices = {device("idle"): "5", device("lit", enabled=True): "500", device("acpi", 2): "0"}
    devices |= {device("gone"): "", device("empty", maximum=0): "0"}
    assert [panel[:2] for panel in panels(devices)] == [("acpi", 0), ("lit", 100), ("idle", 5)]


@pytest.mark.parametrize(
    ("connectors", "in_use"),
    [
        ([connector("DP-1", False, is_built_in=False)], True),
        ([connector("eDP-1", False, connected=False)], True),
        ([connector("eDP-1", False)], False),
        ([connector("eDP-1", False), connector("eDP-3", True)], True),
        ([connector("eDP-1", True), connector("eDP-2", False), connector("eDP-3", True)], False),
    ],
)
def test_a_panel_goes_by_its_own_display_or_else_by_any_built_in_one(panels, connectors, in_use):
    [panel] = panels({device("panel"): "5"}, connectors)
    assert panel.in_use == in_use
