import os
import pty
import select
import subprocess
import sys
from pathlib import Path

import pytest

from bridge.chips import DRIVERS, every_chip
from bridge.commands import admin
from bridge.commands.doctor import checks
from bridge.commands.installing import trust
from bridge.commands.installing.system_files import PROGRAMS
from bridge.commands.setup import detect, probe
from bridge.common import names
from bridge.common.errors import InvalidValue
from bridge.linux import topology
from bridge.linux.topology import Adapter, Client
from bridge.sim import SIMULATORS
from bridge.sim.bus import SimulatedBus
from tests.support.cards import drivers
from tests.support.cards.fixture import machine
from tests.support.config_texts import CLEAN, OTHER
from tests.support.decoders import DECODERS
from tests.support.eeproms import CONTENTS, memory
from tests.support.running import FOUR_CHIPS

__all__ = ["machine"]

BIN = Path(sys.executable).parent


def test_check_prints_what_it_would_read_back_and_no_file_name(bridge, tmp_path, capsys):
    path = tmp_path / "mine.toml"
    path.write_text(CLEAN)
    printed = bridge(["check", path])
    assert 'bus = "/dev/i2c-1"\naddress = 0x2c\nmax_brightness = 1000\n' in printed
    assert "mine" not in printed
    path.write_text(printed)
    assert bridge(["check", path]) == printed
    path.write_text(CLEAN + "stepp = 1\n")
    assert (
        bridge(["check", path], 1)
        == f'{path}: backlight.panel: unknown setting "stepp"; did you mean "step"?\n'
    )
    assert "No such file" in bridge(["check", tmp_path / "absent"], 1)


def test_add_keeps_the_file_as_it_was(bridge, tmp_path):
    path = tmp_path / "config.toml"
    before = f"# mine, 50 µA\n{OTHER}".replace("\n", "\r\n").encode("latin-1")
    path.write_bytes(before)
    add = ["add", "--config", path]
    bridge([*add, "LT1786FCS", "sim", "0x5a", "--set", "curve=linear"])
    added = '\n[backlight.panel]\nchip = "lt1786f"\nbus = "sim"\naddress = 0x2d\n'
    added += 'curve = "linear"\nmax_output = 50\n'
    assert path.read_bytes() == (after := before + added.replace("\n", "\r\n").encode())
    assert "already" in bridge([*add, "isl6884", "sim"], 1)
    assert "address: missing" in bridge([*add, "ds3882", "sim", "--name", "b"], 1)
    assert path.read_bytes() == after


@pytest.mark.parametrize(
    ("chip", "address"), [("isl6884", 0x6F), ("isl97671", 0x2C), ("ds3882", 0x52)]
)
def test_probe_knows_power_up_values_and_only_reads(chip, address):
    bus = SimulatedBus()
    assert probe.examine(bus.port(address), address) == ("no answer", None)
    bus.chips[address] = memory("")
    assert probe.examine(bus.port(address), address)[0].startswith("something unknown")
    bus.chips[address] = SIMULATORS[chip](address, {})
    assert probe.examine(bus.port(address), address)[1] == chip
    bus.chips[0x50] = memory(CONTENTS["EDID"])
    assert probe.examine(bus.port(0x50), 0x50) == ("a monitor's EDID; leave it alone", None)
    assert {transfer.kind for transfer in bus.log} == {"read"}


def test_chip_dump_and_live_tuning(running, bridge):
    assert "0xe3  BLC           0x80  SEEB=1 CH2D=0 CH1D=0 LC=0" in bridge("chip lamps dump")
    bridge("chip dimmer set offsets [-1,0,0,0,0,0,0,31]")
    assert [running.chip("dimmer").registers[at] for at in (1, 8)] == [0x3F, 0x1F]
    assert "-32 to 31" in bridge("chip dimmer set offsets [32,0,0,0,0,0,0,0]", 1)
    assert 'unknown setting "max_output"' in bridge("chip dimmer set max_output 100", 1)
    assert "never be read" in bridge("chip old-laptop dump", 1)
    assert 'did you mean "lamps"' in bridge("chip lamp dump", 1)
    assert running.chip("old-laptop").violations == []


def test_the_eeprom_is_written_only_when_agreed_and_the_light_returns(running, bridge):
    chip = running.chip("lamps")
    light = chip.light
    assert "already" in bridge("chip lamps commit")
    bridge("chip lamps set fault_response both")
    for line in ("chip lamps commit", "chip lamps user 0102030405060708", "chip lamps user 01 -y"):
        bridge(line, 1)
    assert chip.eeprom_writes == 0
    assert "0xf4  CR1           0x40" in bridge("chip lamps commit --yes")
    assert bridge("chip lamps user 0102030405060708 --yes").endswith("01 02 03 04 05 06 07 08\n")
    assert (chip.eeprom[0xF4], chip.eeprom[0xFF], chip.eeprom_writes) == (0x40, 8, 9)
    assert (chip.light, chip.violations) == (light, [])


def test_clear_faults_strikes_the_lamp_again(running, bridge):
    chip = running.chip("lamps")
    chip.break_lamp(1)
    chip.broken.clear()
    bridge("chip lamps clear-faults")
    assert (chip.lit_lamps, running.facts("lamps")["Faults"]) == ({1, 2}, [])


def test_staging_writes_every_file_with_nothing_left_to_fill_in(bridge, tmp_path):
    bridge(["install", "--root", tmp_path])
    texts = {path.name: path.read_text() for path in tmp_path.rglob("*") if path.is_file()}
    assert not [name for name, text in texts.items() if "@COMMAND@" in text or "@VERSION@" in text]
    assert "ExecStart=/usr/bin/backlight-bridge serve" in texts["backlight-bridge.service"]
    assert all(name in texts["70-backlight-bridge.rules"] for name in DRIVERS.keys() - {"custom"})
    assert r"\-\-fade" in texts["backlightctl.1"]
    assert r"\-\-no\-lt1786f" in texts["backlight-bridge.8"]
    assert {
        form.format(name) for name in PROGRAMS for form in ("{}", "_{}", "{}.fish")
    } <= texts.keys()


@pytest.mark.parametrize("line", ["backlightctl -d l", "backlight-bridge chip l"])
def test_completion_offers_device_names(running, line, tmp_path):
    asked = {"_ARGCOMPLETE": "1", "COMP_LINE": line, "COMP_POINT": str(len(line))}
    asked["_ARGCOMPLETE_STDOUT_FILENAME"] = str(tmp_path / "answer")
    subprocess.run([BIN / line.split()[0]], env=os.environ | asked, check=True)
    assert (tmp_path / "answer").read_text() == "lamps "


def test_code_below_a_folder_that_anyone_can_write_is_not_trusted(tmp_path):
    tmp_path.chmod(0o777)
    assert trust.first_open_path([Path("/usr/bin/env")], []) is None
    assert trust.first_open_path([], [tmp_path]) in (tmp_path, *tmp_path.parents)


def test_doctor_on_secure_boot_and_plasma():
    assert "mokutil" in str(list(checks.module_findings(loaded=False, secure_boot=True))[-1])
    assert not any(one.cure for one in checks.module_findings(loaded=True, secure_boot=True))
    light = {"Name": "panel", "Follows": "", "Connector": "", "InSysfs": True}
    agent, connector, *_ = checks.desktop_findings([light], [["/usr/bin/kwin_wayland"]])
    assert ("systemctl --user start" in agent.cure, connector.cure) == (True, "set its connector")


def test_the_demo_without_a_terminal():
    output = subprocess.check_output(
        [BIN / "backlight-bridge", "demo"], stdin=subprocess.DEVNULL, text=True
    )
    for fact in ("49.2%  [0x00] = 0x7c", "100.0%  [0xe2] = 0x7f", "lamp 2: went out", "5000 lux"):
        assert fact in output


def test_the_live_demo():
    terminal, theirs = pty.openpty()
    demo = subprocess.Popen([BIN / "backlight-bridge", "demo"], stdin=theirs, stdout=theirs)

    def screen_shows(text):
        seen = ""
        while text not in seen:
            assert select.select([terminal], [], [], 30)[0], seen
            seen += os.read(terminal, 65536).decode(errors="ignore")
        return seen

    try:
        address = screen_shows("Register writes").partition("ADDRESS=")[2].partition("\x1b")[0]
        os.write(terminal, b"\x1b[A")
        screen_shows("  550  ")
        environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": address}
        subprocess.run([BIN / "backlightctl", "-q", "set", "100%"], env=environment, check=True)
        screen_shows("[0x00] = 0xff")
        os.write(terminal, b"+")
        screen_shows("has 500 lux")
        os.write(terminal, b"bq")
        screen_shows("\x1b[?1049l")
        assert demo.wait(30) == 0
        assert not os.path.exists(address.partition("=")[2])
    finally:
        demo.terminate()


def test_doctor_warns_of_a_group_that_does_not_exist():
    found = [one.what for name in ("root", "", "Video.") for one in checks.group_findings(name)]
    assert found == ['there is no group "Video."']


def test_check_says_when_there_is_no_file(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(names, "CONFIG_FILE", str(tmp_path / "config.toml"))
    assert admin.main(["check"]) == 0
    out, err = capsys.readouterr()
    assert (out[:11], err) == (
        "allow_group",
        f"{names.CONFIG_FILE} does not exist; these are the defaults\n",
    )


def test_a_stray_byte_in_an_argument_is_an_error_of_one_line(running, bridge, tmp_path):
    stray = os.fsdecode(b"\xff")
    assert "not valid UTF-8" in bridge(["chip", "panel", "set", "mode", stray], 1)
    for line in (["chips", stray], ["probe", stray], ["chip", stray, "dump"], ["check", stray]):
        assert bridge(line, 1)
    assert bridge(["add", "--config", tmp_path / "c", "isl6884", "sim", "--name", stray], 1)


def test_each_subcommands_help_says_what_it_does():
    def children(parser):
        for action in parser._actions:
            for child in (action.choices or {}).values():
                yield from (child, *children(child))

    found = list(children(admin.build_parser()))
    assert len(found) > 15
    assert all(child.description and child.description in child.format_help() for child in found)


def test_clear_faults_says_what_it_could_not_do(running, bridge):
    running.chip().overheated = True
    assert "still reports: thermal shutdown" in bridge("chip panel clear-faults", 1)
    assert "no stored faults to clear" in bridge("chip dimmer clear-faults", 1)


def test_a_printed_chip_is_a_file_to_start_from(bridge, tmp_path):
    assert [line.split()[0] for line in bridge("chips").splitlines()] == [
        *DRIVERS,
        "monitor",
        *sorted(DECODERS),
    ]
    (tmp_path / "chips").mkdir()
    (tmp_path / "chips/mine.toml").write_text(bridge("chips LP8555"))
    assert 'chip = "mine"' in bridge(["add", "--config", tmp_path / "config.toml", "mine", "sim"])
    assert "hold = [[0x00, 0x00, 0x01]]" in bridge(["check", tmp_path / "config.toml"])
    assert "built in" in bridge("chips ds3882", 1)


def test_dump_and_completion_know_the_catalogue(serve, bridge):
    serve('[backlight.mac]\nchip = "lp8550"\nbus = "sim"')
    assert "0x03  ID            0xfc" in bridge("chip mac dump")
    [chip] = [
        a for a in admin.build_parser()._actions[-1].choices["add"]._actions if a.dest == "chip"
    ]
    assert "waveshare-dsi" in chip.completer()


@pytest.mark.parametrize(("name", "address"), [("lp8550", 0x2C), ("pi-display", 0x45)])
def test_probe_uses_id_registers_but_not_where_a_read_could_do_harm(name, address):
    bus, chips = SimulatedBus(), every_chip()[0]
    bus.chips[address] = DECODERS[name]()
    assert probe.examine(bus.port(address), address)[1] == name
    assert (bus.chips[address].violations, len(bus.log)) == ([], 1)
    assert probe.risk(address, chips, ["waveshare-dsi"])
    assert not probe.risk(
        address, chips, ["waveshare-dsi", "waveshare-dsi-touch", "pi-display-2", "lt1786f"]
    )


def test_detect_offers_a_catalogue_chip_that_a_device_tree_declares(tmp_path):
    (tmp_path / "i2c-10/10-0045/of_node").mkdir(parents=True)
    (tmp_path / "i2c-10/10-0045/of_node/compatible").write_text("waveshare,7.9inch-panel\0")
    for driver, offered in ((None, True), ("ws_touchscreen", False)):
        adapter = Adapter(
            10, "mux", str(tmp_path), clients=(Client("7.9inch-panel", 0x45, driver),)
        )
        line = "backlight-bridge add waveshare-dsi 10 0x45"
        assert (line in "\n".join(detect.report([adapter]))) == offered


def test_a_tuned_setting_outlasts_a_plug_and_ends_at_a_reload(running, bridge):
    dimmer = running.service.fleet.backlights["dimmer"]
    bridge("chip dimmer set fault_timeout 9")
    running.loop.call_soon_threadsafe(running.service._replugged)
    running.facts()
    assert dimmer.settings.options["fault_timeout"] == 9
    running.reload(FOUR_CHIPS)
    assert "fault_timeout" not in dimmer.settings.options


def test_a_mistyped_bus_gets_the_nearest_and_an_unplugged_one_none(machine):
    machine.bus("SMBus stub driver", machine.device("platform/stub"))
    with pytest.raises(InvalidValue, match='did you mean "SMBus stub driver"'):
        topology.find("smbus stub drivr", machine.scan())
    with pytest.raises(InvalidValue, match="present; `backlight-bridge detect`"):
        topology.find("i2c-tiny-usb", machine.scan())


def test_detect_leads_to_add_monitor(machine, bridge):
    drivers.i915(machine)
    assert "add monitor" in bridge("detect").splitlines()[-1]
