"""Guesses which device an entry with a mistake was meant for. Its limits may protect a lamp."""

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bridge.chips import find_chip
from bridge.common.errors import InvalidValue
from bridge.config.settings import PARSERS, bus_name, chip_address, is_simulated

_CHIP_KEY = re.compile(r"\bchip\b[^\w\n]*([\w+-]*)", re.ASCII | re.IGNORECASE)
_MOST_CHIPS = 256


class Rejected(NamedTuple):
    """An entry with a mistake. Its chip and its address are None where they cannot be told."""

    name: str
    chip: str | None
    address: int | None
    simulated: bool

    def may_mean(self, chip: str, address: int) -> bool:
        """Whether this rejected entry could be meant for this real device."""
        if self.simulated or self.chip not in (None, chip):
            return False
        return self.address is None or address in (self.address, self.address >> 1)


def _chip_name(value: object, chip_folders: Sequence[Path]) -> str | None:
    try:
        return find_chip(value, chip_folders).name
    except InvalidValue:
        return None


def _address(table: dict[str, object], chip: str | None, folders: Sequence[Path]) -> int | None:
    try:
        given: int = PARSERS["address"](table.get("address"))
        return chip_address(find_chip(chip, folders), given, force=False) if chip else given
    except InvalidValue:
        return None


def of(name: str, table: object, chip_folders: Sequence[Path]) -> Rejected:
    """Return what can be told of an entry that does not parse."""
    keys = table if isinstance(table, dict) else {}
    chip = "monitor" if "edid" in keys else _chip_name(keys.get("chip"), chip_folders)
    simulated = False
    with contextlib.suppress(InvalidValue):
        simulated = is_simulated(bus_name(keys.get("bus")))
    return Rejected(name, chip, _address(keys, chip, chip_folders), simulated)


def chips_named_in(data: bytes, chip_folders: Sequence[Path]) -> tuple[str | None, ...]:
    """Return the chip of each entry in a file that may not even be TOML, or None if misspelt."""
    text = data.replace(b"\0", b"").decode("ascii", "ignore")  # what is left of any encoding
    words = Counter(_CHIP_KEY.findall(re.sub(r"#[^\r\n]*", "", text)))
    chips: list[str | None] = []
    for word, count in words.most_common(_MOST_CHIPS):
        chips += [_chip_name(word, chip_folders)] * count
    return tuple(chips)
