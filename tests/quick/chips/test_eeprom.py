import pytest

from bridge.common.errors import ChipError, InvalidValue
from tests.support.eeproms import CONTENTS, memory
from tests.support.rig import Rig, settings_for


@pytest.mark.parametrize("kind", CONTENTS)
@pytest.mark.parametrize(
    "keys", [{"chip": "ds3882"}, {"chip": "custom", "address": 0x57, "level": 0, "readable": True}]
)
def test_an_eeprom_is_never_written(kind, keys):
    rig = Rig(simulated=memory(CONTENTS[kind]), **keys)
    with pytest.raises(ChipError, match=f"{kind.strip()}.*force"):
        rig.drive(500)
    assert rig.writes == []


def test_a_dangerous_bus_is_not_even_read():
    rig = Rig("ds3882", hazard="the PC's host SMBus")
    with pytest.raises(ChipError, match="host SMBus"):
        rig.drive(500)
    assert rig.transfers == []


def test_force_overrides_both():
    rig = Rig("ds3882", memory(CONTENTS["EDID"]), hazard="a DDC bus", force=True)
    rig.drive(1000)
    assert (0xE2, 0x7F) in rig.writes


def test_what_answers_after_a_silence_is_looked_at_again():
    rig = Rig("ds3882")
    rig.drive(500)
    rig.bus.chips.clear()
    with pytest.raises(OSError, match="No such device"):
        rig.drive(600)
    rig.bus.chips[0x50] = memory(CONTENTS["EDID"])
    with pytest.raises(ChipError, match="EDID"):
        rig.drive(600)
    assert rig.writes == []


def test_a_write_only_chip_at_an_eeproms_address_needs_force():
    with pytest.raises(InvalidValue, match="force"):
        settings_for("custom", address=0x50, level=0)
