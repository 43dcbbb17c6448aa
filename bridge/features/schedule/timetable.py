"""Which of a schedule's points is due, and when the next comes. Nothing here has a side effect.

Times are local and naive, as on a wall clock. So an hour that the clocks repeat has its points
once, and a change of the zone is only a change of the clock.
"""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from bridge.features.schedule.place import Place
from bridge.features.schedule.points import Anchor, Point

# A weekly point must be found, and so must the weekly point that ends an off.
_DAYS_BACK = 8
_DAYS_AHEAD = 16
_LONGEST_OFF = timedelta(days=7)
_MINUTE = timedelta(minutes=1)


class Moment(NamedTuple):
    """A point on one day."""

    time: datetime
    point: Point
    day: date  # whose point it is; a sunset or an offset may reach into the next


class Standing(NamedTuple):
    """Where a schedule stands at some time."""

    level: Moment | None  # the latest that sets a level
    level_before: Moment | None  # the one before that, from which its fade starts
    switch: Moment | None  # the latest that switches off, or ends an off
    on: Moment | None  # the latest "on", unless an off has come since
    latest: Moment | None
    upcoming: Moment | None
    next_lit: Moment | None  # the next that ends an off


def _sun_time(point: Point, day: date, place: Place) -> datetime | None:
    from bridge.features.schedule import sun  # astral is loaded only for a schedule that needs it

    rising = point.when.anchor is Anchor.SUNRISE
    event = sun.event(day, place.location, place.zone, rising=rising) if place.location else None
    if not event or (event.in_polar_night and point.switches_off and not rising):
        return None
    return (event.time + _MINUTE / 2).replace(second=0, microsecond=0)


def _exists(local: datetime, zone: tzinfo) -> bool:
    there_and_back = local.replace(tzinfo=zone).astimezone(UTC).astimezone(zone)
    return there_and_back.replace(tzinfo=None) == local


def _time_on(day: date, point: Point, place: Place) -> datetime | None:
    when = point.when
    if day.weekday() not in when.days:
        return None
    offset = timedelta(seconds=when.offset_s)
    if when.anchor is Anchor.MIDNIGHT:
        return datetime.combine(day, time()) + offset
    event = _sun_time(point, day, place)
    if not event:
        return None
    return (event.astimezone(UTC) + offset).astimezone(place.zone).replace(tzinfo=None)


def _after_any_jump(local: datetime, zone: tzinfo) -> datetime:
    while not _exists(local, zone):
        local = local.replace(second=0) + _MINUTE
    return local


def _without_endless_offs(moments: Sequence[Moment]) -> list[Moment]:
    """Drop each off whose end will not come.

    An off that waits for a sunset must not darken the whole polar day.
    """
    kept = []
    next_end = datetime.max
    for moment in reversed(moments):
        if moment.point.ends_an_off:
            next_end = moment.time
        if not moment.point.switches_off or next_end - moment.time <= _LONGEST_OFF:
            kept.append(moment)
    return kept[::-1]


def _order(moment: Moment) -> tuple[datetime, bool, bool]:
    """Return a sort key: by time, then an off before other points, then sunrise before sunset."""
    point = moment.point
    return moment.time, not point.switches_off, point.when.anchor is Anchor.SUNSET


def moments_around(today: date, schedule: tuple[Point, ...], place: Place) -> tuple[Moment, ...]:
    """Return the points of the last week and the next two, in order."""
    moments = []
    for days in range(-_DAYS_BACK, _DAYS_AHEAD + 1):
        day = today + timedelta(days)
        for point in schedule:
            local = _time_on(day, point, place)
            if local:
                moments.append(Moment(local, point, day))
    kept = _without_endless_offs(sorted(moments, key=_order))
    return tuple(moment._replace(time=_after_any_jump(moment.time, place.zone)) for moment in kept)


def standing(schedule: tuple[Point, ...], place: Place, now: datetime) -> Standing:
    """Return where the schedule stands at this local time."""
    moments = moments_around(now.date(), schedule, place)
    past = [moment for moment in reversed(moments) if moment.time <= now]  # the latest first
    future = moments[len(past) :]
    levels = (moment for moment in past if moment.point.percent is not None)
    switches = (moment for moment in past if moment.point.switches_off or moment.point.ends_an_off)
    on_or_off = next((moment for moment in past if moment.point.percent is None), None)
    return Standing(
        level=next(levels, None),
        level_before=next(levels, None),
        switch=next(switches, None),
        on=on_or_off if on_or_off and not on_or_off.point.switches_off else None,
        latest=next(iter(past), None),
        upcoming=next(iter(future), None),
        next_lit=next((moment for moment in future if moment.point.ends_an_off), None),
    )
