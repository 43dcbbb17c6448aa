"""Chip drivers: registers, their order and their limits. They import no D-Bus, udev or asyncio."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from bridge.chips import catalogue
from bridge.chips.catalogue import USERS, Chip
from bridge.chips.custom import Custom
from bridge.chips.driver import DeviceKind, Driver
from bridge.chips.ds3882 import DS3882
from bridge.chips.isl6884 import ISL6884
from bridge.chips.isl97671 import ISL97671
from bridge.chips.lt1786f import LT1786F
from bridge.common import values
from bridge.common.errors import InvalidValue

DRIVERS: dict[str, type[Driver]] = {
    driver.NAME: driver for driver in (ISL6884, ISL97671, DS3882, LT1786F, Custom)
}
_REGISTERED: dict[str, Callable[[], type[DeviceKind]]] = {}


def register_device(name: str, load: Callable[[], type[DeviceKind]]) -> None:
    """Add a kind of device that is no chip. `load` is called only where the name is used."""
    _REGISTERED[name] = cache(load)


def driver_for(name: str) -> type[DeviceKind]:
    """Return a device's driver. `Custom` serves every chip that has none of its own."""
    if name in _REGISTERED:
        return _REGISTERED[name]()
    return DRIVERS.get(name, Custom)


def _built_in_names() -> list[str]:
    return [*DRIVERS, *_REGISTERED]


def _built_in(name: str) -> Chip:
    driver = driver_for(name)
    return Chip(name, driver, driver.TITLE, driver.ADDRESSES, max_output=driver.DEFAULT_MAX_OUTPUT)


def chip_names(folders: Sequence[Path] = USERS) -> list[str]:
    """List the names that `chip` takes, without reading any file."""
    return list(dict.fromkeys((*_built_in_names(), *catalogue.files(folders))))


def every_chip(folders: Sequence[Path] = USERS) -> tuple[list[Chip], list[str]]:
    """Return every chip that can be named, and the mistakes in any file."""
    found = [_built_in(name) for name in _built_in_names()]
    problems = []
    for name, path in catalogue.files(folders).items():
        try:
            if name in _built_in_names():
                raise InvalidValue(f'{path}: "{name}" is built in; rename the file')
            found.append(catalogue.load(name, path))
        except InvalidValue as error:
            problems.append(str(error))
    return found, problems


def find_chip(value: object, folders: Sequence[Path] = USERS) -> Chip:
    """Return the chip of this name or part number, in any case, or raise InvalidValue."""
    word = values.text(value).lower()
    for name, driver in DRIVERS.items():
        if re.fullmatch(driver.PART_NUMBER, word):
            return _built_in(name)
    if word in _built_in_names():
        return _built_in(word)
    path = catalogue.files(folders).get(word)
    if path:
        return catalogue.load(word, path)
    chips, _ = every_chip(folders)
    for chip in chips:
        # A package's code follows the number, and begins with no further digit.
        if any(re.match(rf"{re.escape(part.lower())}(?![0-9])", word) for part in chip.parts):
            return chip
    cure = values.suggestion(word, chip_names(folders))
    raise InvalidValue(f"{values.brief(value)} is not known; {cure}")


def chip_name(value: object) -> str:
    """Return our name for a chip, given its name or its part number."""
    return find_chip(value).name
