"""`add --yes --config FILE` writes the same entry on any machine."""

import shutil
from pathlib import Path

import pytest

from bridge.commands.setup import for_image
from bridge.common import names
from bridge.linux import drm, other_backlights, topology

CHIP = '[backlight.panel]\nchip = "ds3882"\nbus = "/dev/i2c-0"\naddress = 0x50\nconfirmed = true\n'
MONITOR = '[backlight.monitor]\nchip = "monitor"\n'
ENTRIES = {
    "ds3882 0 0x50": CHIP,
    "monitor HDMI-A-1": f'{MONITOR}connector = "HDMI-A-1"\n',
    "monitor DEL-A0EC-7XK4M13": f'{MONITOR}edid = "DEL-A0EC-7XK4M13"\n',
    "monitor --all": 'monitors = "all"\n',
}


@pytest.fixture(autouse=True)
def blind(monkeypatch):
    def looked(*arguments):
        pytest.fail("it has looked at this machine")

    monkeypatch.setattr(topology, "scan", looked)
    monkeypatch.setattr(drm, "connectors", looked)
    monkeypatch.setattr(other_backlights, "class_devices", looked)


@pytest.mark.parametrize("words", ENTRIES)
@pytest.mark.parametrize("in_a_chroot", [False, True])
def test_it_looks_at_nothing_of_this_machine(bridge, tmp_path, monkeypatch, words, in_a_chroot):
    path = tmp_path / "etc/backlight-bridge/config.toml"
    monkeypatch.setattr(for_image, "is_running_system", lambda: not in_a_chroot)
    if in_a_chroot:
        monkeypatch.setattr(names, "CONFIG_FILE", str(path))
    bridge(f"add {words} --yes --config {path}")
    assert path.read_text() == ENTRIES[words]


def test_a_monitor_must_be_named(bridge, tmp_path):
    assert "as in `add monitor HDMI-A-1`" in bridge(f"add monitor --yes --config {tmp_path}/c", 1)


def test_a_chip_file_must_be_the_images_own(bridge, tmp_path):
    command = f"add mine 1 --yes --config {tmp_path}/config.toml"
    assert "is not known" in bridge(command, 1)
    (tmp_path / "chips").mkdir()
    shutil.copy(Path(__file__).parents[2] / "released/0.2.0/chips/mine.toml", tmp_path / "chips")
    assert "was not tried" in bridge(command)
