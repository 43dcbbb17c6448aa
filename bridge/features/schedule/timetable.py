"""Which of a schedule's points is due, and when the next comes. Nothing here has a side effect.

Times are local and naive, as on a wall clock. So an hour that the clocks repeat has its points
once, and a change of the zone is only a change of the clock.
"""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from bridge.features.schedule.place import Place
from bridge.features.schedule.points import Anchor, Point, When

# A weekly point must be found, and so must the weekly point that ends an off.
_DAYS_BACK = 8
_DAYS_AHEAD = 16
_LONGEST_OFF = timedelta(days=7)
_MINUTE = timedelta(minutes=1)


class Moment(NamedTuple):
    """A point on one day."""

    time: datetime
    point: Point


class Standing(NamedTuple):
    """Where a schedule stands at some time."""

    level: Moment | None  # the latest that sets a level
    switch: Moment | None  # the latest that switches off, or ends an off
    on: Moment | None  # the latest "on", unless an off has come since
    latest: Moment | None
    upcoming: Moment | None


def _sun_time(anchor: Anchor, day: date, place: Place) -> datetime | None:
    from bridge.features.schedule import sun  # astral is loaded only for a schedule that needs it

    if not place.location:
        return None
    exact = sun.crossing(day, place.location, place.zone, rising=anchor is Anchor.SUNRISE)
    if not exact:
        return None
    return (exact + _MINUTE / 2).replace(second=0, microsecond=0)


def _exists(local: datetime, zone: tzinfo) -> bool:
    there_and_back = local.replace(tzinfo=zone).astimezone(UTC).astimezone(zone)
    return there_and_back.replace(tzinfo=None) == local


def _time_on(day: date, when: When, place: Place) -> datetime | None:
    if day.weekday() not in when.days:
        return None
    offset = timedelta(seconds=when.offset_s)
    if when.anchor is Anchor.MIDNIGHT:
        return datetime.combine(day, time()) + offset
    event = _sun_time(when.anchor, day, place)
    if not event:
        return None
    return (event.astimezone(UTC) + offset).astimezone(place.zone).replace(tzinfo=None)


def _after_any_jump(local: datetime, zone: tzinfo) -> datetime:
    while not _exists(local, zone):
        local = local.replace(second=0) + _MINUTE
    return local


def _without_endless_offs(moments: Sequence[Moment]) -> list[Moment]:
    """Drop each off whose end will not come.

    An off that waits for a sunrise must not darken the whole polar night.
    """
    kept = []
    next_end = datetime.max
    for moment in reversed(moments):
        if moment.point.ends_an_off:
            next_end = moment.time
        if not moment.point.switches_off or next_end - moment.time <= _LONGEST_OFF:
            kept.append(moment)
    return kept[::-1]


@lru_cache(maxsize=32)
def moments_around(today: date, schedule: tuple[Point, ...], place: Place) -> tuple[Moment, ...]:
    """Return the points of the last week and the next two, in order."""
    moments = []
    for days in range(-_DAYS_BACK, _DAYS_AHEAD + 1):
        for point in schedule:
            local = _time_on(today + timedelta(days), point.when, place)
            if local:
                moments.append(Moment(local, point))
    # Where the sun meets the clock in one minute, the light wins.
    moments.sort(key=lambda moment: (moment.time, not moment.point.switches_off))
    kept = _without_endless_offs(moments)
    return tuple(Moment(_after_any_jump(local, place.zone), point) for local, point in kept)


def standing(schedule: tuple[Point, ...], place: Place, now: datetime) -> Standing:
    """Return where the schedule stands at this local time."""
    level = switch = on = latest = None
    for moment in moments_around(now.date(), schedule, place):
        if moment.time > now:
            return Standing(level, switch, on, latest, moment)
        latest = moment
        point = moment.point
        if point.percent is not None:
            level = moment
        else:
            on = None if point.switches_off else moment
        if point.switches_off or point.ends_an_off:
            switch = moment
    return Standing(level, switch, on, latest, None)
