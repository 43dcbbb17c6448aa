import pytest

from bridge.common.errors import InvalidValue
from tests.support.rig import Rig


def test_bring_up_sets_the_level_then_all_channels_then_the_master_enable():
    rig = Rig("isl6884")
    assert rig.drive(0).notes == ["this chip's faults are not readable"]
    assert rig.writes == [(0x00, 0x00), (0x2B, 0xFF), (0x2A, 0x01)]


@pytest.mark.parametrize(("percent", "code"), [(4, 0x00), (50, 0x7F), (100, 0xFF)])
def test_duty_follows_the_electrical_table(percent, code):
    rig = Rig("isl6884", max_output=percent)
    rig.drive(1000)
    assert (rig.chip.registers[0x00], rig.chip.light) == (code, pytest.approx(percent / 100))


@pytest.mark.parametrize(
    ("keys", "register", "value"),
    [
        ({"channels": [1, 3, 5, 7]}, 0x2B, 0x55),
        ({"channels": [8]}, 0x2B, 0x80),
        ({"fault_timeout": 0}, 0x2C, 0x00),
        ({"fault_timeout": "FFh"}, 0x2C, 0xFF),
        ({"sync": "internal"}, 0x38, 0x00),
        ({"sync": "auto"}, 0x38, 0x01),
        ({"sync": "external"}, 0x38, 0x02),
    ],
)
def test_settings(keys, register, value):
    rig = Rig("isl6884", **keys)
    rig.drive(500)
    assert rig.chip.registers[register] == value


def test_the_fault_timeout_decides_whether_a_lost_lamp_latches_the_outputs():
    for timeout, survives in ((0x80, False), (0xFF, True), (0, True)):
        rig = Rig("isl6884", fault_timeout=timeout)
        rig.drive(500)
        rig.chip.lose_lamp(seconds=1.5)
        assert (rig.chip.light > 0) == survives


def test_offsets_are_six_bit_twos_complement():
    rig = Rig("isl6884", offsets=[-32, -1, 0, 1, 31, -2, 2, 0])
    rig.drive(1000)
    assert [rig.chip.registers[at] for at in range(1, 9)] == [0x20, 0x3F, 0, 1, 0x1F, 0x3E, 2, 0]
    assert rig.chip.registers[0x00] == 0xFF - 31


def test_live_tuning_never_passes_the_limit():
    rig = Rig("isl6884", max_output=50)
    rig.drive(1000)
    for offsets in ([31] * 8, [0] * 8, [-32, 20] * 4, [20, -32] * 4):
        rig.tune(max_output=50, offsets=offsets)
        rig.drive(1000)
        assert 0 < min(rig.lights) <= max(rig.lights) <= 0.5
        assert rig.chip.light == pytest.approx(0.5)


def test_the_boards_own_settings_stay_count_towards_the_limit_and_return_after_a_reset():
    rig = Rig("isl6884", max_output=50)
    board = {0x03: 10, 0x2B: 0x0F, 0x2C: 0x40, 0x38: 0x00}
    rig.chip.registers |= board
    for _ in range(2):
        rig.poll(1000)
        assert board.items() <= rig.chip.registers.items()
        assert rig.chip.light == pytest.approx(0.5)
        rig.chip.reset()


def test_the_boards_own_offsets_give_way_to_a_low_limit():
    rig = Rig("isl6884", max_output=6)
    rig.chip.registers[0x01] = 31
    rig.drive(1000)
    assert 0 < rig.chip.light <= 0.06


@pytest.mark.parametrize(
    "keys",
    [
        {"offsets": [0] * 7},
        {"offsets": [32] * 8},
        {"offsets": [31] * 8, "max_output": 6},
        {"channels": []},
        {"channels": [9]},
    ],
)
def test_refused(keys):
    with pytest.raises(InvalidValue):
        Rig("isl6884", **keys)
