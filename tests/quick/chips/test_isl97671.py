import pytest

from bridge.chips.driver import Power
from bridge.common.errors import InvalidValue
from tests.support.rig import Rig, fault_words


@pytest.mark.parametrize(
    ("keys", "writes", "light"),
    [
        ({}, [(1, 0x04), (0, 0x01), (1, 0x05)], 1 / 255),
        ({"mode": "bus"}, [(1, 0x04), (0, 0x01), (1, 0x05)], 1 / 255),
        ({"mode": "product"}, [(0, 0x01), (1, 0x01)], 0.5 / 255),
        ({"mode": "pin"}, [(1, 0x02), (1, 0x03)], 0.5),
    ],
)
def test_bring_up_in_each_mode(keys, writes, light):
    rig = Rig("isl97671", **keys)
    rig.chip.pin_duty = 0.5
    rig.drive(0)
    assert (rig.writes, rig.chip.light) == (writes, light)


def test_a_chip_lit_by_its_pin_moves_to_the_bus_without_a_blink_if_that_is_no_brighter():
    rig = Rig("isl97671")
    rig.chip.control, rig.chip.level = 0x03, 0x20
    rig.drive(1000)
    assert (rig.chip.control, rig.chip.light, min(rig.lights) > 0) == (0x05, 1, True)


def test_a_chip_that_takes_no_level_in_pin_mode_blinks_rather_than_flashes():
    rig = Rig("isl97671", max_output=20)
    rig.chip.control, rig.chip.pin_duty = 0x03, 0.1
    rig.drive(1000)
    assert max(rig.lights) == rig.chip.light == 0.2


def test_the_boards_product_mode_survives_a_restart_while_off():
    rig = Rig("isl97671")
    rig.chip.control = 0x01
    rig.drive(500, Power.OFF)
    rig.restart()
    rig.drive(500)
    assert rig.chip.control == 0x01


def test_pin_mode_cannot_promise_a_limit():
    with pytest.raises(InvalidValue, match="product"):
        Rig("isl97671", mode="pin", max_output=80)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ({}, []),
        ({"overheated": True}, ["thermal shutdown"]),
        ({"overcurrent": True}, ["input overcurrent"]),
        ({"dead_strings": 1}, ["one LED string is dead"]),
        ({"dead_strings": 3}, ["two or more LED strings are dead"]),
    ],
)
def test_faults(damage, words):
    rig = Rig("isl97671")
    vars(rig.chip).update(damage)
    assert fault_words(rig.poll(500)) == words


def test_clearing_faults_writes_the_status_register():
    rig = Rig("isl97671")
    rig.chip.overheated = True
    rig.poll(500)
    rig.chip.overheated = False
    assert fault_words(rig.poll(500)) == ["unspecified fault"]
    rig.controller.use(lambda driver: driver.clear_faults())
    assert rig.writes == [(0x02, 0x00)]
    assert fault_words(rig.poll(500)) == []
