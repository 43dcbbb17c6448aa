import pytest

from bridge.chips.driver import Power
from bridge.common.errors import Unsupported
from tests.support.rig import Rig


@pytest.mark.parametrize(
    ("keys", "level", "data", "microamps"),
    [({}, 0, 0x04, "1.6"), ({}, 1000, 0x7C, "49.2"), ({"max_output": 100}, 1000, 0xFC, "100.0")],
)
def test_one_write_from_the_data_byte_table_starts_it(keys, level, data, microamps):
    rig = Rig("lt1786f", **keys)
    notes = rig.drive(level).notes
    assert rig.transfers == [("write", 0x2C, 0x00, data)]
    assert notes == [f"DAC current {microamps} µA", "the level is remembered, not read"]


def test_off_is_command_bit_7_and_each_poll_writes_again():
    rig = Rig("lt1786f")
    for power, command in ((Power.OFF, 0x80), (Power.OFF, 0x80), (Power.ON, 0), (Power.ON, 0)):
        rig.poll(1000, power)
        assert rig.transfers == [("write", 0x2C, command, 0x7C)]


def test_a_dump_is_refused():
    rig = Rig("lt1786f")
    with pytest.raises(Unsupported, match="never be read"):
        rig.driver.dump()
    assert rig.transfers == []
