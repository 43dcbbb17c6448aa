"""Every file of the catalogue, against its decoder."""

import itertools

import pytest

from bridge.chips import catalogue, find_chip
from bridge.chips.driver import Power
from bridge.chips.registers import Forbidden
from tests.support.decoders import DECODERS
from tests.support.rig import Rig, fault_words

pytestmark = pytest.mark.parametrize("name", catalogue.files(()))


def fitted(name, **keys):
    chip = DECODERS[name]()
    chip.fit()
    return Rig(name, chip, **keys)


@pytest.mark.parametrize("curve", ["perceptual", "linear"])
def test_light_never_falls_and_goes_from_dim_to_full(name, curve):
    rig, lights = fitted(name, curve=curve), []
    for level in range(1001):
        rig.drive(level)
        lights.append(rig.chip.light)
    assert lights == sorted(lights)
    if name == "ch7511b":
        assert (lights[0], lights[-1]) == (0.3, 1)
        return
    assert 0 < lights[0] < 0.07
    assert lights[-1] == (pytest.approx(0.995, abs=0.001) if name == "max25014" else 1)
    if curve == "linear" or len(set(lights)) > 100:  # a coarse chip's curve is straightened
        assert lights[500] == pytest.approx(0.5 if curve == "linear" else 0.2, abs=0.07)


@pytest.mark.parametrize("limit", [32, 50.2, 87])
def test_no_write_passes_the_limit_even_between_two_parts(name, limit):
    rig = fitted(name, max_output=limit, max_brightness=10_000)
    found = rig.chip.light
    rig.drive(10_000)
    assert max(rig.lights) <= max(found, limit / 100)
    assert limit / 100 - 0.07 < rig.chip.light <= limit / 100
    for first, second in itertools.permutations((0, 40, 5000, 9711, 9900, 9980, 9990, 10_000), 2):
        rig.drive(first)
        rig.drive(second)
        assert max(rig.lights, default=0) <= limit / 100


def test_off_is_dark_and_on_takes_a_level_set_meanwhile_without_a_flash(name):
    rig = fitted(name)
    rig.drive(200)
    dim = rig.chip.light
    rig.drive(900)
    rig.drive(900, Power.OFF)
    assert rig.chip.light == 0
    for step in (rig.drive, rig.poll):
        step(200, Power.OFF)
        assert not any(rig.lights)
    rig.drive(200)
    assert rig.chip.light == dim
    assert max(rig.lights) <= dim + 1 / 16  # old high bits may meet new low ones


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("power", [Power.ON, Power.OFF])
def test_a_poll_repairs_a_reset_and_the_boards_bits_stay_or_return(name, power, restart):
    rig = fitted(name)
    rig.drive(700)
    light = rig.chip.light
    rig.drive(700, power)
    assert rig.chip.board == rig.chip.BOARD
    assert all(rig.chip.r[at] & mask == bits for at, (mask, bits) in rig.chip.BESIDE.items())
    if restart:
        rig.restart()
    rig.chip.reset()
    if name == "picocalc":  # which cannot be told from its buttons
        assert rig.poll(700, power).moved != restart
        return
    if name == "waveshare-dsi":  # whose reset shows only if a transfer fails meanwhile
        rig.driver.distrust()
    rig.poll(700, power)
    assert rig.chip.light == (light if power is Power.ON else 0)
    rig.poll(700)
    assert (rig.chip.light, rig.chip.board) == (light, rig.chip.BOARD)


def test_off_and_on_leave_the_boards_settings(name):
    rig = fitted(name)
    for power in (Power.ON, Power.OFF, Power.ON, Power.SLEEP, Power.ON):
        rig.drive(700, power)
        assert rig.chip.board == rig.chip.BOARD


def test_a_chip_that_its_pin_dimmed_is_handed_back_as_it_was_found(name):
    rig = fitted(name)
    found = dict(rig.chip.r)
    rig.drive(700)
    rig.restart()
    rig.controller.hand_back()
    has_a_pin = name.startswith("lp855") or name in ("lm3630a", "sgm37604a", "max25014")
    assert (rig.driver.owes_registers, rig.chip.violations) == (has_a_pin, [])
    assert rig.chip.r == found or not has_a_pin


def test_neither_a_restart_nor_a_poll_blinks(name):
    rig = fitted(name)
    rig.drive(700)
    light = rig.chip.light
    for _ in range(2):
        rig.restart()
        for _ in range(2):
            assert fault_words(rig.poll(700)) == []
            assert set(rig.lights) <= {light}
            assert rig.writes == [] or rig.settings.write_only


def test_its_set_up_stays(name):
    assert "ignored its set-up" not in str(fitted(name).drive(700).notes)


def test_faults_have_words(name):
    rig = fitted(name)
    assert fault_words(rig.drive(500)) == []
    assert bool(rig.chip.FAULTS) == ("faults" in rig.settings.options)
    for (register, bits), word in rig.chip.FAULTS.items():
        rig.chip.r[register] |= bits
        [fault] = fault_words(rig.poll(500))
        assert word in fault
        rig.chip.r[register] &= ~bits


def test_the_guard_lets_through_only_what_the_source_knows(name):
    rig = fitted(name)
    registers = rig.driver.registers
    for at in range(256):
        for transfer in (registers.read, lambda at: registers.write(at, 0, check=False)):
            try:
                transfer(at)
            except Forbidden:
                continue
    assert rig.chip.violations == []


def test_it_is_documented_and_found_by_its_part_numbers(name):
    chip = find_chip(name.upper())
    assert all((chip.addresses, chip.source, chip.unconfirmed, chip.title != name))
    assert {find_chip(f"{part}TMX/NOPB").name for part in chip.parts} <= {name}


def test_it_runs_on_a_simulated_bus(name):
    rig = Rig(name)
    rig.drive(1000)
    assert rig.chip.light > 0.99
