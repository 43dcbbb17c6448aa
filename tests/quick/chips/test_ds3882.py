import pytest

from bridge.chips.driver import Power
from bridge.chips.registers import Mismatch
from bridge.common.errors import InvalidValue
from bridge.sim.ds3882 import SimulatedDS3882
from tests.support.rig import Rig, fault_words


@pytest.mark.parametrize("power_up", [0x00, 0x1F])
def test_the_range_is_over_300_to_1_whichever_blc_it_powers_up_with(power_up):
    rig = Rig("ds3882")
    rig.chip.registers[0xE3] = power_up
    rig.drive(0)
    assert sorted(rig.writes) == [(0xE2, 0x01), (0xE3, 0x9F)]
    dimmest = rig.chip.light
    rig.drive(1000)
    assert rig.writes == [(0xE2, 0x7F), (0xE3, 0x80)]
    assert rig.chip.light / dimmest > 300
    rig.drive(1000, Power.OFF)
    assert rig.writes == [(0xE3, 0xE0)]


SETTINGS = [
    ({"lamps": [1]}, {0xE3: 0xC0}),
    ({"lamps": [2]}, {0xE3: 0xA0}),
    (
        {"soft_start": [0, 3, 6, 9, 13, 16, 19, "last"]},
        {0xF0: 0x10, 0xF1: 0x32, 0xF2: 0x54, 0xF3: 0x76},
    ),
    ({"strike_timeout_cycles": 32768}, {}),
    ({"strike_timeout_cycles": 65536}, {0xF0: 0x29}),
    ({"strike_timeout_cycles": 98304}, {0xF0: 0xA1}),
    ({"overcurrent_detection": True}, {0xF4: 0x01}),
    ({"burst_clock": "external"}, {0xF4: 0x02}),
    ({"lamp_clock": "external"}, {0xF4: 0x04}),
    ({"burst_source": "external"}, {0xF4: 0x08}),
    ({"psync_output": "ramp"}, {0xF4: 0x10}),
    ({"auto_retry": False}, {0xF4: 0x20}),
    ({"fault_response": "both"}, {0xF4: 0x40}),
    ({"burst_dimming": False}, {0xF4: 0x80}),
    ({"burst_range_hz": "45-110"}, {0xF5: 0x0A}),
    ({"burst_range_hz": "90-220"}, {0xF5: 0x0C}),
    ({"burst_range_hz": "180-440"}, {0xF5: 0x0E}),
    ({"sample_cycles": 4}, {0xF5: 0x00}),
    ({"sample_cycles": 16}, {0xF5: 0x10}),
    ({"sample_cycles": 32}, {0xF5: 0x18}),
    ({"spread_percent": 1.5}, {0xF6: 0x01}),
    ({"spread_percent": "6%"}, {0xF6: 0x03}),
    ({"spread_profile": "pseudorandom"}, {0xF6: 0x04}),
    ({"spread_rate": 2}, {0xF6: 0x20}),
    ({"spread_rate": "1/32"}, {0xF6: 0xE0}),
    ({"frequency_step_percent": 0}, {}),
    ({"frequency_step_percent": 1}, {0xF6: 0x10}),
    ({"frequency_step_percent": 4}, {0xF6: 0x70}),
    ({"frequency_step_percent": -1}, {0xF6: 0x90}),
    ({"frequency_step_percent": -4}, {0xF6: 0xF0}),
    ({"overdrive_percent": 12.5}, {0xF7: 0x18}),
    ({"overdrive_percent": 100, "overdrive_minutes": 20.9}, {0xF7: 0xFF}),
    ({"overdrive_percent": 50, "overdrive_minutes": 2, "lamp_khz": 100}, {0xF7: 0x3B}),
]


@pytest.mark.parametrize(("keys", "changed"), SETTINGS)
def test_each_setting_changes_its_bits_alone_and_never_the_eeprom(keys, changed):
    rig = Rig("ds3882", **keys)
    expected = rig.chip.registers | {0xE2: 0x7F, 0xE3: 0x80} | changed
    for _ in range(2):
        rig.poll(1000)
        assert rig.chip.registers == expected
        rig.poll(1000)
        assert rig.writes == []
        rig.chip.reset()  # a brown-out that nobody saw
        expected[0xF7] &= 0xF0  # and the lamps are warm now
    assert rig.chip.eeprom_writes == 0


def test_a_setting_keeps_the_makers_bits_beside_it():
    rig = Rig("ds3882", overcurrent_detection=True)
    rig.chip.registers[0xF4] = 0x60
    rig.drive(500)
    assert rig.chip.registers[0xF4] == 0x61


def test_emi_settings_change_without_a_blink():
    rig = Rig("ds3882")
    rig.drive(500)
    rig.tune(spread_percent=3)
    rig.drive(500)
    assert rig.writes[-1] == (0xF6, 0x02)
    assert 0 not in rig.lights


@pytest.mark.parametrize(
    "keys",
    [
        {"strike_timeout_cycles": 131072},
        {"overdrive_percent": 30},
        {"overdrive_minutes": 22},
        {"overdrive_minutes": 11, "lamp_khz": 100},
        {"spread_percent": 3, "frequency_step_percent": 1},
        {"burst_dimming": False, "max_output": 30},
        {"lamps": [3]},
    ],
)
def test_refused(keys):
    with pytest.raises(InvalidValue):
        Rig("ds3882", **keys)


def test_a_lost_seeb_write_stops_the_write_that_it_protects():
    rig = Rig("ds3882", spread_percent=3)
    rig.bus.dropping = True
    with pytest.raises(Mismatch):
        rig.drive(500)
    assert all(register < 0xF0 for register, _ in rig.writes)


def test_an_unseen_reset_does_not_let_a_level_change_pass_the_limit():
    rig = Rig("ds3882", max_output=30)
    rig.drive(0)
    rig.chip.reset()
    rig.drive(5)
    assert max(rig.lights) <= 0.3


def test_a_lamp_that_is_not_fitted_stays_disabled_through_off_reset_and_restart():
    rig = Rig("ds3882", SimulatedDS3882(fitted=[1]))
    rig.chip.write(0xE3, 0x40)
    rig.drive(500, Power.OFF)
    rig.restart()
    rig.drive(500)
    assert rig.chip.strikes[2] == 1  # its own attempt at power-up
    rig.chip.reset()
    assert fault_words(rig.poll(500)) == []
    assert rig.chip.registers[0xE3] & 0x60 == 0x40


def test_both_lamps_are_used_if_none_was_enabled():
    rig = Rig("ds3882")
    rig.chip.write(0xE3, 0x60)
    rig.drive(500)
    assert rig.chip.lit_lamps == {1, 2}


def test_power_down_in_sleep_is_undone_even_by_a_new_process():
    rig = Rig("ds3882", power_down_in_sleep=True)
    rig.drive(500, Power.OFF)
    assert rig.chip.registers[0xF5] == 0x08
    rig.drive(500, Power.SLEEP)
    assert rig.chip.registers[0xF5] == 0x88
    rig.restart()
    rig.drive(500)
    assert (rig.chip.registers[0xF5], rig.chip.lit_lamps, rig.chip.eeprom_writes) == (
        0x08,
        {1, 2},
        0,
    )


def test_overdrive_tapers_and_is_only_for_cold_lamps():
    rig = Rig("ds3882", overdrive_percent=50, overdrive_minutes=2)
    seen = []
    while (due := rig.poll(500).due_in) is not None:
        seen.append((rig.chip.overdrive, due))
        rig.now += due
    assert seen == [(1.5, 30), (1.375, 30), (1.25, 30), (1.125, 30)]
    assert rig.chip.overdrive == 1
    for dark_s, overdrive in ((599, 1), (600, 1.5)):
        rig.drive(500, Power.OFF)
        rig.now += dark_s
        rig.drive(500)
        assert rig.chip.overdrive == overdrive
    rig.restart()
    rig.drive(500)
    assert rig.chip.overdrive == 1


def test_the_chips_timer_ends_an_overdrive_that_we_cannot():
    now = [0]
    rig = Rig("ds3882", SimulatedDS3882(clock=lambda: now[0]), overdrive_percent=100)
    rig.drive(500)
    assert rig.chip.overdrive == 2
    now[0] = 84
    assert rig.chip.overdrive == 1


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ("strike", "failed to strike"),
        ("overvoltage", "overvoltage"),
        ("out", "went out"),
        ("overcurrent", "overcurrent"),
    ],
)
@pytest.mark.parametrize("lamp", [1, 2])
def test_a_fault_is_remembered_and_only_clearing_strikes_again(lamp, how, words):
    rig = Rig("ds3882", overcurrent_detection=True)
    assert fault_words(rig.drive(500)) == []
    strikes = dict(rig.chip.strikes)
    rig.chip.break_lamp(lamp, how)
    rig.driver.dump()  # which reads the status, and must not swallow it
    rig.restart()
    for _ in range(3):
        assert fault_words(rig.poll(500)) == [f"lamp {lamp}: {words}"]
    assert rig.chip.strikes == strikes
    rig.chip.broken.clear()
    rig.controller.use(lambda driver: driver.clear_faults())
    assert fault_words(rig.drive(500)) == []
    assert rig.chip.strikes == strikes | {lamp: strikes[lamp] + 1}
    assert rig.chip.lit_lamps == {1, 2}


def test_switching_off_does_not_lose_a_fault():
    rig = Rig("ds3882")
    rig.drive(500)
    rig.chip.break_lamp(1)
    assert fault_words(rig.drive(500, Power.OFF)) == ["lamp 1: went out"]


@pytest.mark.parametrize("supply", ["low", "high"])
def test_supply_faults_last_as_long_as_their_cause(supply):
    rig = Rig("ds3882")
    rig.chip.supply = supply
    assert fault_words(rig.poll(500)) == [f"inverter supply too {supply}"]
    rig.chip.supply = "good"
    assert fault_words(rig.poll(500)) == []


def test_after_an_unseen_reset_the_current_does_not_rise_under_the_pins_duty():
    rig = Rig("ds3882", max_output=30)
    rig.drive(0)
    rig.chip.reset()  # now the BRIGHT pin gives 60%, at the lowest current
    rig.drive(3)
    rig.drive(10)
    assert 0 < max(rig.lights) <= 0.3
