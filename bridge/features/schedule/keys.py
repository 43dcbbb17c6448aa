"""The configuration keys of the schedule. Its other modules load only where one is set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from bridge.common import values
from bridge.common.errors import InvalidValue
from bridge.config.declaration import ConfigKey
from bridge.config.feature_keys import GeneralKeys, KeySet, SourceKeys


def _schedule(value: object) -> tuple[Any, ...]:
    if value in ({}, [], ()):
        return ()
    from bridge.features.schedule import points

    return points.parse(value)


def _location(value: object) -> tuple[float, ...]:
    from bridge.features.schedule.place import parse_location

    return parse_location(value)


_fade_time = values.duration(values.TimeUnit.SECONDS, 0, 3 * 3600)


@dataclass(frozen=True)
class ScheduleKeys(SourceKeys):
    """One backlight's schedule keys, which docs/schedule.md describes."""

    KEY = "schedule"

    schedule_fade_s: Annotated[float, ConfigKey(_fade_time, "schedule")] = 60
    # Of points.Point. An empty one opts out of the general schedule.
    schedule: Annotated[
        tuple[Any, ...] | None, ConfigKey(_schedule, "schedule", may_darken=True)
    ] = None
    general: tuple[Any, ...] = ()  # the general schedule, where that serves this backlight

    @property
    def points(self) -> tuple[Any, ...]:
        """The schedule that is in effect."""
        return self.schedule or self.general

    @property
    def in_use(self) -> bool:
        return bool(self.points)

    @property
    def sets_level(self) -> bool:
        # The general schedule's levels yield to another source, so they conflict with none.
        return any(point.percent is not None for point in self.schedule or ())

    @property
    def switches_off(self) -> bool:
        return any(point.switches_off for point in self.points)

    @property
    def names_the_sun(self) -> bool:
        """Whether the schedule needs a location."""
        return any(point.names_the_sun for point in self.points)

    def refuse_beside(self, other: SourceKeys) -> None:
        when = next(point.when for point in self.points if point.percent is not None)
        raise InvalidValue(
            f'schedule: "{when}": {other.KEY} sets the level, so a point must be on or off'
        )


@dataclass(frozen=True)
class GeneralScheduleKeys(GeneralKeys):
    """Where the sun is seen from, and the schedule of each backlight that has none."""

    location: Annotated[tuple[float, ...], ConfigKey(_location, "location")] = ()
    schedule: Annotated[tuple[Any, ...], ConfigKey(_schedule, "schedule", may_darken=True)] = ()

    def for_entry(self, entry: KeySet, follower: bool) -> KeySet:
        own = entry.of(ScheduleKeys)
        if own.schedule is None and not follower:
            return entry.replaced(replace(own, general=self.schedule))
        if not (own.schedule or self.schedule):  # there is nothing to opt out of
            return entry.replaced(replace(own, schedule=None))
        return entry

    def check_entry(self, entry: KeySet) -> None:
        if not entry.of(ScheduleKeys).names_the_sun:
            return
        from bridge.features.schedule import place

        if not place.located(self.location):
            zone = values.brief(place.zone_name() or "UTC")
            raise InvalidValue(
                f"schedule: it names the sun, and the time zone {zone} has no city; "
                'say where you are, as in `sudo backlight-bridge config location="52.5N 13.4E"`'
            )

    def for_copy(self, entries: Sequence[KeySet]) -> Self:
        if not any(entry.of(ScheduleKeys).names_the_sun for entry in entries):
            return self
        from bridge.features.schedule.place import located

        # The next boot may be in a time zone that has no city.
        return replace(self, location=located(self.location) or ())
