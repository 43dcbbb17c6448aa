"""Refuses an edit that is valid in a file, but is unlikely to mean what its author thinks."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from bridge.chips import find_chip
from bridge.common import values
from bridge.common.errors import InvalidValue
from bridge.config import fractions
from bridge.config.settings import KEYS, PARSERS, chip_address

Table = Mapping[str, object]


def refuse_fractions(typed: Table) -> None:
    """Raise InvalidValue if one of these keys has a percentage such as 0.8."""
    for doubt in fractions.doubts(typed, KEYS):
        raise InvalidValue(doubt)


def _address_meant(entry: Table, folders: Sequence[Path]) -> int | None:
    """Return the address that an entry's key `address` stands for, if it stands for one."""
    try:
        chip = find_chip(entry.get("chip"), folders)
        force = values.boolean(entry.get("force", False))
        return chip_address(chip, PARSERS["address"](entry.get("address")), force)
    except InvalidValue:
        return None


def refuse_other_address(before: Table, after: Table, folders: Sequence[Path]) -> None:
    """Raise InvalidValue if an edit moves an entry between an address byte and its address.

    A datasheet's 0x58 means 0x2c, but with `force` or as `custom` it means the device at 0x58.
    """
    meant_now = _address_meant(after, folders)
    kept_its_address = before.get("address") == after.get("address")
    otherwise = before if kept_its_address else {**after, "force": False}
    meant_otherwise = _address_meant(otherwise, folders)
    if not meant_now or not meant_otherwise or meant_now == meant_otherwise:
        return
    raise InvalidValue(
        f"address: this would send everything to {meant_now:#04x}, in place of "
        f"{meant_otherwise:#04x}; repeat the command with the chip's 7-bit address, "
        f"as in address={min(meant_now, meant_otherwise):#04x}"
    )
