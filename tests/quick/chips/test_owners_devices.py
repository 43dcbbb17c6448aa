"""Devices that their owners drive by scripts. Each model is written from what the owner sends."""

import itertools
import tomllib

import pytest

from bridge.chips.driver import Power
from bridge.chips.registers import Forbidden, Mismatch
from bridge.commands import admin
from bridge.common.errors import InvalidValue
from bridge.config import config
from bridge.light.request import Author, Request, SetLevel
from bridge.sim.chip import SimulatedChip
from tests.support import ask
from tests.support.fake_time import TimedBus, World
from tests.support.rig import Rig, settings_for

HANDHELD = """
level = 0x00
before_level = [[0x0a, 0x55]]
after_level = [[0x0a, 0xaa]]
wears = true
"""
ONE_BYTE = """
level = { transfer = "send-byte" }
inverted = true
dark_code = 245
startup = [{ bytes = [0xfa] }]
never = [246, 249]
set_up_once = true
"""
PERCENTAGE = "level = 1\ninverted = true\nrange = [0, 99]\ndark_code = 100\n"
FPGA = "level = { register = [0, 0, 0, 0x28] }\nstartup = [[[0, 0, 0, 0x2c], 1]]\n"
TWO_BYTE_ADDRESS = "level = { register = [0x03, 0x50] }\n"
LOCKED = "level = 1\nreadable = true\nstartup = [[2, 0x10, 0x10]]\n"


def keys_of(text):
    return {"address": 0x30, "curve": "linear", **tomllib.loads(text)}


class Device(SimulatedChip):
    """It sees only the bytes on the wire."""

    light = 0

    def reset(self):
        self.heard = []

    def read(self, register):
        self.violations.append("read")

    def write(self, register, value):
        self.hear(bytes([register, value]), 0)

    def send(self, value):
        self.hear(bytes([value]), 0)

    def hear(self, message, now):
        self.heard.append(message.hex(" "))
        self.take(*message)

    def take(self, *data):
        """By default it only listens."""


class Handheld(Device):
    unlocked = False
    stores = 0

    def take(self, register, value):
        if register == 0x0A:
            self.unlocked = value == 0x55
        elif self.unlocked:
            self.light = value / 255
            self.stores += 1


class OneBytePanel(Device):
    def take(self, value):
        if value <= 245:
            self.light = (245 - value) / 245
        elif value != 0xFA:
            self.violations.append(f"{value:#x}")


class Percentage(Device):
    def take(self, register, value):
        self.violations += ["over 100"] * (value > 100)
        self.light = (100 - value) / 100


class LockedDriver(SimulatedChip):
    light = 1

    def reset(self):
        self.values = {1: 0, 2: 0}

    def read(self, register):
        return self.values[register]

    def write(self, register, value):
        if register != 2:
            self.values[register] = value


def rig_for(text, device, **keys):
    return Rig("custom", device, **keys_of(text) | keys)


def test_the_handheld_is_unlocked_for_each_level_and_no_poll_repeats_one():
    rig = rig_for(HANDHELD, Handheld())
    for level, code in ((1000, "ff"), (0, "01")):
        rig.chip.heard.clear()
        rig.drive(level)
        rig.poll(level)
        assert rig.chip.heard == ["0a 55", f"00 {code}", "0a aa"]
    for power, light in ((Power.OFF, 0), (Power.ON, 1)):
        rig.drive(1000, power)
        rig.poll(1000, power)
        assert rig.chip.light == light
    assert rig.chip.stores == 4


def handheld_world():
    settings = settings_for("custom", **keys_of(HANDHELD))
    world = World()
    world.connect(settings, TimedBus())
    world.buses["panel"].chips[0x30] = chip = Handheld()
    times = []
    world.buses["panel"].on_transfer = lambda one: one.register or times.append(world.loop.now)
    world.place(settings)
    world.loop.advance(5)
    times.clear()
    return world, chip, times


@pytest.mark.parametrize(("seconds", "most"), [(0.12, 1), (1, 2), (12, 20), (60, 20), (7200, 20)])
def test_a_fade_of_a_chip_that_wears_has_few_stores_and_ends_on_time(seconds, most):
    world, chip, times = handheld_world()
    ask.set_level(world["panel"], 1000, round(seconds * 1000))
    world.loop.advance(seconds + 0.6)
    assert (chip.light, most // 2 <= len(times) <= most) == (1, True)


def test_a_slider_stores_twice_a_second_and_the_last_level_arrives():
    world, chip, times = handheld_world()
    for level in range(600, 1001, 2):
        ask.set_level(world["panel"], level)
        world.loop.advance(0.02)
    world.loop.advance(60)
    assert min(b - a for a, b in itertools.pairwise(times)) > 0.499
    assert (chip.light, len(times)) == (1, 9)


def test_automatic_levels_have_a_daily_budget_on_a_chip_that_wears():
    world, _, times = handheld_world()
    for level in itertools.islice(itertools.cycle((200, 800)), 2880):
        world["panel"].submit(Request(SetLevel(level), Author.SOURCE, "a sensor"))
        world.loop.advance(30)
    assert 20 < len(times) <= 100


def test_a_level_that_a_wearing_chip_does_not_keep_is_not_stored_again():
    rig = rig_for("level = 2\nreadable = true\nwears = true", LockedDriver())
    for writes in (1, 0, 0):
        with pytest.raises(Mismatch):
            rig.poll(1000)
        assert len(rig.writes) == writes


def test_the_one_byte_panel_gets_its_start_its_levels_and_its_off():
    rig = rig_for(ONE_BYTE, OneBytePanel())
    for level, power in ((1000, Power.ON), (0, Power.ON), (0, Power.OFF)):
        rig.drive(level, power)
    assert rig.chip.heard == ["fa", "00", "f4", "f5"]


def test_no_level_follows_an_off_of_plain_bytes():
    rig = rig_for(ONE_BYTE, OneBytePanel(), off=[{"bytes": [0xF5]}])
    rig.drive(1000)
    for step in (rig.drive, rig.drive, rig.poll):
        step(500, Power.OFF)
        assert rig.chip.light == 0
    rig.drive(1000)
    assert rig.chip.light == 1


@pytest.mark.parametrize("limit", [100, 70, 50])
def test_light_is_counted_from_the_dark_code(limit):
    rig = rig_for(PERCENTAGE, Percentage(), max_output=limit)
    lights = []
    for level, power in ((1000, Power.ON), (0, Power.ON), (0, Power.OFF)):
        rig.drive(level, power)
        lights.append(rig.chip.light)
    assert lights == [limit / 100, 0.01, 0]


@pytest.mark.parametrize(
    ("text", "heard"),
    [
        (FPGA, ["00 00 00 2c 01", "00 00 00 28 80"]),
        (TWO_BYTE_ADDRESS, ["03 50 80"]),
        (TWO_BYTE_ADDRESS.replace("}", ', transfer = "word" }'), ["03 50 00 80"]),
    ],
)
def test_a_long_address_is_sent_whole(text, heard):
    rig = rig_for(text, Device(), max_output=50.2 if "word" not in text else 50.001)
    rig.drive(1000)
    assert rig.chip.heard == heard


def test_a_set_up_that_does_not_stay_is_warned_of_and_not_repeated():
    rig = rig_for(LOCKED, LockedDriver())
    rig.drive(500)
    [warning] = rig.poll(500).notes
    assert "may have ignored its set-up, since bits 0x10 of register 0x02" in warning.words
    assert rig.writes == []


def test_doctor_does_not_call_a_chip_well_that_ignores_its_set_up(serve, capsys):
    running = serve(f'[backlight.panel]\nchip = "custom"\nbus = "sim"\naddress = 0x30\n{LOCKED}')
    running.bus().chips[0x30] = LockedDriver()
    running.client.light("panel", "Refresh", "")
    admin.main(["doctor"])
    [line] = [line for line in capsys.readouterr().out.splitlines() if " chip " in line]
    assert line.split()[:2] == ["warn", "chip"]
    assert "may have ignored its set-up" in line


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ONE_BYTE.replace("249", "250"), "startup: 0xfa must never"),
        (ONE_BYTE.replace("246", "245"), "could send 0xf5"),
        (ONE_BYTE.replace("0xfa", "0x10") + "max_output = 50", "above max_output"),
        (FPGA.replace("0x2c], 1", "0x28], 255") + "max_output = 50", "above max_output"),
        (TWO_BYTE_ADDRESS + "never = [3, 3]", "0x03 must never"),
        (TWO_BYTE_ADDRESS + "readable = true", "SMBus cannot read register"),
        (TWO_BYTE_ADDRESS + "off = [{ bytes = [9] }]", "on: missing"),
        ("level = 0x0350", r"list an address's bytes"),
        ("level = { register = [1, 2, 3, 4, 5] }", "register: "),
        ("level = 1\nstartup = [{ bytes = [] }]", "bytes: "),
        (PERCENTAGE.replace("= 100", "= 50"), "dim end"),
        (PERCENTAGE.replace("true", "false"), "dim end"),
        (PERCENTAGE.replace("= 100", "= 256"), "255 at most"),
        (LOCKED + "on = [{ bytes = [1] }]", "on: none of it can be read back"),
    ],
)
def test_refused(text, cause):
    with pytest.raises(InvalidValue, match=cause):
        settings_for("custom", **keys_of(text))


def test_the_guard_refuses_undeclared_bytes_and_long_addresses():
    rig = rig_for(FPGA, Device())
    with pytest.raises(Forbidden):
        rig.driver.registers.write_bytes(b"\xfa")
    with pytest.raises(Forbidden):
        rig.driver.registers.write(0x28, 1)
    assert rig.chip.heard == []


@pytest.mark.parametrize(
    "text",
    [HANDHELD, ONE_BYTE, PERCENTAGE, FPGA, "level = 1\non = [{register=2,value=1,clears=true}]"],
)
def test_check_prints_each_so_that_it_parses_again(text):
    found = config.parse(
        f'[backlight.b]\nchip = "custom"\nbus = "sim"\naddress = 0x30\n{text}'.encode()
    )
    assert found.problems == ()
    assert config.parse(config.render(found).encode()) == found


def test_a_dry_run_shows_every_byte(bridge):
    sets = [f"--set={line}" for line in FPGA.splitlines()]
    printed = bridge(["add", "custom", "99", "0x30", "--dry-run", "--set=curve=linear", *sets])
    assert "Each poll:\n    write 00 00 00 2c 01\n    write 00 00 00 28 41\n" in printed
