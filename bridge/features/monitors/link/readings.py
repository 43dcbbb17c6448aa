"""Has each reading of a monitor judged, and tells the backlight what follows from it."""

from collections.abc import Sequence
from enum import Enum, auto

from bridge.common.errors import Unsupported
from bridge.config import start
from bridge.features.monitors.ddc.brightness import Reading, Unbelievable, Unsteady
from bridge.features.monitors.link.belief import Occasion, Pending, Situation, Verdict, judge
from bridge.features.monitors.link.guarantees import landing, own_dims
from bridge.features.monitors.link.monitor_state import MonitorState
from bridge.features.monitors.link.progress import WriteProgress
from bridge.light.history import Cause
from bridge.light.link_target import LinkTarget

_MOST_LOOKS = 4  # at a monitor whose reading has not settled
_WHY_WRITTEN_BACK = {
    Verdict.POWER_UP: "it had woken at its power-up value, {code}",
    Verdict.ABOVE_LIMIT: "it was at {code}, above max_output",
    Verdict.REAPPLY: "reapply is set, and it was at {code}",
    Verdict.FOLLOWER: "it was at {code}, and follows its leader",
    Verdict.REQUEST_WINS: "it was at {code}, but a request was waiting",
    Verdict.NOT_KEPT: "it had not kept the last value, and was at {code}",
    Verdict.OUR_OFF: "it was at {code}, as if it had kept a dim or an off",
    Verdict.LEFT_HDR: "it was at {code}, and its display had left HDR",
    Verdict.DIM_GOES_ON: "it was at {code}, and had been dimmed",
}


class Outcome(Enum):
    """Whether another reading is wanted."""

    SETTLED = auto()
    WATCH_GOES_ON = auto()  # it has not come to rest after a write
    LOOK_AGAIN = auto()  # nothing is to be built on this reading until it has held


class Readings:
    """Takes one monitor's readings. Only one that has settled changes anything."""

    def __init__(self, target: LinkTarget, monitor: MonitorState, progress: WriteProgress) -> None:
        self.watch: landing.Watch | None = None
        self.refresh_asked = False  # until a reading has settled
        self._looks: list[int | None] = []
        self._target = target
        self._monitor = monitor
        self._progress = progress

    @property
    def in_doubt(self) -> bool:
        """Whether the last reading must be confirmed by another before it counts."""
        return bool(self._looks)

    @property
    def _reapply(self) -> bool | None:
        reapply: bool | None = self._target.settings.options.get("reapply")
        if reapply and self._monitor.silenced_by_write:  # or each write would bring on the next
            return None
        return reapply

    def forget(self) -> None:
        """Drop the readings that have not settled, which a write or a silence has outdated."""
        self.watch = None
        self._looks = []

    def take(
        self,
        occasion: Occasion,
        result: Reading | Unbelievable,
        doubted: Sequence[Reading],
        now: float,
    ) -> Outcome:
        """Handle a reading, and return whether another is wanted.

        `doubted` are its rejected replies.
        """
        code = result.value if isinstance(result, Reading) else None
        might_settle = isinstance(result, Reading | Unsteady)
        if might_settle and self._watch_goes_on(code, now):
            return Outcome.WATCH_GOES_ON
        self._record(doubted)
        if isinstance(result, Reading):
            settled = self._judge(occasion, result.value)
        else:
            settled = self._carry_on_unread(occasion, result)
        if not settled:
            self._looks.append(code)
            return Outcome.LOOK_AGAIN
        self.forget()
        if occasion is not Occasion.CHECK:
            self.refresh_asked = False
        return Outcome.SETTLED

    def excuse(self, failure: Exception, now: float) -> bool:
        """Handle a failed reading.

        Returns whether the monitor may just be busy with our last write.
        """
        if not self.watch or self.watch.has_run_out(now):
            return False
        if isinstance(failure, Unsupported):  # one that is busy could not take another Set
            self._monitor.still_dark = bool(self._monitor.known.dim)
        return True

    def _watch_goes_on(self, code: int | None, now: float) -> bool:
        monitor = self._monitor
        maximum = monitor.codes.maximum
        if not self.watch or self.watch.ends_with(code, monitor.known, maximum, now):
            return False
        monitor.still_dark = False
        if code is not None and not self.watch.moving:
            monitor.still_dark = own_dims.is_still_dark(code, monitor.known, maximum)
        return True

    def _record(self, doubted: Sequence[Reading]) -> None:
        for reading in dict.fromkeys(doubted):
            why = "above its maximum" if reading.value > reading.maximum else "it did not repeat"
            self._target.record(f"reading of {reading.value} not believed", why)

    def _carry_on_unread(self, occasion: Occasion, error: Unbelievable) -> bool:
        """Handle an unusable reading: assume the last code that we wrote, or else our level.

        Returns False instead if it may only be on its way to a value.
        """
        monitor = self._monitor
        gliding = isinstance(error, Unsteady) and not (self.watch or monitor.disbelief)
        if gliding and len(self._looks) < _MOST_LOOKS:
            return False
        monitor.disbelieve(error)
        if occasion is Occasion.RETURN and (self._reapply or monitor.known.was_in_hdr):
            monitor.set_was_in_hdr(False)
            monitor.stand_for(None)
        elif monitor.known.stands_for is None and not self._target.backlight.undecided:
            monitor.stand_for(monitor.codes.code(self._progress.base))
        return True

    def _judge(self, occasion: Occasion, code: int) -> bool:
        """Judge a code and act on the verdict. Returns False if it must be read again first."""
        monitor = self._monitor
        request = self._progress.request
        if self._progress.only_fading and occasion is Occasion.IN_USE:
            request = Pending.NONE  # the rest of a running fade is nothing new, so the buttons win
        # A step replaces a request that the monitor did not take, and counts from this reading.
        withdrawn = request is Pending.REFUSED and self._target.backlight.queue.any_steps
        if request is Pending.REFUSED and monitor.known.code is None and not withdrawn:
            request = Pending.WAITING  # with no earlier code, nothing shows a change by the user
        verdict, known = judge(code, monitor.known, self._situation(occasion, request, code))
        if verdict is Verdict.LOOK_AGAIN:
            return False
        monitor.believe(code, known)
        self._act_on(verdict, code)
        if withdrawn and verdict is Verdict.OURS:
            self._progress.withdraw_refused_level()
        return True

    def _situation(self, occasion: Occasion, request: Pending, code: int) -> Situation:
        settings = self._target.settings
        codes = self._monitor.codes
        return Situation(
            occasion,
            request,
            maximum=codes.maximum,
            limit=codes.limit,
            level_known=not self._target.backlight.undecided,
            reapply=self._reapply,
            follower=bool(settings.follows),
            zero_is_ours=settings.zero_is_ours,
            has_held=self._looks[-1:] == [code] or len(self._looks) >= _MOST_LOOKS,
            wanted=codes.code(self._target.backlight.base),
            lowered=self._progress.served.lowered,
            fading=self._progress.mid_fade,
            moving=bool(self.watch and self.watch.moving),
            deliberate=self.refresh_asked or self._target.backlight.queue.any_steps,
            only_restarted=self._monitor.only_restarted,
            last_try=self._monitor.out_of_writes,
        )

    def _act_on(self, verdict: Verdict, code: int) -> None:
        target = self._target
        monitor = self._monitor
        codes = monitor.codes
        level = target.settings.start_level(codes.level(code))
        if verdict is Verdict.OURS:
            if monitor.known.stands_for is None:  # a state file of 0.3.0 does not say
                shows_level = level == target.intent.level and target.intent.lit
                monitor.stand_for(codes.code(level) if shows_level else code)
        elif verdict is Verdict.FIRST_LEVEL:
            target.written(start.after_reading(target.settings, level).level)
            monitor.stand_for(codes.code(level) if code <= codes.limit else code)
        elif verdict in (Verdict.USERS, Verdict.USERS_AT_RETURN):
            in_use = verdict is Verdict.USERS
            cause = Cause.MONITOR_BUTTONS if in_use else Cause.MONITOR_RETURN
            target.adopt_device_level(level, by_a_person=in_use, cause=cause)
            monitor.stand_for(codes.code(level))
            self._progress.serve(target.intent, level)
        elif verdict is Verdict.SWITCHED_ON:
            target.switch_on_in_turn(Cause.MONITOR_BUTTONS)
        else:
            self._prepare_to_write_back(verdict, code)

    def _prepare_to_write_back(self, verdict: Verdict, code: int) -> None:
        target = self._target
        monitor = self._monitor
        if target.backlight.undecided:
            before_dim = monitor.known.dim.lit_for if monitor.known.dim else None
            found = monitor.codes.level(before_dim) if before_dim else None
            first = start.after_reading(target.settings, found)
            target.written(first.level, first.by_default)
        target.shows(monitor.codes.level(code))
        at_every_return = verdict in (Verdict.POWER_UP, Verdict.REAPPLY)
        if at_every_return and not monitor.silenced_by_write:
            monitor.forget_tries()
        if not (verdict is Verdict.NOT_KEPT and monitor.out_of_writes):
            target.record("written again", _WHY_WRITTEN_BACK[verdict].format(code=code))
