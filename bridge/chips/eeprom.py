"""Tells a monitor's or a memory module's EEPROM from a chip that shares its addresses.

Our writes would land in such an EEPROM, and even read back correctly.
"""

from bridge.chips.registers import Access, Port, Register, Registers

ADDRESSES = range(0x50, 0x58)

_HEAD = range(8)
_TAIL = (0xE2, 0xE3, 0xF5, 0xF6)  # on a DS3882, reserved bits keep these from all being 0xFF
_EDID_HEADER = b"\x00\xff\xff\xff\xff\xff\xff\x00"
_SPD_MEMORY_TYPES = range(0x01, 0x16)  # byte 2: fast page mode to LPDDR5X
_SPD5_HUB = (b"\x51\x18", b"\x51\x08")  # DDR5 shows its hub's device type instead


def identify(port: Port) -> str | None:
    """Return the kind of EEPROM that answers on this port, or None. It only reads."""
    registers = Registers(port, (Register(at, "", Access.READ) for at in (*_HEAD, *_TAIL)))
    head = bytes(map(registers.read, _HEAD))
    # One damaged byte does not make it less of a monitor.
    damaged = [found for found, wanted in zip(head, _EDID_HEADER, strict=True) if found != wanted]
    if len(damaged) <= 1:
        return "a monitor's EDID"
    if head[:2] in _SPD5_HUB or (head[2] in _SPD_MEMORY_TYPES and len(set(head)) > 1):
        return "a memory module's SPD"
    if set(head) == {0xFF} and all(registers.read(at) == 0xFF for at in _TAIL):
        return "a blank EEPROM"
    return None
