import pytest

from bridge.chips.driver import Power
from bridge.chips.registers import Forbidden
from bridge.common.errors import InvalidValue
from bridge.sim.custom import SimulatedCustom
from tests.support.rig import Rig, settings_for

# The first release's examples, which people have copied.
EXAMPLES = {
    "lp8550": {"level": 0, "on": [[1, 5]]},
    "lp8555": {"level": 4, "on": [[0, 1, 1]], "off": [[0, 0, 1]]},
    "ktz8866": {
        "level": [{"register": 4, "bits": "2:0"}, {"register": 5, "from_bit": 3}],
        "startup": [[8, 0x3F, 0x3F]],
        "on": [[8, 0x40, 0x40]],
        "off": [[8, 0, 0x40]],
    },
}


def readable(simulated=None, **keys):
    return Rig("custom", simulated, address=0x30, readable=True, **keys)


def example(name, **keys):
    return readable(**EXAMPLES[name], **keys)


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
        ({"level": [4, {"register": 5, "bits": "3:0"}]}, "from_bit"),
        ({"level": {"register": 0, "bits": "11:0"}}, 'transfer = "word"'),
        ({"level": {"register": 0, "set": 1}}, "overlaps"),
        ({"level": 0, "codes": [3, 3]}, "each code once"),
        ({"level": 0, "startup": [{"wait_ms": 400}] * 2}, "hold up its bus"),
        ({"level": 0, "faults": [[1, 1, "hot"]]}, "readable = true"),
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


class Resettable(SimulatedCustom):
    """Bit 0 of register 1 resets it, and clears itself. It is lit only in mode 5."""

    resets = 0

    def write(self, register, value):
        if register == 1 and value & 1:
            self.resets += 1
            self.reset()
        else:
            super().write(register, value)

    @property
    def light(self):
        return super().light * (self.registers[0x11] == 5)


@pytest.mark.parametrize("clears", [False, True])
def test_a_self_clearing_reset_runs_once_and_again_only_after_a_real_one(clears):
    keys = {"level": 0, "startup": [{"register": 1, "value": 1, "clears": clears}, [0x11, 0x05]]}
    chip = Resettable(settings_for("custom", address=0x30, readable=True, **keys).options)
    rig = readable(chip, **keys)
    for resets in (1, 2):
        assert bool(rig.poll(1000).notes) != clears
        assert rig.writes == [(0x01, 0x01), (0x11, 0x05), (0, 255)]
        for _ in range(2):
            for _ in range(3):
                rig.poll(1000)
                assert (rig.writes, chip.light, chip.resets) == ([], 1, resets)
            rig.restart()
        chip.reset()


def test_two_masked_writes_to_one_register_do_not_replay():
    rig = readable(level=0, startup=[[2, 0x03, 0x0F], [2, 0x50, 0xF1]])
    rig.drive(1000)
    assert rig.writes == [(2, 0x03), (2, 0x52), (0, 255)]
    rig.poll(1000)
    assert rig.writes == []


def test_set_up_runs_whole_on_a_lit_chip_that_needs_it():
    rig = readable(level=4, startup=[[0, 0, 1], [0x10, 1]], on=[[0, 1, 1]], off=[[0, 0, 1]])
    rig.chip.registers[0] = 1
    rig.drive(1000)
    assert rig.writes == [(0, 0), (0x10, 1), (4, 255), (0, 1)]
    rig.restart()
    rig.poll(1000)
    assert rig.writes == []


@pytest.mark.parametrize(
    ("level", "transfers"),
    [
        ({"register": 2, "bits": "11:0", "transfer": "word"}, [("write_word", 2, 0x0FFF)]),
        ({"register": 2, "bits": "11:0", "transfer": "word-swapped"}, [("write_word", 2, 0xFF0F)]),
        ({"bits": "5:0", "set": 0x80, "transfer": "send-byte"}, [("send", 0, 0xBF)]),
        ({"bits": "9:0", "transfer": "two-bytes"}, [("write", 3, 0xFF)]),
        ([2, 3], [("write", 2, 255), ("write", 3, 255)]),
    ],
)
def test_each_kind_of_transfer(level, transfers):
    rig = Rig("custom", address=0x30, level=level)
    rig.drive(1000)
    assert [(one.kind, *one[2:]) for one in rig.transfers] == transfers


def test_the_limit_and_the_scale_are_in_light_where_the_code_is_exponential():
    def light(rig):
        return 1000 ** ((rig.chip.registers[0] - 255) / 254)

    rig = readable(level=0, exponential=1000, max_output=10, curve="linear")
    for level, expected in ((1000, 0.1), (500, 0.05), (0, 0.001)):
        rig.drive(level)
        assert light(rig) == pytest.approx(expected, rel=0.03)
        assert light(rig) <= 0.1


def test_a_table_of_codes_with_their_light():
    rig = readable(level=0, codes=[[9, 1], [2, 20], [77, 60], [5, 100]], max_output=70)
    seen = []
    for level in range(0, 1001, 10):
        rig.drive(level)
        seen += [value for _, value in rig.writes]
    assert seen == [9, 2, 77]
