"""Applies each backlight's schedule. `bridge.features.schedule.timetable` says what is due."""

import asyncio
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from bridge.common import levels
from bridge.common.timer import Timer
from bridge.features.schedule import progress
from bridge.features.schedule.keys import LocationKeys, ScheduleKeys
from bridge.features.schedule.place import Place, here
from bridge.features.schedule.progress import ScheduleProgress
from bridge.features.schedule.timetable import Moment, Standing, standing
from bridge.features.source import ActivityMonitor, Context, Source
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet
from bridge.light.request import (
    Author,
    Pause,
    Request,
    Resume,
    SetLevel,
    SetPower,
)

_MINUTE_S = 60
_QUIET_S = 60  # without input, before an off
_WATCH_AHEAD = timedelta(minutes=3)  # input is watched only around an off, since it wakes us
_ON_TIME = timedelta(seconds=10)  # a point that is older has been missed, and gets no fade
# A clock that is set back by more was wrong, or is in another zone.
_LONGEST_SET_BACK = timedelta(hours=3)
_ANNOUNCE_FADE_S = 2
_EARLIEST_YEAR = 2020  # a board without a battery starts in 1970 or 2000
_NO_TIME = "its schedule waits for the clock to be set"


def _keys(backlight: Backlight) -> ScheduleKeys:
    return backlight.settings.features.of(ScheduleKeys)


def _cause(moment: Moment) -> str:
    return f"the schedule's {moment.point.when}"


class _Run:
    """Applies one backlight's schedule, and tracks how far that has come."""

    def __init__(self, backlight: Backlight) -> None:
        self.backlight = backlight
        self.settings = backlight.settings  # as of the last look
        self.progress = progress.load(backlight.saved_state, backlight.settings.restore)
        self.started = False
        # The switch is off because of the schedule. Only a renamed backlight starts so.
        self.holds_off = bool(self.progress.off) and not backlight.powered
        self.note = ""
        self.resumed = False  # its level is wanted again, whatever has been set since

    @property
    def waits_to_go_off(self) -> bool:
        return bool(self.progress.off) and not self.holds_off

    def save(self, new: ScheduleProgress) -> None:
        self.progress = new
        progress.store(self.backlight.saved_state, new, self.backlight.settings.restore)

    def notice_switch(self) -> None:
        """Cancel the scheduled off if someone else has changed the power."""
        if self.progress.off and self.backlight.powered == self.holds_off:
            self.holds_off = False
            self.save(self.progress._replace(off=0))

    def catch_up(self, stands: Standing, now: datetime, signature: int) -> None:
        """Apply the points that have come since the last that was applied."""
        changed = signature != self.progress.signature
        was_wrong = self.progress.reached > now + _LONGEST_SET_BACK
        reached = datetime.min if changed or was_wrong else self.progress.reached
        edited = changed and self.started
        self.started = True

        def due(moment: Moment | None) -> Moment | None:
            return moment if moment and moment.time > reached else None

        was_paused = bool(self.progress.paused)
        level = stands.level if self.resumed or was_paused else due(stands.level)
        self.resumed = False
        on = None if edited else due(stands.on)
        if level:
            on_time = now - level.time < _ON_TIME and not changed
            self._set_level(level, fades=on_time, lights=bool(on))
        switch = stands.switch
        if not (switch and switch.point.switches_off):
            self.end_off(_cause(on or switch) if switch else "its schedule", by_anyone=bool(on))
        elif (due(switch) or was_paused) and not edited and self.backlight.powered:
            self.save(self.progress._replace(off=1))
        latest = max(reached, stands.latest.time) if stands.latest else reached
        self.save(self.progress.up_to(latest)._replace(signature=signature, paused=0))

    def stand_still(self) -> None:
        """Take a pause, which ends the schedule's off."""
        self.end_off("its schedule is paused")
        self.save(self.progress._replace(paused=1))

    def end_off(self, cause: str, by_anyone: bool = False) -> None:
        """Switch on, if the off is the schedule's or may be anyone's."""
        held = self.holds_off
        self.holds_off = False
        self.save(self.progress._replace(off=0))
        if held or by_anyone:
            # Not by the schedule, since no pause may keep the light from coming back.
            self.backlight.submit(Request(SetPower(True), Author.SERVICE, cause))

    def _set_level(self, moment: Moment, fades: bool, lights: bool) -> None:
        backlight = self.backlight
        settings = backlight.settings
        if backlight.level < settings.lowest_lit_level and not lights:
            return  # with `off_at_zero`, that is somebody's off
        level = levels.from_percent(moment.point.percent or 0, settings.max_brightness)
        fade_ms = round(_keys(backlight).schedule_fade_s * 1000) if fades and backlight.lit else 0
        backlight.submit(Request(SetLevel(level), Author.SCHEDULE, _cause(moment), fade_ms))


class Scheduling(Source):
    """Observes the fleet. One timer looks at the clock each minute, since that may be set."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        fleet: Fleet,
        activity: ActivityMonitor,
        place: Callable[[], Place],
        wall_clock: Callable[[], float],
    ) -> None:
        self._activity = activity
        self._place = place
        self._wall_clock = wall_clock
        self._runs: dict[Backlight, _Run] = {}
        self._looking: set[_Run] = set()
        self._timer = Timer(loop)
        self._fade_timer = Timer(loop)
        self._listeners: dict[Backlight, Callable[[Request], None]] = {}
        for backlight in list(fleet.backlights.values()):
            self.changed(backlight)

    def note(self, backlight: Backlight) -> str:
        """Return what `status` should say of a backlight's schedule, if it has one."""
        run = self._runs.get(backlight)
        return run.note if run else ""

    def refresh(self) -> None:
        """Apply what is due, as after a sleep or a change of the location."""
        for run in list(self._runs.values()):
            self._look_at(run)
        self._set_timer()

    def close(self) -> None:
        """Apply nothing more."""
        self._runs.clear()
        self._fade_timer.cancel()
        self._set_timer()

    def changed(self, backlight: Backlight) -> None:
        run = self._runs.get(backlight)
        if run in self._looking:
            return  # each change that we make is announced to us too
        if run and not _keys(backlight).schedule:
            self.removed(backlight)
            run.end_off("its schedule was removed")
            run.save(ScheduleProgress())
        elif run and run.settings is backlight.settings:
            run.notice_switch()
        elif _keys(backlight).schedule:
            self._look_at(run or self._start_run(backlight))
            self._set_timer()

    def removed(self, backlight: Backlight) -> None:
        if self._runs.pop(backlight, None):
            backlight.listeners.remove(self._listeners.pop(backlight))
            self._activity.watch(backlight, False)
            self._set_timer()

    def _start_run(self, backlight: Backlight) -> _Run:
        run = _Run(backlight)
        self._runs[backlight] = run
        self._listeners[backlight] = partial(self._heard, run)
        backlight.listeners.append(self._listeners[backlight])
        if backlight.fading_s:  # since before a restart
            self._fade_timer.start(_ANNOUNCE_FADE_S, self._announce_fades)
        return run

    def _heard(self, run: _Run, request: Request) -> None:
        if isinstance(request.change, Pause | Resume):
            run.resumed = isinstance(request.change, Resume)
            self._apply(run)
            self._set_timer()
        elif request.author is Author.SCHEDULE and request.fade_ms:
            self._fade_timer.start(_ANNOUNCE_FADE_S, self._announce_fades)

    def _announce_fades(self) -> None:
        """Publish how far each point's fade has come. A monitor's writes are too rare for that."""
        fading = [light for light in self._runs if light.published_level != light.level]
        for backlight in list(self._runs):
            backlight.changed()
        if fading:
            self._fade_timer.start(_ANNOUNCE_FADE_S, self._announce_fades)

    def _local_time(self, place: Place) -> datetime:
        return datetime.fromtimestamp(self._wall_clock(), place.zone).replace(tzinfo=None)

    def _look_at(self, run: _Run) -> None:
        backlight = run.backlight
        run.settings = backlight.settings
        if backlight.asleep:
            return
        place = self._place()
        now = self._local_time(place)
        stands = standing(_keys(backlight).schedule, place, now)
        news = stands.latest and stands.latest.time > run.progress.reached
        edited = run.progress.signature != _signature(backlight, place)
        if (news or edited) and not backlight.paused:
            # A monitor is read first, so that its own level is not taken for a later choice.
            backlight.queue.after_reading(lambda: self._apply(run))
        else:
            self._apply(run)

    def _apply(self, run: _Run) -> None:
        backlight = run.backlight
        if self._runs.get(backlight) is not run or run in self._looking:
            return
        before = run.progress, run.note
        place = self._place()
        now = self._local_time(place)
        self._looking.add(run)
        try:
            run.notice_switch()
            if backlight.paused:
                run.note = ""
                run.stand_still()
                self._activity.watch(backlight, False)
            elif now.year < _EARLIEST_YEAR:
                run.note = _NO_TIME
                if run.holds_off:
                    run.end_off(_NO_TIME)
            else:
                stands = standing(_keys(backlight).schedule, place, now)
                run.catch_up(stands, now, _signature(backlight, place))
                self._see_to_the_off(run, stands, now)
                run.note = _note(run, stands.upcoming, now)
            if (run.progress, run.note) != before:
                backlight.changed()
        finally:
            self._looking.remove(run)

    def _see_to_the_off(self, run: _Run, stands: Standing, now: datetime) -> None:
        backlight = run.backlight
        upcoming = stands.upcoming
        soon = upcoming and upcoming.point.switches_off and upcoming.time - now < _WATCH_AHEAD
        self._activity.watch(backlight, bool(soon) or run.waits_to_go_off)
        if run.waits_to_go_off and self._activity.quiet_s(backlight) >= _QUIET_S:
            backlight.queue.after_reading(lambda: self._switch_off(run, stands))
        elif run.waits_to_go_off:
            self._set_timer()

    def _switch_off(self, run: _Run, stands: Standing) -> None:
        """Switch the light off, unless input arrived while the request was queued."""
        backlight = run.backlight
        still_due = run.waits_to_go_off and self._runs.get(backlight) is run
        if stands.switch and still_due and self._activity.quiet_s(backlight) >= _QUIET_S:
            run.holds_off = True
            backlight.submit(Request(SetPower(False), Author.SCHEDULE, _cause(stands.switch)))

    def _seconds_to_next_look(self) -> float:
        """Return the wait until the next whole minute, or until a point or an off that is near."""
        place = self._place()
        now = self._local_time(place)
        next_minute_s = _MINUTE_S - self._wall_clock() % _MINUTE_S
        waits = []
        for backlight, run in self._runs.items():
            upcoming = standing(_keys(backlight).schedule, place, now).upcoming
            if upcoming:
                waits.append((upcoming.time - now).total_seconds())
            if run.waits_to_go_off:
                waits.append(_QUIET_S - self._activity.quiet_s(backlight))
        near = [wait for wait in waits if 0 < wait < next_minute_s + _MINUTE_S - 1]
        return min(near, default=next_minute_s)

    def _set_timer(self) -> None:
        self._timer.cancel()
        if self._runs:
            self._timer.start(self._seconds_to_next_look() + 0.01, self.refresh)


def start(context: Context) -> Scheduling:
    """Make the source, on the machine's clock and in its time zone."""

    def place() -> Place:
        return here(context.config().features.of(LocationKeys).location)

    return Scheduling(context.loop, context.fleet, context.activity(), place, time.time)


def _signature(backlight: Backlight, place: Place) -> int:
    schedule = _keys(backlight).schedule
    location = place.location if _keys(backlight).names_the_sun else None
    return progress.signature_of(f"{schedule} {location}")


def _note(run: _Run, upcoming: Moment | None, now: datetime) -> str:
    if run.waits_to_go_off:
        return "its schedule switches it off after a minute without input"
    if not upcoming:
        return "its schedule has no point in the next two weeks"
    day = "" if upcoming.time.date() == now.date() else f" on {upcoming.time:%A}"
    point = upcoming.point
    return f"next in its schedule: {point.outcome} at {upcoming.time:%H:%M}{day} ({point.when})"
