"""Nothing is written to a device that may be another, and no limit is lost."""

import io
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from bridge.chips import find_chip
from bridge.client.connection import ServiceError
from bridge.commands import admin
from bridge.commands.setup import add, entries, probe
from bridge.common import names
from bridge.sim import simulate
from bridge.sim.chip import SimulatedChip
from tests.support.cards.fixture import machine
from tests.support.decoders import DECODERS
from tests.support.waiting import until

__all__ = ["machine"]

RELEASED_STATE = Path(__file__).parents[2] / "released/0.1.0/state.json"  # it has a ds3882, "lamps"


class OtherPart(SimulatedChip):
    """A memory with a board's own data."""

    def reset(self):
        self.content = bytearray((37 * at + 91) % 256 for at in range(256))

    def read(self, register):
        return self.content[register]

    def write(self, register, value):
        self.content[register] = value

    light = 0


def entry(chip, address, bus=0, name="panel", more=""):
    keys = f'chip = "{chip}"\nbus = {json.dumps(bus)}\naddress = {address:#x}\n{more}'
    return f"[backlight.{name}]\n{keys}\n"


def board(machine, device="platform/one.i2c", name="i2c-gpio", **chips):
    """A bus, with chips given as x2c="isl97671" or as objects."""
    cable = machine.bus(name, machine.device(device))
    for key, chip in chips.items():
        address = int(key[1:], 16)
        cable.chips[address] = simulate(chip, address, {}) if isinstance(chip, str) else chip
    return cable


def writes(cable):
    return [transfer for transfer in cable.log if not transfer.kind.startswith("read")]


def cure_in(text):
    """The arguments of the command that a refusal names."""
    return shlex.split(re.search(r"`sudo \S*backlight-bridge (.*?)`", text)[1])


@pytest.fixture
def system(machine, serve, tmp_path, monkeypatch):
    """Starts a service that the commands reload."""
    monkeypatch.setattr(names, "CONFIG_FILE", str(tmp_path / "config.toml"))
    monkeypatch.setattr(names, "STATE_DIR", str(tmp_path))
    monkeypatch.setattr(entries, "DIM_S", 0)
    for module in (add, probe):
        monkeypatch.setattr(module, "I2CBus", machine.open)
    return lambda text: serve(text, hardware=True)


@pytest.mark.parametrize(
    ("chip", "address", "more"),
    [
        ("ds3882", 0x50, ""),
        ("ds3882", 0x50, "soft_start = [0, 3, 6, 9, 13, 16, 19, 19]"),
        ("isl97671", 0x2C, ""),
        ("isl6884", 0x6F, ""),
    ],
)
def test_an_unrecognised_chip_is_not_written_until_it_is_confirmed(
    machine, system, bridge, chip, address, more
):
    cable = board(machine)
    cable.chips[address] = OtherPart()
    for _ in range(2):  # the record that the first run saves vouches for nothing
        running = system(entry(chip, address, more=more))
        with pytest.raises(ServiceError, match="not recognised"):
            running.set(300)
        running.stop()
    running = system(entry(chip, address, more=more))
    assert (running.facts()["State"], writes(cable)) == ("failed", [])
    bridge(cure_in(running.facts()["Reason"]))
    until(lambda: running.facts()["State"] == "ok")
    assert writes(cable)


def test_confirmed_skips_no_check_for_an_eeprom_or_of_an_id(machine, system):
    cable = board(machine, x50=OtherPart(), x2c=OtherPart())
    cable.chips[0x50].content[:8] = bytes.fromhex("00ffffffffffff00")
    more = "confirmed = true"
    running = system(entry("ds3882", 0x50, more=more) + entry("lp8550", 0x2C, 0, "mac", more))
    assert [light["State"] for light in running.client.backlights()] == ["failed"] * 2
    assert writes(cable) == []


def test_an_earlier_releases_state_vouches_for_one_place(machine, system, tmp_path, capsys):
    cable = board(machine, x50=OtherPart(), x51=OtherPart())
    shutil.copy(RELEASED_STATE, tmp_path)
    for _ in range(2):
        running = system(entry("ds3882", 0x50, name="lamps"))
        assert (running.facts("lamps")["State"], running.facts("lamps")["Brightness"]) == (
            "ok",
            310,
        )
        admin.main(["doctor"])
        assert re.search("lamps confirmed=true`: an image or a read-only", capsys.readouterr().out)
        running.stop()
    running = system(entry("ds3882", 0x51, name="lamps"))
    assert running.facts("lamps")["State"] == "failed"
    assert {transfer.address for transfer in writes(cable)} == {0x50}


def test_an_old_record_whose_entry_has_gone_vouches_for_no_new_one(machine, system, tmp_path):
    cable = board(machine, x51=OtherPart())
    shutil.copy(RELEASED_STATE, tmp_path)
    running = system("")
    running.reload(entry("ds3882", 0x51, name="lamps"))
    assert (running.facts("lamps")["State"], writes(cable)) == ("failed", [])


def test_a_chip_that_was_recognised_is_still_driven_in_the_state_that_we_left(machine, system):
    plain_registers = OtherPart()  # its status does not follow its switch
    plain_registers.content[:3] = b"\xff\0\0"
    board(machine, x2c=plain_registers, x50="ds3882")
    profile = "soft_start = [0, 3, 6, 9, 13, 16, 19, 19]"
    system(entry("isl97671", 0x2C) + entry("ds3882", 0x50, name="lamps", more=profile)).stop()
    running = system(entry("isl97671", 0x2C) + entry("ds3882", 0x50, name="lamps"))
    assert [light["State"] for light in running.client.backlights()] == ["ok"] * 2


LIMITED = entry("isl97671", 0x2C, more="max_output = 40")
MISTAKES = {
    "an absent bus": LIMITED.replace("bus = 0", "bus = 7"),
    "another bus": LIMITED.replace("bus = 0", "bus = 1"),
    "a misspelt chip": LIMITED.replace("isl97671", "isl9761"),
    "a misspelt table": LIMITED.replace("backlight.", "backlights."),
    "a syntax error": LIMITED.replace("= 40", "= 40%"),
    "a general key": f"pol_s = 1\n{LIMITED}".replace("isl97671", "isl9761"),
}


@pytest.fixture
def declared(machine):
    cable = board(machine, x2c="isl97671")
    machine.declare(cable, "isl97671", 0x2C)
    board(machine, "platform/two.i2c")
    return cable


@pytest.mark.parametrize("ran_before", [False, True])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_no_mistake_costs_a_declared_chip_its_limit(declared, system, mistake, ran_before):
    if ran_before:  # so the last good copy has no entry
        system("").stop()
        declared.chips[0x2C].reset()
    lights = [0]
    declared.on_transfer = lambda transfer: lights.append(declared.chips[0x2C].light)
    running = system(MISTAKES[mistake])
    if "bus" in mistake:
        running.set(1000, "isl97671-2c")
    assert max(lights) == (0.4 if "bus" in mistake else 0)
    assert re.search(
        "isl97671 on i2c-gpio: (kept to 40%|left alone)", str(running.client.problems())
    )


def test_the_cure_for_a_stale_bus_works(declared, system, bridge):
    running = system(MISTAKES["an absent bus"])
    bridge(cure_in(running.client.problems()[-1]))
    assert (running.facts()["State"], running.client.problems()) == ("ok", [])


def test_a_mistake_elsewhere_leaves_a_declared_chip_lit(declared, system):
    other = entry("isl6884", 0x6F, "sim")
    system(other).stop()
    for text in (f"{other}step = 5%", other.replace("isl6884", "isl684"), "pol_s = 1"):
        running = system(text)
        assert running.facts("isl97671-2c")["State"] == "ok"
        running.stop()


def test_an_entry_that_finds_its_own_chip_does_not_limit_a_declared_twin(declared, machine, system):
    machine.cables[1].chips[0x2C] = simulate("isl97671", 0x2C, {})
    running = system(MISTAKES["another bus"])
    until(lambda: not running.client.problems())
    running.set(1000, "isl97671-2c")
    assert declared.chips[0x2C].light == 1


@pytest.mark.parametrize(
    "text", [LIMITED, MISTAKES["an absent bus"], LIMITED.replace("max_output", "max_ouput")]
)
def test_remove_is_refused_where_it_would_lift_a_limit(declared, system, bridge, text):
    running = system(text)
    assert cure_in(bridge("remove panel", 1)) == ["config", "panel", "enabled=false"]
    assert running.config_file.read_text() == text


def test_remove_keeps_a_monitors_limit_too_and_goes_ahead_where_none_is_lost(
    declared, system, bridge
):
    monitor = '[backlight.desk]\nchip = "monitor"\nedid = "DEL-A0B1"\nmax_output = 60\n'
    system(f'monitors = "all"\n{monitor}{entry("isl97671", 0x2C)}')
    assert "desk enabled=false" in bridge("remove desk", 1)
    bridge("config unlisted_monitors.max_output=60")
    assert "It comes back" in bridge("remove desk")
    assert "It comes back" in bridge("remove panel")


USB = "pci0/usb1/1-{}/1-{}:1.0"


@pytest.mark.parametrize(
    ("first", "second", "accepted"),
    [
        (("platform/one.i2c", "gpio"), ("platform/two.i2c", "gpio"), False),
        (("platform/one.i2c", "gpio"), ("platform/one.i2c", "as a new kernel names it"), True),
        ((USB.format(1, 1), "i2c-tiny-usb"), (USB.format(1, 1), "CP2112"), False),
        ((USB.format(1, 1), "i2c-tiny-usb"), (USB.format(2, 2), "i2c-tiny-usb"), True),
    ],
)
def test_a_bus_number_that_another_adapter_has_taken_is_refused(
    machine, system, bridge, first, second, accepted
):
    board(machine, *first)  # it is recorded although nothing answers
    system(entry("lt1786f", 0x2C)).stop()
    machine.unplug_all()
    cable = board(machine, *second, x2c="lt1786f")
    bridge("rename panel hall")
    running = system(Path(names.CONFIG_FILE).read_text())
    assert bool(writes(cable)) == accepted
    for problem in running.client.problems():
        bridge(cure_in(problem))
    assert running.facts("hall")["State"] == "ok"


def test_the_refusal_leads_to_the_old_adapter_under_its_new_number(machine, system, bridge):
    board(machine, x2c="isl97671")
    system(entry("isl97671", 0x2C)).stop()
    machine.unplug_all()
    newcomer = board(machine, "platform/two.i2c", x2c="isl97671")
    old = board(machine, x2c="isl97671")
    [problem] = system(entry("isl97671", 0x2C)).client.problems()
    bridge(cure_in(problem))
    assert (bool(writes(old)), list(newcomer.log)) == (True, [])


@pytest.mark.parametrize("stopped", [False, True])
def test_lamps_belong_to_a_bus_and_an_address_and_not_to_a_name(machine, system, stopped):
    cable = board(machine, x50="ds3882", x51="ds3882")
    one_lamp = cable.chips[0x51]
    one_lamp.write(0xE3, 0xC0)
    running = system(entry("ds3882", 0x50))
    for text in ("\n", entry("ds3882", 0x51)):
        if stopped:
            running.stop()
            running = system(text)
        else:
            running.reload(text)
    running.set(700)
    assert (cable.chips[0x50].lit_lamps, one_lamp.lit_lamps) == ({1, 2}, {1})


def test_lamps_are_remembered_over_a_new_name_and_another_usb_port(machine, system):
    chip = simulate("ds3882", 0x50, {})
    chip.write(0xE3, 0xC0)
    for port, name in ((1, "panel"), (2, "panel"), (2, None), (2, "hall")):
        machine.unplug_all()
        board(machine, USB.format(port, port), "i2c-tiny-usb", x50=chip)
        system(entry("ds3882", 0x50, "i2c-tiny-usb", name) if name else "\n").stop()
        assert chip.lit_lamps == {1} or not name
        chip.reset()  # it powers up with both lamps enabled


@pytest.mark.parametrize("is_declared", [False, True])
@pytest.mark.parametrize(("lamp_bus", "other_bus"), [(0, 2), (2, 0)])
def test_an_address_is_one_device_through_multiplexers(
    machine, system, bridge, is_declared, lamp_bus, other_bus
):
    root = board(machine, x2c="lt1786f")
    machine.channel(machine.channel(root))
    text = entry("lt1786f", 0x2C, lamp_bus, "lamp")
    if is_declared:
        machine.declare(machine.cables[lamp_bus], "lt1786f", 0x2C)
        text = ""
    running = system(text)
    assert "0x2c  not read: a chip that must never" in bridge(f"probe {other_bus} --no-lt1786f")
    assert "multiplexer" in bridge(f"add isl97671 {other_bus} --yes", 1)
    running.reload(text + entry("isl97671", 0x2C, other_bus))
    assert "multiplexer" in running.client.problems()[-1]
    assert root.chips[0x2C].violations == []
    assert "panel" not in running.service.fleet.backlights


def test_two_channels_of_a_multiplexer_may_use_one_address(machine, system):
    root = board(machine)
    for _ in range(2):
        machine.channel(root).chips[0x2C] = simulate("isl97671", 0x2C, {})
    running = system(entry("isl97671", 0x2C, 1) + entry("isl97671", 0x2C, 2, "other"))
    assert [light["State"] for light in running.client.backlights()] == ["ok"] * 2


@pytest.fixture
def answer(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    return lambda text: monkeypatch.setattr("sys.stdin", Terminal(text))


@pytest.mark.parametrize(("chip", "address"), [("pca9685", 0x40), ("ds3882", 0x50)])
def test_add_asks_before_it_writes_and_no_puts_everything_back(
    machine, system, bridge, answer, chip, address
):
    cable = board(machine)
    part = cable.chips[address] = OtherPart()
    found = bytes(part.content)
    running = system("")
    command = f"add {chip} 0 {address:#x}"
    answer("n\n")
    assert "nothing was written" in bridge(command, 1)
    assert writes(cable) == []
    answer("y\nn\n")
    assert "nothing was added" in bridge(command, 1)
    assert (bool(writes(cable)), part.content, running.config_file.read_text()) == (True, found, "")
    answer("y\ny\n")
    bridge(command)
    assert "confirmed = true" in running.config_file.read_text()
    assert running.facts()["State"] == "ok"


@pytest.mark.parametrize("name", [name for name in DECODERS if DECODERS[name].READABLE])
def test_no_leaves_each_catalogue_chip_as_it_was_found(machine, system, answer, name):
    chip = DECODERS[name]()
    chip.fit()
    address = find_chip(name).addresses[0]
    board(machine).chips[address] = chip
    found = chip.light, chip.board
    answer("n\n" if "id" in find_chip(name).options else "y\nn\n")
    assert admin.main(["add", name, "0", hex(address)]) == 1
    assert writes(machine.cables[0])
    assert (chip.light, chip.board, chip.violations) == (*found, [])


def test_no_keeps_a_real_ds3882s_eeprom_and_asks_only_once(machine, system, bridge, answer):
    chip = board(machine, x50="ds3882").chips[0x50]
    found = dict(chip.registers), chip.light
    answer("n\n")
    assert "nothing was added" in bridge("add ds3882 0 0x50 --set fault_response=both", 1)
    assert (dict(chip.registers), chip.light) == found
    assert chip.eeprom_writes == 0


def test_without_a_terminal_an_unidentified_chip_needs_yes(machine, system, bridge, monkeypatch):
    cable = board(machine, x2c="lt1786f")
    running = system("")
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert "give --yes" in bridge("add lt1786f 0 0x2c", 1)
    assert list(cable.log) == []
    bridge("add lt1786f 0 0x2c --yes")
    assert "confirmed = true" in running.config_file.read_text()


@pytest.mark.parametrize("before", ["# mine\npoll_s = 2\n", "\n"])
def test_add_at_a_wrong_address_keeps_no_entry(machine, system, bridge, before):
    board(machine, x50="ds3882")
    running = system(before)
    assert "its entry was removed: no answer at 0x51" in bridge("add ds3882 0 0x51 --yes", 1)
    assert (running.config_file.read_text().strip(), running.client.backlights()) == (
        before.strip(),
        [],
    )
    bridge("add ds3882 0 0x50 --yes")
    assert running.facts()["State"] == "ok"


def test_no_fault_is_simulated_on_a_real_bus(machine, system, bridge):
    chip = board(machine, x50="ds3882").chips[0x50]
    system(entry("ds3882", 0x50, 0))
    assert 'bus = "sim"' in bridge("chip panel simulate lamp1-out", 1)
    assert chip.lit_lamps == {1, 2}
