import itertools

import pytest

from bridge.chips.driver import Power
from bridge.chips.registers import Forbidden, Mismatch
from tests.support.rig import CHIPS, Rig

pytestmark = pytest.mark.parametrize("chip", CHIPS)


@pytest.mark.parametrize("curve", ["perceptual", "linear"])
def test_light_rises_from_dim_to_full_with_few_transfers(chip, curve):
    rig, lights = Rig(chip, curve=curve), []
    rig.drive(0)
    for level in range(1001):
        before = rig.chip.light
        rig.drive(level)
        assert len(rig.transfers) <= (rig.chip.light != before) * (2 if chip == "ds3882" else 1)
        lights.append(rig.chip.light)
    assert 0 < lights[0] <= 0.04
    assert lights[-1] == pytest.approx(31 / 63 if chip == "lt1786f" else 1)
    assert lights == sorted(lights)
    assert all(lights[level] < lights[level + 40] for level in range(961))


def test_no_change_overshoots(chip):
    rig = Rig(chip)
    rig.drive(0)
    for first, second in itertools.permutations(range(0, 1001, 23), 2):
        rig.drive(first)
        before = rig.chip.light
        rig.drive(second)
        assert max(rig.lights, default=0) <= max(before, rig.chip.light)


def test_start_never_flashes(chip):
    rig = Rig(chip)
    before = rig.chip.light
    rig.drive(50)
    assert max(rig.lights) <= max(before, rig.chip.light)


def test_off_keeps_the_level_and_on_takes_one_set_meanwhile(chip):
    rig = Rig(chip)
    rig.drive(100)
    dim = rig.chip.light
    rig.drive(900)
    rig.drive(900, Power.OFF)
    assert rig.chip.light == 0
    rig.drive(100, Power.OFF)
    assert set(rig.lights) == {0}
    rig.drive(100)
    assert max(rig.lights) == rig.chip.light == dim


def test_limits_hold(chip):
    rig = Rig(chip, min_output="10%", max_output=40)
    rig.drive(0)
    assert 0.10 <= rig.chip.light < 0.12
    rig.drive(1000)
    assert 0.38 < rig.chip.light <= 0.40


def test_a_restart_does_not_change_a_lit_panel(chip):
    rig = Rig(chip)
    rig.drive(700)
    light = rig.chip.light
    rig.restart()
    rig.drive(700)
    assert rig.writes == ([(0x00, rig.chip.dac << 2)] if chip == "lt1786f" else [])
    assert rig.chip.light == light


def test_without_a_saved_level_a_lit_chip_keeps_its_light_else_half(chip):
    rig = Rig(chip)
    assert rig.drive(None).level == 500
    rig.drive(800)
    rig.restart()
    level = rig.drive(None).level
    if chip == "lt1786f":
        assert level == 500
    else:
        assert abs(level - 800) <= 3
        assert rig.writes == []


def test_a_poll_repairs_a_reset_and_a_lost_write(chip):
    rig = Rig(chip)
    rig.drive(300)
    light = rig.chip.light
    rig.chip.reset()
    rig.poll(300)
    assert rig.chip.light == light
    rig.drive(900)
    rig.bus.dropping = True
    rig.drive(300)
    if chip != "lt1786f":
        with pytest.raises(Mismatch, match="was written"):
            rig.poll(300)
    rig.bus.dropping = False
    rig.poll(300)
    assert rig.chip.light == light


def test_undeclared_transfers_never_reach_the_bus(chip):
    writable = {
        "isl6884": {*range(9), 0x2A, 0x2B, 0x2C, 0x38},
        "isl97671": {0, 1, 2},
        "ds3882": {0xE2, 0xE3},
        "lt1786f": {0x00, 0x80},
    }[chip]
    rig = Rig(chip)
    for register in set(range(256)) - writable:
        with pytest.raises(Forbidden):
            rig.driver.registers.write(register, 0)
    for register in range(256) if chip == "lt1786f" else range(0x40, 0xE0):
        with pytest.raises(Forbidden):
            rig.driver.registers.read(register)
    assert rig.transfers == []
