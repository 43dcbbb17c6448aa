"""Chip drivers. They know registers, and nothing of D-Bus, udev or asyncio."""

import re

from bridge import values
from bridge.chips.custom import Custom
from bridge.chips.driver import Driver
from bridge.chips.ds3882 import DS3882
from bridge.chips.isl6884 import ISL6884
from bridge.chips.isl97671 import ISL97671
from bridge.chips.lt1786f import LT1786F
from bridge.errors import InvalidValue

DRIVERS: dict[str, type[Driver]] = {
    driver.NAME: driver for driver in (ISL6884, ISL97671, DS3882, LT1786F, Custom)
}


def chip_name(value: object) -> str:
    """Our name for a chip given by its name or its part number, in any case."""
    word = values.text(value).lower()
    for name, driver in DRIVERS.items():
        if re.fullmatch(driver.PART_NUMBER, word):
            return name
    raise InvalidValue(f"{values.brief(value)} is not known; {values.suggestion(word, DRIVERS)}")
