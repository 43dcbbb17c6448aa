import tomllib
from pathlib import Path

import pytest

from bridge.chips.driver import Power
from bridge.chips.registers import Forbidden
from bridge.errors import InvalidValue
from tests.rig import Rig

EXAMPLES = Path(__file__).parents[2] / "docs/examples"


def example(name, **keys):
    return Rig(
        **tomllib.loads((EXAMPLES / f"{name}.toml").read_text())["backlight"]["panel"], **keys
    )


@pytest.mark.parametrize(
    ("name", "start", "full", "off"),
    [
        ("lp8550", [(0x00, 1), (0x01, 0x05)], [(0x00, 0xFF)], [(0x00, 0)]),
        ("lp8555", [(0x04, 1), (0x00, 0x01)], [(0x04, 0xFF)], [(0x00, 0)]),
        (
            "ktz8866",
            [(0x08, 0x3F), (0x04, 1), (0x05, 0), (0x08, 0x7F)],
            [(0x04, 7), (0x05, 0xFF)],
            [(0x08, 0x3F)],
        ),
    ],
)
def test_the_examples(name, start, full, off):
    rig = example(name)
    for level, power, writes in (
        (0, Power.ON, start),
        (1000, Power.ON, full),
        (1000, Power.OFF, off),
    ):
        rig.drive(level, power)
        assert rig.writes == writes
        rig.poll(level, power)
        assert rig.writes == []
    rig.chip.reset()
    rig.drive(1000)
    assert rig.chip.light == 1
    rig.restart()
    assert (rig.drive(None).level, rig.writes) == (1000, [])


def test_a_mask_keeps_the_other_bits():
    rig = example("lp8555")
    rig.chip.registers[0x00] = 0x86
    rig.drive(500)
    assert rig.chip.registers[0x00] == 0x87


def test_a_split_level_stays_under_the_limit_between_its_writes():
    rig = example("ktz8866", max_output=50.2, max_brightness=10_000)
    for level in (10_000, 9990, 10_000, 9980, 10_000):
        rig.drive(level)
        assert max(rig.lights, default=0) <= 0.502


def test_inversion_range_and_bit_position_on_a_write_only_chip():
    level = {"register": 7, "bits": "7:2"}
    rig = Rig("custom", address=0x30, level=level, range=[10, 50], inverted=True, startup=[[1, 9]])
    rig.drive(0)
    assert rig.transfers == [("write", 0x30, 1, 9), ("write", 0x30, 7, 50 << 2)]
    rig.drive(1000)
    assert rig.writes == [(7, 10 << 2)]
    rig.drive(1000, Power.OFF)
    assert rig.writes == [(7, 63 << 2)]
    with pytest.raises(Forbidden):
        rig.driver.registers.read(7)


def test_a_poll_does_not_blink_a_write_only_chip_and_still_repairs_it():
    rig = Rig("custom", address=0x30, level=0, startup=[[1, 4], [2, 7]], on=[[1, 5]], off=[[1, 4]])
    rig.drive(1000)
    assert rig.writes == [(1, 4), (2, 7), (0, 255), (1, 5)]
    rig.poll(1000)
    assert rig.writes == [(2, 7), (0, 255), (1, 5)]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "level: missing"),
        ({"level": [4, 5]}, "from_bit"),
        ({"level": {"register": 0, "bits": "2:7"}}, "range of bits"),
        ({"level": {"regster": 0}}, 'did you mean "register"'),
        ({"level": 0, "range": [1, 256]}, "255 at most"),
        ({"level": 0, "off": [[1, 0]]}, "on: missing"),
        ({"level": 0, "on": [[1, 1, 1]]}, "readable = true"),
        ({"level": 0, "on": [[0, 1]]}, "readable = true"),
        ({"level": 0, "on": [[1, 3, 1]], "readable": True}, "outside its mask"),
        ({"level": 0, "on": [1, 5]}, "not a list"),
    ],
)
def test_refused(keys, cause):
    with pytest.raises(InvalidValue, match=cause):
        Rig("custom", address=0x30, **keys)
