"""Looks at the clock for each backlight's schedule, and carries out offs that wait for quiet."""

import asyncio
import math
import time
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from functools import partial

from bridge.common.notes import AnyNote, Note, NoteKind
from bridge.common.timer import Timer
from bridge.features.schedule.keys import GeneralScheduleKeys, ScheduleKeys
from bridge.features.schedule.place import Place, here
from bridge.features.schedule.progress import ScheduleProgress
from bridge.features.schedule.run import Run, cause_of
from bridge.features.schedule.timetable import Moment, Standing
from bridge.features.source import ActivityMonitor, Context, Source
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet
from bridge.light.request import AdoptLevel, Author, Pause, Request, Resume, SetLevel

_MINUTE_S = 60
_QUIET_S = 60  # without input, before an off
_WATCH_AHEAD = timedelta(minutes=3)  # input is watched only around an off, since it wakes us
_ANNOUNCE_FADE_S = 2
_EARLIEST_YEAR = 2020  # a board without a battery starts in 1970 or 2000
_NO_TIME = "waiting for the clock to be set"


class Scheduling(Source):
    """Keeps a `Run` for each schedule. One timer looks each minute, since the clock may be set."""

    OUTLASTS_ABSENCE = True

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        fleet: Fleet,
        activity: ActivityMonitor,
        place: Callable[[], Place],
        wall_clock: Callable[[], float],
    ) -> None:
        self._loop = loop
        self._activity = activity
        self._find_place = place
        self._place = place()
        self._wall_clock = wall_clock
        self._runs: dict[Backlight, Run] = {}
        self._listeners: dict[Backlight, Callable[[Request], None]] = {}
        self._applying: set[Run] = set()
        self._timer = Timer(loop)
        self._timer_at = math.inf
        self._fade_timer = Timer(loop)
        fleet.absences.keepers.append(self._keeps_followers_dark)
        for backlight in list(fleet.backlights.values()):
            self.changed(backlight)

    def notes(self, backlight: Backlight) -> list[AnyNote]:
        run = self._runs.get(backlight)
        if not run:
            return []
        doubt = self._place.note if run.keys.names_the_sun else ""
        return [Note(NoteKind.SCHEDULE, _status(run, self._now())), doubt]

    def refresh(self) -> None:
        """Apply what is due, as after a sleep or a change of the location."""
        self._place = self._find_place()
        self._stop_timer()
        for run in list(self._runs.values()):
            self._look_at(run)
        self._stop_timer()
        self._set_timer(self._runs.values())

    def close(self) -> None:
        """Apply nothing more."""
        self._runs.clear()
        self._fade_timer.cancel()
        self._stop_timer()

    def changed(self, backlight: Backlight) -> None:
        run = self._runs.get(backlight)
        if run in self._applying:
            return  # each change that we make is announced to us too
        is_scheduled = backlight.settings.features.of(ScheduleKeys).in_use
        if run and not is_scheduled:
            self.removed(backlight)
            run.end_off("its schedule was removed")
            run.save(ScheduleProgress())
        elif run and run.settings is backlight.settings:
            run.notice_switch()
        elif is_scheduled:
            self._place = self._find_place()
            self._look_at(run or self._start_run(backlight))

    def removed(self, backlight: Backlight) -> None:
        if self._runs.pop(backlight, None):
            backlight.listeners.remove(self._listeners.pop(backlight))
            self._activity.watch(backlight, False)
        if not self._runs:
            self._stop_timer()

    def _keeps_followers_dark(self, backlight: Backlight) -> bool:
        run = self._runs.get(backlight)
        return bool(run and run.holds_off and backlight.followers)

    def _start_run(self, backlight: Backlight) -> Run:
        run = Run(backlight)
        self._runs[backlight] = run
        self._listeners[backlight] = partial(self._heard, run)
        backlight.listeners.append(self._listeners[backlight])
        if backlight.fading_s:  # since before a restart
            self._announce_fades_soon()
        return run

    def _heard(self, run: Run, request: Request) -> None:
        change = request.change
        if isinstance(change, Pause | Resume):
            run.resumed = isinstance(change, Resume)
            self._apply(run)
        elif request.author is Author.SCHEDULE and request.fade_ms:
            self._announce_fades_soon()
        elif isinstance(change, SetLevel | AdoptLevel) and request.powers.ends_dims:
            run.notice_level()

    def _announce_fades_soon(self) -> None:
        if not self._fade_timer.pending:
            self._fade_timer.start(_ANNOUNCE_FADE_S, self._announce_fades)

    def _announce_fades(self) -> None:
        """Publish how far each point's fade has come. A monitor's writes are too rare for that."""
        for backlight in list(self._runs):
            if backlight.level_author is Author.SCHEDULE:
                backlight.changed()
            if backlight.published_level != backlight.level:
                self._announce_fades_soon()

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self._wall_clock(), self._place.zone).replace(tzinfo=None)

    def _look_at(self, run: Run) -> None:
        backlight = run.backlight
        run.settings = backlight.settings
        self._set_timer([])
        if backlight.asleep:
            return
        now = self._now()
        is_running = now.year >= _EARLIEST_YEAR and not backlight.paused
        if is_running and run.has_news(run.look(self._place, now), now):
            # A monitor is read first, so that its own level is not taken for a later choice.
            backlight.queue.after_reading(partial(self._apply, run))
        else:
            self._apply(run)

    def _apply(self, run: Run) -> None:
        backlight = run.backlight
        if self._runs.get(backlight) is not run or run in self._applying:
            return
        now = self._now()
        self._applying.add(run)
        try:
            run.notice_switch()
            if backlight.paused:
                run.stand_still()
                self._activity.watch(backlight, False)
            elif now.year < _EARLIEST_YEAR:
                run.end_off(f"its schedule is {_NO_TIME}")
            else:
                stands = run.look(self._place, now)
                run.catch_up(stands, now)
                self._see_to_the_off(run, stands, now)
            backlight.changed()  # progress is saved and status signalled only if they differ
        finally:
            self._applying.remove(run)
        self._set_timer([run])

    def _see_to_the_off(self, run: Run, stands: Standing, now: datetime) -> None:
        backlight = run.backlight
        upcoming = stands.upcoming
        soon = upcoming and upcoming.point.switches_off and upcoming.time - now < _WATCH_AHEAD
        self._activity.watch(backlight, bool(soon) or run.waits_to_go_off)
        if self._may_go_off(run):
            backlight.queue.after_reading(partial(self._switch_off, run, stands))

    def _may_go_off(self, run: Run) -> bool:
        return run.waits_to_go_off and self._activity.quiet_s(run.backlight) >= _QUIET_S

    def _switch_off(self, run: Run, stands: Standing) -> None:
        """Switch the light off, unless input arrived while the request was queued."""
        if self._runs.get(run.backlight) is run and self._may_go_off(run):
            run.switch_off(cause_of(stands.switch) if stands.switch else "its schedule")

    def _stop_timer(self) -> None:
        self._timer.cancel()
        self._timer_at = math.inf

    def _set_timer(self, runs: Iterable[Run]) -> None:
        """Set the timer for the next whole minute, or for a point or an off that is due near it."""
        if not self._runs:
            return
        now = self._now()
        next_minute_s = _MINUTE_S - self._wall_clock() % _MINUTE_S
        waits = []
        for run in runs:
            if run.stands and run.stands.upcoming:
                waits.append((run.stands.upcoming.time - now).total_seconds())
            if run.waits_to_go_off:
                waits.append(_QUIET_S - self._activity.quiet_s(run.backlight))
        near = [wait for wait in waits if 0 < wait < next_minute_s + _MINUTE_S - 1]
        wait_s = min(near, default=next_minute_s) + 0.01
        is_sooner = self._loop.time() + wait_s < self._timer_at
        if is_sooner and (near or not self._timer.pending):
            self._timer_at = self._loop.time() + wait_s
            self._timer.start(wait_s, self.refresh)


def start(context: Context) -> Scheduling:
    """Make the source, on the machine's clock and in its time zone."""

    def place() -> Place:
        return here(context.config().features.of(GeneralScheduleKeys).location)

    return Scheduling(context.loop, context.fleet, context.activity(), place, time.time)


def _when(moment: Moment, now: datetime) -> str:
    day = "" if moment.time.date() == now.date() else f" on {moment.time:%A}"
    clock = f"{moment.time:%H:%M}"
    point = str(moment.point.when)
    return f"{clock}{day}" if clock == point else f"{clock}{day} ({point})"


def _status(run: Run, now: datetime) -> str:
    """Say what the schedule does next."""
    if run.backlight.paused:
        return "paused"
    if now.year < _EARLIEST_YEAR or not run.stands:
        return _NO_TIME
    if run.waits_to_go_off:
        return "off after a minute without input"
    if run.holds_off and run.stands.next_lit:
        return f"off until {_when(run.stands.next_lit, now)}"
    upcoming = run.stands.upcoming
    if not upcoming:
        return "no point in the next two weeks"
    words = f"{upcoming.point.outcome} at {_when(upcoming, now)}"
    stays_off = not run.backlight.powered and upcoming.point.percent is not None
    return f"{words}, which does not end your off" if stays_off else words
