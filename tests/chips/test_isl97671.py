import pytest

from bridge.chips.driver import Power
from bridge.errors import InvalidValue
from bridge.sim.isl97671 import SimulatedISL97671
from tests.rig import Rig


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


def test_a_chip_lit_by_its_pin_moves_to_the_bus_without_a_blink():
    rig = Rig("isl97671")
    rig.chip.control = 0x03
    rig.drive(0)
    assert rig.writes == [(0, 0x01), (1, 0x05)]


def test_a_chip_that_takes_no_level_in_pin_mode_blinks_rather_than_flashes():
    class Stubborn(SimulatedISL97671):
        def write(self, register, value):
            if register or not self.control & 2:
                super().write(register, value)

    rig = Rig("isl97671", Stubborn(), max_output=20)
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
    assert rig.poll(500).faults == words
