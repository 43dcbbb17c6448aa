"""Where the machine is: its time zone, that zone's city, and the key `location`."""

import contextlib
import io
import os
import re
import time
import zoneinfo
from datetime import datetime, timedelta, tzinfo
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from bridge.common import values
from bridge.common.errors import InvalidValue

_LOCALTIME = Path("/etc/localtime")
_MOST_LINKS = 40
_FARTHEST_NOON_H = 4  # from the clock's noon; no country keeps a clock that is further off
_DEGREES = r"([-+]?[0-9]{1,3}(?:[.,][0-9]{1,18})?) ?°? ?"
_PAIR = re.compile(rf"{_DEGREES}([ns]?)(?:(?<=[ns])|[,;/ ]) ?[,;/]? ?{_DEGREES}([ew]?)")


class Location(NamedTuple):
    """A latitude and a longitude, in degrees. South and west are negative."""

    latitude: float
    longitude: float


class Place(NamedTuple):
    """A time zone and a location. Without a location, points that name the sun are left out."""

    zone: tzinfo
    location: Location | None
    given: Location | None = None  # the key `location`, even where it is not believed

    @property
    def note(self) -> str:
        """What the user should know of the location that is used, if anything."""
        if self.given in (None, self.location):
            return ""
        return (
            "location is too far from the time zone, so that zone's city is used; west is negative"
        )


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


def _zone_setting() -> str:
    """Return the time zone setting that libc uses: a zone's name, a rule, or a file's path."""
    return os.environ.get("TZ", str(_LOCALTIME)).removeprefix(":")


def _linked_name(path: str) -> str:
    """Return the first zone in a chain of links. That names the city that was chosen."""
    with contextlib.suppress(OSError):
        for _ in range(_MOST_LINKS):
            if "zoneinfo/" in path:
                return re.sub(r".*zoneinfo/(posix/|right/)?", "", path)
            path = os.path.join(os.path.dirname(path), os.readlink(path))
    return ""


def _name_of_copy(path: Path) -> str:
    """Return the name in /etc/timezone, unless this file has another zone's rules."""
    with contextlib.suppress(OSError, ValueError):
        name = _LOCALTIME.with_name("timezone").read_text().strip()
        originals = [Path(folder, name) for folder in zoneinfo.TZPATH]
        if any(file.is_file() and file.read_bytes() == path.read_bytes() for file in originals):
            return name
    return ""


def zone_name() -> str:
    """Return the time zone's name as it is now, such as Europe/Oslo, or "" if it has none."""
    setting = _zone_setting()
    if not setting.startswith("/"):
        return setting
    return _linked_name(setting) or _name_of_copy(Path(setting))


@lru_cache(maxsize=2)  # so that an unchanged file gives the same object
def _zone_in(content: bytes) -> tzinfo:
    return zoneinfo.ZoneInfo.from_file(io.BytesIO(content))


def local_zone() -> tzinfo:
    """Return the time zone as it is now. A rule that tzdata does not list gives today's offset."""
    setting = _zone_setting()
    try:
        if setting.startswith("/"):
            return _zone_in(Path(setting).read_bytes())
        return zoneinfo.ZoneInfo(setting)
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


def _present_name(old_name: str) -> str:
    """Return the zone that an old name such as Asia/Calcutta is a link to, if that is its city.

    A zone that serves several countries may be far away, as Iceland's is in Abidjan.
    """
    links = {row[2]: row[1] for row in _rows("tzdata.zi") if row[0] == "L"}
    zone = links.get(old_name, "")
    is_shared = any(row[2] == zone and "," in row[0] for row in _rows("zone1970.tab"))
    same_city = zone.rpartition("/")[2] == old_name.rpartition("/")[2]
    return zone if same_city or not is_shared else ""


@cache
def city_of(zone: str) -> Location | None:
    """Return where a time zone's city is, if it has one."""
    cities = {row[2]: row[1] for row in _rows("zone.tab")}
    if zone not in cities:
        zone = _present_name(zone)
    if zone not in cities:
        return None
    latitude, longitude = re.findall(r"[-+][0-9]+", cities[zone])
    return Location(_angle(latitude, 2), _angle(longitude, 3))


def located(location: tuple[float, ...]) -> Location | None:
    """Return the key `location`, or without it the time zone's city."""
    return Location(*location) if location else city_of(zone_name())


def _fits(location: Location, zone: tzinfo) -> bool:
    """Whether a location's solar noon is close enough to 12:00 in this zone to be plausible."""
    offset = datetime.now(zone).utcoffset() or timedelta()
    hours = offset / timedelta(hours=1) - location.longitude / 15
    return abs((hours + 12) % 24 - 12) <= _FARTHEST_NOON_H


def here(location: tuple[float, ...]) -> Place:
    """Return the machine's place as it is now, given the key `location`.

    A location that does not fit the clock is mistyped, or the machine has travelled.
    """
    zone = local_zone()
    given = Location(*location) if location else None
    if given and _fits(given, zone):
        return Place(zone, given, given)
    return Place(zone, located(()) or given, given)
