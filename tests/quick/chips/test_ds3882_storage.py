import pytest

from bridge.chips.driver import Power
from bridge.common.errors import InvalidValue
from tests.support import ask
from tests.support.fake_time import World
from tests.support.rig import Rig, settings_for


@pytest.fixture
def rig():
    rig = Rig("ds3882", auto_retry=False, overdrive_percent=25, power_down_in_sleep=True)
    rig.drive(500)
    return rig


def test_a_commit_skips_what_the_eeprom_is_known_to_hold_and_stores_nothing_as_on(rig):
    plan = rig.driver.storage.plan()
    assert plan == {0xF4: 0x20, 0xF7: 0x11}
    rig.drive(500, Power.SLEEP)
    plan = rig.driver.storage.plan()
    assert plan == {0xF4: 0x20, 0xF7: 0x10}
    rig.driver.storage.commit(plan)
    assert (rig.chip.eeprom_writes, rig.chip.violations) == (2, [])
    assert rig.chip.registers[0xE3] & 0x80
    rig.chip.reset()
    assert rig.chip.registers[0xF4] == 0x20


def test_once_seeb_was_found_set_nothing_is_skipped(rig):
    rig.restart()
    rig.drive(500)
    assert list(rig.driver.storage.plan()) == list(range(0xF0, 0xF8))


def test_only_the_plan_that_was_shown_is_written(rig):
    with pytest.raises(InvalidValue, match="changed"):
        rig.driver.storage.commit({0xF5: 0x80})
    assert rig.chip.eeprom_writes == 0


@pytest.mark.parametrize("failing", range(10))
def test_seeb_is_closed_wherever_a_commit_fails(rig, failing, monkeypatch):
    storage, select, count = rig.driver.storage, rig.bus.select, iter(range(1000))
    plan = storage.plan()

    def flaky(address):
        if next(count) - 8 in (failing, failing + 1):  # the plan's 8 reads come first
            raise OSError(5, "Input/output error")
        return select(address)

    monkeypatch.setattr(rig.bus, "select", flaky)
    with pytest.raises(OSError, match="Input/output"):
        storage.commit(plan)
    assert rig.chip.registers[0xE3] & 0x80


def test_user_bytes_are_stored_and_protected_again(rig):
    rig.driver.storage.write_user(b"SN-00042")
    assert (rig.chip.eeprom_writes, rig.chip.violations) == (8, [])
    assert rig.chip.registers[0xF5] == rig.chip.eeprom[0xF5] == 0x08
    rig.chip.reset()
    assert rig.driver.storage.read_user() == b"SN-00042"


def test_1000_fades_and_100_restarts_write_no_eeprom():
    settings = settings_for("ds3882", auto_retry=False, spread_percent=3, overdrive_percent=25)
    world = World(settings, poll_s=5)
    chip = world.chips["panel"]
    for restart in range(100):
        for fade in range(10):
            ask.set_level(world["panel"], (restart * 37 + fade * 411) % 1001, 120)
            world.loop.advance(0.2)
        world.place()
        if restart % 2:
            chip.reset()
        world.place(settings)
        world.loop.advance()
    assert (chip.eeprom_writes, chip.violations, chip.registers[0xF4]) == (0, [], 0x20)
