"""Where the machine is: its time zone, that zone's city, and the key `location`."""

import contextlib
import os
import re
import time
import zoneinfo
from datetime import datetime, tzinfo
from functools import cache
from pathlib import Path
from typing import NamedTuple

from bridge.common import values
from bridge.common.errors import InvalidValue

_LOCALTIME = Path("/etc/localtime")
_DEGREES = r"([-+]?[0-9]{1,3}(?:[.,][0-9]{1,18})?) ?°? ?"
_PAIR = re.compile(rf"{_DEGREES}([ns]?)(?:(?<=[ns])|[,;/ ]) ?[,;/]? ?{_DEGREES}([ew]?)")


class Location(NamedTuple):
    """In degrees. South and west are negative."""

    latitude: float
    longitude: float


class Place(NamedTuple):
    """Without a location, the points that name the sun are left out."""

    zone: tzinfo
    location: Location | None


def _signed(number: str, direction: str) -> float:
    degrees = float(number.replace(",", "."))
    return -abs(degrees) if direction in ("s", "w") else degrees


def _degrees(what: str, value: object, limit: int) -> float:
    try:
        return values.number(-limit, limit)(value)
    except InvalidValue:
        raise InvalidValue(f"its {what} is not a number from {-limit} to {limit}") from None


def parse_location(value: object) -> Location:
    """Parse [52.5, 13.4], "52.5, 13.4" or "52.5N 13.4E". An error is public, so omits it."""
    pair = value
    if isinstance(value, str):
        words = " ".join(values.words_of(value).replace("\u2212", "-").split())
        found = _PAIR.fullmatch(words)
        # "52,5" is more likely to be half a location than 52 north, 5 east.
        if found and not re.fullmatch(r"[-+]?[0-9]+,[0-9]+", words):
            pair = [_signed(found[1], found[2]), _signed(found[3], found[4])]
    if not isinstance(pair, list) or len(pair) != 2:
        raise InvalidValue("is not a latitude and a longitude; write it as [52.5, 13.4]")
    return Location(_degrees("latitude", pair[0], 90), _degrees("longitude", pair[1], 180))


def zone_name() -> str:
    """Return the time zone's name as it is now, such as Europe/Oslo, or "" if it has none."""
    setting = os.environ.get("TZ", str(_LOCALTIME)).removeprefix(":")
    if not setting.startswith("/"):
        return setting
    with contextlib.suppress(OSError):
        # The first link names the city that was chosen; it may lead on to another with its rules.
        target = setting if "zoneinfo/" in setting else os.readlink(setting)
        return re.sub(r".*zoneinfo/(posix/|right/)?", "", target)
    with contextlib.suppress(OSError, ValueError):
        return _LOCALTIME.with_name("timezone").read_text().strip()
    return ""


def local_zone() -> tzinfo:
    """Return the time zone as it is now. One that tzdata does not list is today's offset."""
    try:
        return zoneinfo.ZoneInfo(zone_name())
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        time.tzset()
        offset = datetime.now().astimezone().tzinfo
        assert offset
        return offset


def _rows(file_name: str) -> list[list[str]]:
    for folder in zoneinfo.TZPATH:
        with contextlib.suppress(OSError):
            lines = Path(folder, file_name).read_text(errors="replace").splitlines()
            return [line.split() for line in lines if line.strip() and not line.startswith("#")]
    return []


def _angle(text: str, degree_digits: int) -> float:
    """Parse ISO 6709: a sign, degrees, minutes and perhaps seconds."""
    degrees = int(text[1 : 1 + degree_digits])
    rest = text[1 + degree_digits :]
    angle = round(degrees + int(rest[:2]) / 60 + int(rest[2:] or 0) / 3600, 4)
    return -angle if text.startswith("-") else angle


@cache
def city_of(zone: str) -> Location | None:
    """Return where a time zone's city is, if it has one."""
    cities = {row[2]: row[1] for row in _rows("zone.tab")}
    if zone not in cities:  # an old name, such as Asia/Calcutta, is a link
        links = {row[2]: row[1] for row in _rows("tzdata.zi") if row[0] == "L"}
        zone = links.get(zone, zone)
    if zone not in cities:
        return None
    latitude, longitude = re.findall(r"[-+][0-9]+", cities[zone])
    return Location(_angle(latitude, 2), _angle(longitude, 3))


def located(location: tuple[float, ...]) -> Location | None:
    """Return the key `location`, or without it the time zone's city."""
    return Location(*location) if location else city_of(zone_name())


def here(location: tuple[float, ...]) -> Place:
    """Return the machine's place as it is now, given the key `location`."""
    return Place(local_zone(), located(location))
