"""EEPROMs that must never be taken for a backlight's chip."""

from bridge.sim.custom import SimulatedCustom

CONTENTS = {
    "EDID": "00ffffffffffff00",
    "EDID ": "00ffffff7fffff00",
    "SPD": "8008080e0a614000",  # DDR2
    "SPD ": "92100b0203190009",  # DDR3
    "SPD  ": "23110c0284190008",  # DDR4
    "SPD   ": "5118000000000000",  # a DDR5 hub
    "blank": "ff" * 256,
}


def memory(content):
    chip = SimulatedCustom({"readable": True, "level": [(0xE2, 6, 0, 0)]})
    chip.registers.update(enumerate(bytes.fromhex(content)))
    return chip
