"""When the sun rises and sets.

astral's own `sunrise` and `sunset` raise, as they do in polar night, on a day when the event
crosses 00:00 UTC. So this searches astral's elevation of the sun, between noon and midnight.
"""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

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


@lru_cache(maxsize=64)  # several points may count from one event
def crossing(day: date, location: Location, zone: tzinfo, *, rising: bool) -> datetime | None:
    """Return the sunrise before this day's noon, or the sunset after it, if there is one."""
    observer = Observer(*location)

    def is_up(moment: datetime) -> bool:
        return sun.elevation(observer, moment, with_refraction=False) > _HORIZON

    up = _solar_noon(day, observer, zone)
    down = up - _HALF_A_DAY if rising else up + _HALF_A_DAY
    if is_up(down) or not is_up(up):  # polar day or night
        return None
    while abs(up - down) > _PRECISION:
        between = down + (up - down) / 2
        if is_up(between):
            up = between
        else:
            down = between
    return up
