import itertools
import shutil
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest

from bridge import Backlight
from bridge.common import data
from bridge.config import config
from bridge.dbus.objects import INTERFACE_FILE
from bridge.features.mqtt import settings as mqtt
from bridge.light.state import Record, StateFile
from bridge.sim.monitor import SimulatedMonitor
from tests.support.waiting import until

HERE = Path(__file__).parents[2] / "released/0.1.0"
RELEASES = sorted(HERE.parent.glob("0.*"))
CORRECTED = "startup", "off", "keep", "dark_if", "needs"  # in the catalogue's chips
LEVELS_AND_LIGHTS = {
    "panel": (77, 0.24313725),
    "dimmer": (420, 0.32976378),
    "old-laptop": (120, 0.06349206),
    "wide": (650, 0.34245237),
    "blind": (900, 0.88679245),
}


def checked(bridge, path):
    """What `check` prints, without its comments on today's points."""
    return bridge(["check", path]).partition("\n# ")[0]


def test_its_configuration_and_state_give_the_same_light(serve, tmp_path):
    shutil.copy(HERE / "state.json", tmp_path)
    running = serve((HERE / "config.toml").read_text())
    assert running.client.problems() == []
    for name, expected in LEVELS_AND_LIGHTS.items():
        assert (running.facts(name)["Brightness"], round(running.chip(name).light, 8)) == expected
    lamps = running.facts("lamps")
    assert (lamps["Brightness"], lamps["Faults"]) == (310, ["lamp 1: went out"])
    light = Backlight("lamps")
    assert light.fault_codes == list(next(light.changes()).fault_codes) == ["lamp1-out"]


def test_the_configuration_chip_file_and_state_of_0_2_0_open_whole(serve, tmp_path):
    release = RELEASES[1]
    for file, printed in (("config.toml", "checked.toml"), ("last-good.toml", "last-good.toml")):
        now = tomllib.loads(config.render(config.load(release / file)))
        then = tomllib.loads((release / printed).read_text())
        for document, name, key in itertools.product((now, then), ("panel", "wide"), CORRECTED):
            document["backlight"][name].pop(key, None)
        assert now == then
    shutil.copy(release / "state.json", tmp_path)
    shutil.copytree(release / "chips", tmp_path / "chips")
    running = serve((release / "config.toml").read_text())
    assert running.client.problems() == []
    levels = [running.facts(name)["Brightness"] for name in ("panel", "wide", "own")]
    assert levels == [610, 77, 333]
    assert running.service.fleet.state.records["panel"].choices == ((100.0, 61.0),)


def test_the_files_of_0_3_0_open_whole_and_its_dim_is_undone(serve, tmp_path, monkeypatch):
    release = RELEASES[2]
    still_dimmed = SimulatedMonitor()
    still_dimmed.value = 14
    monkeypatch.setattr("bridge.sim._monitor", lambda code: still_dimmed)
    shutil.copy(release / "state.json", tmp_path)
    running = serve((release / "config.toml").read_text())
    assert running.client.problems() == []
    assert [running.facts(name)["Brightness"] for name in ("desk", "kiosk")] == [640, 270]
    until(lambda: still_dimmed.value == 58)
    assert mqtt.load(release / "mqtt.toml") == mqtt.Settings(
        broker=mqtt.Broker("homeassistant.local", 8884, tls=True),
        username="kiosk",
        ca_file="/etc/ssl/certs/home.pem",
        discovery_prefix="home/discovery",
        name="Hall",
    )


@pytest.mark.parametrize("release", [RELEASES[0], RELEASES[2]])
def test_check_prints_what_it_did(release, bridge):
    printed = (release / "last-good.toml").read_text()
    for file in ("config.toml", "last-good.toml"):
        assert checked(bridge, release / file) == printed


@pytest.mark.parametrize("release", RELEASES)
def test_its_dbus_members_keep_their_signatures(release):
    def members(path):
        return {
            (interface.get("name"), *(tuple(part.attrib.items()) for part in member.iter()))
            for interface in ElementTree.parse(path).getroot()
            for member in interface
        }

    assert members(release / "interface.xml") <= members(data.FOLDER / INTERFACE_FILE)


def test_what_the_firmware_left_is_remembered_only_until_a_reboot(tmp_path):
    state = StateFile(tmp_path, "first")
    state.remember("mac", Record("mac", "lp8550", 5, 10, {"boot.00": 48, "other": 1}))
    state.save()
    for boot, memory in (("first", {"boot.00": 48, "other": 1}), ("second", {"other": 1})):
        state = StateFile(tmp_path, boot)
        state.load()
        assert state.records["mac"].memory == memory


@pytest.mark.parametrize("version", ["0.4.0", "0.5.0"])
def test_the_files_of_later_releases_open_whole(serve, tmp_path, version, bridge):
    release = HERE.with_name(version)
    printed = (release / "last-good.toml").read_text()
    for file in ("config.toml", "last-good.toml"):
        assert checked(bridge, release / file) == printed
    shutil.copy(release / "state.json", tmp_path)
    running = serve((release / "config.toml").read_text())
    assert running.client.problems() == []
    assert running.facts("kiosk")["Brightness"] == 270
    assert running.service.fleet.state.records["desk"].name == "desk"


def test_the_files_of_0_6_0_open_whole(serve, tmp_path):
    release = HERE.with_name("0.6.0")
    then = tomllib.loads((release / "last-good.toml").read_text())
    assert tomllib.loads(config.render(config.load(release / "last-good.toml"))) == then
    now = tomllib.loads(config.render(config.load(release / "config.toml")))
    now["backlight"]["own"]["chip"] = "custom"  # the copy needs no chip file
    assert now == then
    shutil.copy(release / "state.json", tmp_path)
    shutil.copytree(release / "chips", tmp_path / "chips")
    running = serve((release / "config.toml").read_text())
    assert running.client.problems() == []
    assert [running.facts(name)["Brightness"] for name in ("kiosk", "own")] == [270, 333]
    assert running.facts("kiosk")["Paused"]
    assert mqtt.load(release / "mqtt.toml").broker == ("homeassistant.local", 8883, True)
