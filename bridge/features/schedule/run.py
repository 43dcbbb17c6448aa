"""One backlight's way through its schedule.

`timetable.standing` says, from the clock alone, which level and which switch are in force. A run
remembers the two that it has applied. One that is in force is applied when it is *news*:

- never if it is the same point of the same day, whatever an edit or a new place has done;
- after an edit, if another point is in force, or this one has another value;
- and otherwise if it is later than everything that has been applied.

So a start, a wake and a change of the clock or the zone need no rules of their own.
"""

from datetime import datetime, timedelta

from bridge.common import levels
from bridge.features.schedule import progress
from bridge.features.schedule.keys import ScheduleKeys
from bridge.features.schedule.place import Place
from bridge.features.schedule.progress import ScheduleProgress, signature_of
from bridge.features.schedule.timetable import Moment, Standing, standing
from bridge.light.backlight import Backlight
from bridge.light.request import Author, Request, SetLevel, SetPower

# A clock that is set back by more was wrong, or is in another zone.
_LONGEST_SET_BACK = timedelta(hours=3)
_MILLION = 1_000_000


def cause_of(moment: Moment) -> str:
    """Name a point for the history."""
    return f"the schedule's {moment.point.when}"


def _point_signature(moment: Moment) -> int:
    return signature_of(f"{moment.point.when} {moment.point.outcome}")


def _moment_signature(moment: Moment) -> int:
    return signature_of(f"{moment.day} {_point_signature(moment)}")


class Run:
    """Applies one backlight's schedule, and tracks how far that has come."""

    def __init__(self, backlight: Backlight) -> None:
        self.backlight = backlight
        self.settings = backlight.settings  # as of the last look
        self.progress = progress.load(backlight.saved_state, backlight.settings.restore)
        self.resumed = False  # its level is wanted again, whatever has been set since
        self.stands: Standing | None = None
        self._started = False
        self._was_powered = backlight.powered
        self._stands_for: object = None
        self._signature = 0

    @property
    def keys(self) -> ScheduleKeys:
        return self.backlight.settings.features.of(ScheduleKeys)

    @property
    def waits_to_go_off(self) -> bool:
        return bool(self.progress.off) and self._was_powered

    @property
    def holds_off(self) -> bool:
        """Whether the light is switched off, and the schedule will switch it on again."""
        return bool(self.progress.off) and not self._was_powered

    def save(self, new: ScheduleProgress) -> None:
        """Set the progress, and store it in the backlight's saved state."""
        self.progress = new
        progress.store(self.backlight.saved_state, new, self.backlight.settings.restore)

    def look(self, place: Place, now: datetime) -> Standing:
        """Return the points that are in force and next.

        The result is cached until a point or midnight.
        """
        now = max(now, self._reached(now))  # a clock that goes back a little undoes nothing
        points = self.keys.points
        stands = self.stands
        conditions = points, place, now.date()
        if stands and self._stands_for == conditions:
            has_moved_on = stands.upcoming and now >= stands.upcoming.time
            has_gone_back = stands.latest and now < stands.latest.time
            if not (has_moved_on or has_gone_back):
                return stands
        self.stands = standing(points, place, now)
        self._stands_for = conditions
        location = place.given if self.keys.names_the_sun else None
        self._signature = signature_of(f"{points} {location}")
        return self.stands

    def has_news(self, stands: Standing, now: datetime) -> bool:
        """Whether `catch_up` would apply a point."""
        return bool(self._new_level(stands, now) or self._new_switch(stands, now))

    def catch_up(self, stands: Standing, now: datetime) -> None:
        """Apply the level and the on or off that are in force, unless they have been applied."""
        was_edited = self._started and self._is_edited
        level = self._new_level(stands, now)
        switch = self._new_switch(stands, now)
        missed_on = switch and stands.on and stands.on.time > self._reached(now)
        on = stands.on if missed_on and not was_edited else None
        self._take_switch(stands, switch, was_edited)
        ends_off = self.holds_off and not self.progress.night
        if level:
            self._start_level(level, stands, now, lights=ends_off or bool(on))
        elif not self._started and stands.level:
            self._take_up_fade(stands.level, now)
        if not self.progress.night:
            cause = cause_of(on or stands.switch) if stands.switch else "its schedule"
            self.end_off(cause, by_anyone=bool(on))
        latest = max(self._reached(now), stands.latest.time if stands.latest else datetime.min)
        self.save(self.progress.up_to(latest)._replace(signature=self._signature, paused=0))
        self._started = True
        self.resumed = False

    def notice_switch(self) -> None:
        """Note that someone else has changed the power.

        An on overrules the night. An off during the night ends with it.
        """
        powered = self.backlight.powered
        if powered == self._was_powered:
            return
        self._was_powered = powered
        if powered:
            self.save(self.progress._replace(off=0, overruled=self.progress.night))
        else:
            self.save(self.progress._replace(off=self.progress.night))

    def notice_level(self) -> None:
        """Note that someone else has set a level, which ends a point's fade for good."""
        self.save(self.progress._replace(fade_from=0))

    def stand_still(self) -> None:
        """Handle a pause: end a scheduled off, and forget a point's fade."""
        self.end_off("its schedule is paused")
        self.save(self.progress._replace(paused=1, night=0, fade_from=0))

    def switch_off(self, cause: str) -> None:
        """Switch the light off for a point that has waited for input to stop."""
        self.backlight.submit(Request(SetPower(False), Author.SCHEDULE, cause))
        self._was_powered = self.backlight.powered

    def end_off(self, cause: str, by_anyone: bool = False) -> None:
        """End the schedule's off. With `by_anyone`, switch the light on whoever switched it off."""
        held = self.holds_off
        self.save(self.progress._replace(off=0))
        if held or by_anyone:
            # Not by the schedule, since no pause may keep the light from coming back.
            self.backlight.submit(Request(SetPower(True), Author.SERVICE, cause))
            self._was_powered = self.backlight.powered

    # What is news

    @property
    def _is_edited(self) -> bool:
        return self._signature != self.progress.signature

    def _reached(self, now: datetime) -> datetime:
        was_wrong = self.progress.reached > now + _LONGEST_SET_BACK
        return datetime.min if was_wrong else self.progress.reached

    def _is_news(self, moment: Moment, last_point: int, last_moment: int, now: datetime) -> bool:
        if _moment_signature(moment) == last_moment:
            return False
        # A state file of 0.5.0 has no signatures of points, and goes by the time alone.
        is_another = _point_signature(moment) != last_point and bool(last_point or self._started)
        return (self._is_edited and is_another) or moment.time > self._reached(now)

    def _new_level(self, stands: Standing, now: datetime) -> Moment | None:
        saved = self.progress
        if not stands.level or self.resumed or saved.paused:
            return stands.level
        is_news = self._is_news(stands.level, saved.level_point, saved.level_moment, now)
        return stands.level if is_news else None

    def _new_switch(self, stands: Standing, now: datetime) -> Moment | None:
        saved = self.progress
        switch = stands.switch
        if switch and self._is_news(switch, saved.switch_point, saved.switch_moment, now):
            return switch
        return None

    # Applying it

    def _take_switch(self, stands: Standing, news: Moment | None, was_edited: bool) -> None:
        """Record whether a scheduled off is in force, and whether it has still to be applied."""
        saved = self.progress
        in_force = stands.switch
        is_off = int(bool(in_force and in_force.point.switches_off))
        is_unknown = not saved.switch_point
        if news:
            saved = saved._replace(night=is_off, overruled=0)
        elif is_unknown:
            saved = saved._replace(night=is_off, overruled=int(not saved.off))
        elif saved.paused or not in_force:
            saved = saved._replace(night=is_off)
        if in_force and (news or is_unknown):
            point, moment = _point_signature(in_force), _moment_signature(in_force)
            saved = saved._replace(switch_point=point, switch_moment=moment)
        applies = (news and not was_edited) or saved.paused or not self._started
        if applies and saved.night and not saved.overruled and self.backlight.powered:
            saved = saved._replace(off=1)
        self.save(saved)

    def _start_level(self, moment: Moment, stands: Standing, now: datetime, lights: bool) -> None:
        backlight = self.backlight
        settings = backlight.settings
        before = stands.level_before
        # Its fade starts from the point before it, unless a person may have chosen a level since.
        origin = backlight.base / settings.max_brightness
        is_asked_for = self.resumed or self.progress.paused
        if before and (is_asked_for or before.time > self._reached(now)):
            origin = (before.point.percent or 0) / 100
        point, occurrence = _point_signature(moment), _moment_signature(moment)
        self.save(self.progress._replace(level_point=point, level_moment=occurrence, fade_from=0))
        others = [source for source in settings.features.sources() if source is not self.keys]
        is_somebodys_off = backlight.level < settings.lowest_lit_level and not lights
        if not (is_somebodys_off or any(source.sets_level for source in others)):
            self.save(self.progress._replace(fade_from=round(origin * _MILLION) + 1))
            self._fade(moment, origin, now)

    def _take_up_fade(self, moment: Moment, now: datetime) -> None:
        """Go on with a fade that a reboot has cut, and so left at its target."""
        saved = self.progress
        is_cut = saved.fade_from and _moment_signature(moment) == saved.level_moment
        if is_cut and self._seconds_left(moment, now) and not self.backlight.fading_s:
            self._fade(moment, (saved.fade_from - 1) / _MILLION, now)

    def _seconds_left(self, moment: Moment, now: datetime) -> float:
        passed_s = max((now - moment.time).total_seconds(), 0)
        return max(self.keys.schedule_fade_s - passed_s, 0)

    def _fade(self, moment: Moment, origin: float, now: datetime) -> None:
        """Join a point's fade as far as it has come by the clock."""
        maximum = self.backlight.settings.max_brightness
        level = levels.from_percent(moment.point.percent or 0, maximum)
        left_s = self._seconds_left(moment, now)
        share_left = left_s / self.keys.schedule_fade_s if left_s else 0
        change = SetLevel(level, origin=level + (origin * maximum - level) * share_left)
        request = Request(change, Author.SCHEDULE, cause_of(moment), round(left_s * 1000))
        self.backlight.submit(request)
