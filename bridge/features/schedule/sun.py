"""When the sun rises and sets.

astral's own `sunrise` and `sunset` raise, as they do in polar night, on a day when the event
crosses 00:00 UTC. So this searches astral's elevation of the sun, between noon and midnight.
"""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from astral import Observer, sun

from bridge.features.schedule.place import Location

_HORIZON = -0.833  # degrees of the sun's centre, when its upper edge is seen through the air
_HALF_A_DAY = timedelta(hours=12)
_PRECISION = timedelta(seconds=5)


def _solar_noon(day: date, observer: Observer, zone: tzinfo) -> datetime:
    """Return the solar noon nearest to the clock's. Near the date line, its UTC date differs."""
    by_the_clock = datetime.combine(day, time(12), zone)
    noons = [sun.noon(observer, day + timedelta(days), UTC) for days in (-1, 0, 1)]
    return min(noons, key=lambda noon: abs(noon - by_the_clock))


def _is_up(observer: Observer, moment: datetime) -> bool:
    return sun.elevation(observer, moment, with_refraction=False) > _HORIZON


def crossing(day: date, location: Location, zone: tzinfo, *, rising: bool) -> datetime | None:
    """Return the sunrise before this day's noon, or the sunset after it, if there is one."""
    observer = Observer(*location)
    up = _solar_noon(day, observer, zone)
    down = up - _HALF_A_DAY if rising else up + _HALF_A_DAY
    if _is_up(observer, down) or not _is_up(observer, up):  # polar day or night
        return None
    while abs(up - down) > _PRECISION:
        between = down + (up - down) / 2
        if _is_up(observer, between):
            up = between
        else:
            down = between
    return up


class Event(NamedTuple):
    """A day's sunrise or sunset."""

    time: datetime
    in_polar_night: bool = False


@lru_cache(maxsize=64)  # several points and schedules may count from one event
def event(day: date, location: Location, zone: tzinfo, *, rising: bool) -> Event | None:
    """Like `crossing`, but every day has a sunrise.

    In polar night both events are at solar noon. In polar day the sun rises at solar midnight.
    """
    exact = crossing(day, location, zone, rising=rising)
    if exact:
        return Event(exact)
    observer = Observer(*location)
    noon = _solar_noon(day, observer, zone)
    if not _is_up(observer, noon):
        return Event(noon, in_polar_night=True)
    return Event(noon - _HALF_A_DAY) if rising else None
