"""The link to a monitor, or any other device that declares a `Pace`.

A monitor is no chip. Its memory may wear, so writes are few and far apart, and it is never polled.
It sleeps with its display, and must then be left alone. Its buttons and other programs change its
level unseen, so it is read at the moments when that matters.

The link is in one `State` at a time:

    RESTING --(display on)--> RETURNING --(read)--> READY --(no answer)--> SILENT
       ^                                              ^                      |
       +-------(display off, from any state)          +-------(read)---------+

Every event, be it a request, a timer or the end of an exchange, only updates facts and calls
`_advance`. That looks at the facts and takes the one next step: rest, wait, read, or write. Reads
and writes are separate jobs, so each reading is judged on the event loop, by `belief.judge`, with
the requests that have come meanwhile.

Whether a request waits is not kept as a flag. It is the difference between the backlight's
`Intent` now and the one that was last served.
"""

import asyncio
import math
from collections.abc import Callable, Mapping
from enum import Enum, auto
from functools import partial
from typing import NamedTuple, TypeVar

from bridge.chips.driver import Clock, Driver, Power
from bridge.chips.paced import Reading, Unbelievable
from bridge.core.history import Cause
from bridge.core.trace import Trace
from bridge.core.writer.base_link import BaseLink, Frame, Intent, Target, Timer
from bridge.core.writer.belief import Knowledge, Occasion, Request, Situation, Verdict, judge
from bridge.core.writer.codes import Codes
from bridge.core.writer.paced_controller import NotKept, PacedController
from bridge.core.writer.replies import Done
from bridge.core.writer.retries import Retries
from bridge.core.writer.worker import Worker
from bridge.errors import BridgeError, ChipError, InvalidValue, Unsupported

T = TypeVar("T")

APPEAR_S = 0.3  # the longest that a start waits for it
WAKING_S = 3.0  # for so long, silence after a wake is no failure

_WHY_WRITTEN_BACK = {
    Verdict.POWER_UP: "it had woken at its power-up value, {code}",
    Verdict.ABOVE_LIMIT: "it was at {code}, above max_output",
    Verdict.REAPPLY: "reapply is set, and it had returned",
    Verdict.FOLLOWER: "it was at {code}, and follows its leader",
    Verdict.REQUEST_WINS: "it was at {code}, but a request was waiting",
    Verdict.NOT_KEPT: "it had not kept the last value, and was at {code}",
    Verdict.OUR_OFF: "it was at 0, as if power had failed while it was dark",
}


class State(Enum):
    """Where the link stands with its monitor."""

    RESTING = auto()  # its display is blank, or the machine asleep: nothing is sent
    RETURNING = auto()  # it has started, woken or been plugged in, and is read before any write
    READY = auto()
    SILENT = auto()  # it has failed to answer, and is read before any write
    ABANDONED = auto()


class _Served(NamedTuple):
    """What the monitor was last brought to."""

    intent: Intent
    base: int  # the level that a step would have counted from
    mid_fade: bool = False


class _HeldBack(NamedTuple):
    """A request that waits for a reading."""

    run: Callable[[], None]
    steps: bool


class _DisplayOff(ChipError):
    """Ends an exchange whose display has gone off since it was submitted."""


class PacedLink(BaseLink):
    """Keeps one monitor at the newest target, with few writes."""

    CONTROLLER = PacedController
    controller: PacedController

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        worker: Worker,
        target: Target,
        memory: Mapping[str, int],
        clock: Clock,
        trace: Trace | None = None,
    ) -> None:
        super().__init__(loop, worker, target, memory, clock, trace)
        driver = self.controller.driver
        assert driver.PACE
        driver.before_message = self._refuse_unless_awake
        self.state = State.RETURNING
        self._pace = driver.PACE
        self._clock = clock
        self._known = Knowledge.from_memory(memory)
        self._codes: Codes | None = None  # until the monitor has told its maximum
        self._retries = Retries(self._pace)
        self._backing_off = False
        self._served: _Served | None = None
        self._refused: Intent | None = None  # what it did not answer to
        self._held_back: list[_HeldBack] = []
        self._read_due: Occasion | None = None
        self._complaint: str | None = None  # what is wrong with a monitor that does answer
        self._unwritten_since_return = True
        self._unkept_writes = 0  # of the last code that was sent
        self._last_sent: int | None = None
        self._wrote_at = -math.inf
        self._heard_at = -math.inf
        self._woke_at = -math.inf
        self._advancing = False
        self._advance_again = False

    @property
    def newest_memory(self) -> Mapping[str, int]:
        return self.memory

    @property
    def found_dark(self) -> bool:
        return self._known.found_at_zero

    @property
    def has_answered(self) -> bool:
        return self._known.code is not None and self.state is not State.SILENT

    @property
    def step_refusal(self) -> str | None:
        if self.settings.write_only:  # the level that we remember is all there is
            return None
        if self.target.undecided or self.state is State.SILENT:
            reason = self.failure or "the monitor has not been read yet; try again, or set a level"
            return f"its level is not known: {reason}"
        return None

    def start(self, done: Done) -> None:
        waiting = [done]

        def appear(error: BridgeError | None = None) -> None:
            if waiting:
                self._cancel(Timer.APPEAR)
                self.target.changed()
                waiting.pop()(error)

        self._schedule(Timer.APPEAR, APPEAR_S, appear)
        self.push(appear)

    def push(self, done: Done | None = None, *, check: bool = False) -> None:
        if check:  # it is never polled
            return
        if done:
            self._replies.next.append(done)
        self._restart_retries()
        self._advance()
        if not self.busy:  # no exchange's end will announce it
            self.target.changed()

    def unpark(self) -> None:
        self._parked = False
        self.push()

    def hurry(self) -> None:
        """Input restarts the retries, if they have ended or somebody waits for the light."""
        worth_it = self._retries.quick_ones_ended or self._refused is not None
        if self.state is State.SILENT and worth_it and not self.busy:
            self._retries.restart()
            self._wait_to_retry(0)

    def retry(self) -> None:
        if self.failure:
            self.push()

    def reloaded(self) -> None:
        limited = self.settings.max_output < 100
        if limited and self.state is State.READY and not self.settings.write_only:
            self._read_due = Occasion.RELOAD
            self._advance()

    def in_turn(
        self, request: Callable[[], None], reads_level: bool = False, steps: bool = False
    ) -> None:
        if self._held_back:
            self._held_back.append(_HeldBack(request, steps))
        elif reads_level and self._needs_fresh_reading():
            self._held_back = [_HeldBack(request, steps)]
            self._read_due = self._read_due or Occasion.IN_USE
            self._restart_retries()
            self._advance()
        else:
            request()

    def use(self, action: Callable[[Driver], T], done: Callable[[T | BridgeError], None]) -> None:
        done(Unsupported(f"a {self.settings.chip} has no registers; see `backlightctl status`"))

    def abandon(self, reason: str) -> None:
        self.state = State.ABANDONED
        super().abandon(reason)

    # Taking the next step

    def _advance(self) -> None:
        """Take the next step. A step may call back into this link, which only asks for another."""
        self._advance_again = True
        if self._advancing:
            return
        self._advancing = True
        try:
            while self._advance_again:
                self._advance_again = False
                self._step()
        finally:
            self._advancing = False

    def _step(self) -> None:
        if not self._served:
            at_start = self.target.intent._replace(sets=0, switch_ons=0)
            self._served = _Served(at_start, self.target.base)
        self._follow_the_display()
        if self.state in (State.RESTING, State.ABANDONED):
            self._answer_all(None)
        elif self._stalled:
            self._answer_all(ChipError(self.failure))
        elif self.busy or self._backing_off:
            return
        elif self._should_read():
            self._read()
        elif self._held_back:
            self._release_requests()
        else:
            self._write_if_due()

    def _follow_the_display(self) -> None:
        if self.state is State.ABANDONED:
            return
        finished = self._parked and not (self.busy or self._replies.pending)
        if self.target.display_off or finished:
            self.state = State.RESTING
            for purpose in (Timer.NEXT_WRITE, Timer.RETRY, Timer.CHECK):
                self._cancel(purpose)
        elif self.state is State.RESTING:
            self.state = State.RETURNING
            self._woke_at = self._clock()
            self._unkept_writes = 0
            self._restart_retries()

    def _may_exchange(self) -> bool:
        """Look at `dpms` just before an exchange. If it has changed, another step follows."""
        self.target.check_display()
        return not self.target.display_off

    def _refuse_unless_awake(self) -> None:
        """Called on the bus's thread, since a job may have waited for the bus."""
        if self.state in (State.RESTING, State.ABANDONED):
            raise _DisplayOff

    def _submit(self, job: Callable[[], T], finished: Callable[[T | Exception], None]) -> None:
        def returned(result: T | Exception) -> None:
            self._job_returned()
            if self.state is not State.ABANDONED and not isinstance(result, _DisplayOff):
                self._heard_at = self._clock()
                finished(result)  # while still busy, so that what it changes starts no exchange
            self.busy = False
            self._advance()
            self.target.changed()

        self.busy = True
        self._cancel(Timer.NEXT_WRITE)
        self._cancel(Timer.CHECK)
        self.worker.submit(job, returned)
        self._watch_for_stall()

    def _answer_all(self, error: BridgeError | None) -> None:
        super()._answer_all(error)
        self._release_requests()

    def _release_requests(self) -> None:
        held_back = self._held_back
        self._held_back = []
        for request in held_back:
            request.run()
        if held_back:
            self._advance()

    # Reading

    @property
    def _long_silence(self) -> bool:
        """Whether its buttons may have been used since we last heard from it."""
        return self._clock() - self._heard_at >= self._pace.silence_s

    def _needs_fresh_reading(self) -> bool:
        out_of_reach = self.state in (State.RESTING, State.ABANDONED) or self._stalled
        if out_of_reach or self.settings.write_only:
            return False
        return self._long_silence or self.state is not State.READY

    def _should_read(self) -> bool:
        if self.settings.write_only or self.leaving:
            return False
        if self.state is not State.READY or self._read_due or not self._codes:
            return True
        before = self._codes.settings
        if (before.options, before.ceiling) != (self.settings.options, self.settings.ceiling):
            self._read_due = Occasion.RELOAD
            return True
        # If its buttons have switched it on, a new level must not switch it off again.
        return self._long_silence and self._request() is Request.WAITING_WHILE_OFF

    def _request(self) -> Request:
        assert self._served
        intent = self.target.intent
        served = self._served.intent
        if intent == served and not self._served.mid_fade:
            return Request.NONE
        if intent == self._refused:
            return Request.REFUSED
        stays_off = not (self.target.powered or intent.lit or served.lit)
        level_gives_light = intent.level >= self.settings.lowest_lit_level
        if stays_off and level_gives_light and intent.sets != served.sets:
            return Request.WAITING_WHILE_OFF
        return Request.WAITING

    def _read(self) -> None:
        if not self._may_exchange():
            return
        if self.state is not State.READY:
            occasion = Occasion.RETURN
        elif self._read_due is Occasion.RELOAD:
            occasion = Occasion.RELOAD
        elif self._clock() - self._wrote_at <= self._pace.check_within_s:
            occasion = Occasion.CHECK
        else:
            occasion = Occasion.IN_USE
        job = partial(self.controller.read, self.settings, self._known.code)
        self._submit(job, partial(self._read_ended, occasion))

    def _read_ended(self, occasion: Occasion, result: Reading | Exception) -> None:
        self._read_due = None
        if isinstance(result, Exception) and not isinstance(result, Unbelievable):
            self._failed(result)
            return
        try:
            self._codes = Codes(self.settings, result.maximum)
        except InvalidValue as error:
            self._failed(error)
            return
        if occasion is Occasion.RETURN:
            self.state = State.READY
            self._unwritten_since_return = True
        for doubted in dict.fromkeys(self.controller.driver.doubted):
            words = f"reading of {doubted.value} not believed"
            impossible = doubted.value > doubted.maximum
            self.target.record(words, "above its maximum" if impossible else "it did not repeat")
        if isinstance(result, Unbelievable):
            self._carry_on_unread(occasion, result)
        else:
            self._take_reading(occasion, result.value)

    def _carry_on_unread(self, occasion: Occasion, error: Unbelievable) -> None:
        """Take it that the monitor holds what we last wrote, or else that it holds our level."""
        self._complaint = str(error)
        self._set_health(self._complaint)
        known = self._known
        if known.code is None or known.code > error.maximum:
            known = Knowledge(stands_for=known.stands_for)
        if known.stands_for is None and not self.target.undecided and self._served:
            known = known._replace(stands_for=self._current_codes().code(self._served.base))
        if occasion is Occasion.RETURN and self.settings.options.get("reapply"):
            known = known._replace(stands_for=None)
        self._learn(known)

    def _take_reading(self, occasion: Occasion, code: int) -> None:
        settings = self.settings
        codes = self._current_codes()
        request = self._request()
        # A step replaces a request that the monitor did not take, and counts from this reading.
        withdrawn = request is Request.REFUSED and any(held.steps for held in self._held_back)
        if request is Request.REFUSED and self._known.code is None and not withdrawn:
            request = Request.WAITING  # with no earlier code, nothing shows a change by the user
        situation = Situation(
            occasion,
            request,
            maximum=codes.maximum,
            limit=codes.limit,
            level_known=not self.target.undecided,
            reapply=settings.options.get("reapply"),
            follower=bool(settings.follows),
            zero_is_ours=bool(settings.idle_off_s or settings.wake_s or settings.min_output),
        )
        verdict, known = judge(code, self._known, situation)
        self._learn(known)
        if verdict is not Verdict.NOT_KEPT and self._complaint_ends(occasion):
            self._complaint = None
            self._unkept_writes = 0
        self._act_on(verdict, code)
        if withdrawn and verdict is Verdict.OURS:
            self._withdraw_refused_level()

    def _complaint_ends(self, occasion: Occasion) -> bool:
        """Only a check can show that a monitor keeps its values again."""
        return occasion is Occasion.CHECK or not self._drops_values

    @property
    def _drops_values(self) -> bool:
        return self._complaint == str(NotKept.by(self.settings.chip))

    def _act_on(self, verdict: Verdict, code: int) -> None:
        target = self.target
        codes = self._current_codes()
        level = self.settings.start_level(codes.level(code))
        if verdict is Verdict.OURS:
            if self._known.stands_for is None:  # a state file of 0.3.0 does not say
                shows_level = level == target.intent.level and target.intent.lit
                self._stand_for(codes.code(level) if shows_level else code)
        elif verdict is Verdict.FIRST_LEVEL:
            target.written(level)
            if code <= codes.limit:
                self._stand_for(codes.code(level))
        elif verdict in (Verdict.USERS, Verdict.USERS_AT_RETURN):
            in_use = verdict is Verdict.USERS
            target.moved(level, in_use, Cause.MONITOR_BUTTONS if in_use else Cause.MONITOR_RETURN)
            self._stand_for(codes.code(level))
            self._served = _Served(target.intent, level)
        elif verdict is Verdict.SWITCHED_ON:
            target.set_power(True, cause=Cause.MONITOR_BUTTONS)
        else:
            self._prepare_to_write_back(verdict, code)

    def _prepare_to_write_back(self, verdict: Verdict, code: int) -> None:
        if verdict is Verdict.OUR_OFF:
            self.target.written(self.settings.start_level(None))
        self.target.shows(self._current_codes().level(code))
        if verdict is Verdict.NOT_KEPT and self._out_of_writes():
            self._complaint = str(NotKept.by(self.settings.chip))
            self._set_health(self._complaint)
        else:
            self.target.record("written again", _WHY_WRITTEN_BACK[verdict].format(code=code))

    def _withdraw_refused_level(self) -> None:
        assert self._served
        if self.target.base != self._served.base:
            cause = "it had not taken the last request"
            self.target.moved(self._served.base, teach=False, cause=cause)
            self._served = _Served(self.target.intent, self._served.base, self._served.mid_fade)

    # Writing

    def _current_codes(self) -> Codes:
        """Return the conversion under today's settings. Only a reading tells the maximum."""
        if not self._codes or self._codes.settings is not self.settings:
            usual = len(self.controller.driver.lights) - 1
            self._codes = Codes(self.settings, self._codes.maximum if self._codes else usual)
        return self._codes

    def _write_if_due(self) -> None:
        if self.settings.write_only:
            self._return_unread()
        elif self.target.undecided or not self._codes:  # nothing is written unasked
            self._answer_all(None if self.leaving else ChipError(self.failure))
            return
        try:
            codes = self._current_codes()
        except InvalidValue as error:
            self._failed(error)
            return
        intent = self.target.intent
        frame = self.target.next_write(self.controller.driver.frame_s)
        assert frame.level is not None
        code = codes.code(frame.level, frame.power is Power.ON)
        rest_s = self._wrote_at + self._pace.rest_s - self._clock()
        if not self._needs_writing(code, intent):
            self._replies.write_begun(frame.last)
            self._frame_served(frame, intent, code)
        elif rest_s > 1e-6:
            self._schedule(Timer.NEXT_WRITE, rest_s, self._advance)
        elif self._may_exchange():
            self._write(frame, intent, code)

    def _return_unread(self) -> None:
        """A monitor that cannot be read may hold anything after a return."""
        if self.target.undecided:
            self.target.written(self.settings.start_level(None))
        if self.state is State.RETURNING:
            self.state = State.READY
            self._unwritten_since_return = True
            if self.settings.options.get("reapply", True) and not self.leaving:
                self._stand_for(None)

    def _needs_writing(self, code: int, intent: Intent) -> bool:
        assert self._served
        known = self._known
        set_asked = intent.sets != self._served.intent.sets
        on_asked = intent.switch_ons != self._served.intent.switch_ons
        if intent.lit and (set_asked or on_asked):
            may_be_dark = known.code == 0 and code > 0
            # What it seems to hold may not be what it shows.
            may_differ = self._unwritten_since_return or (set_asked and self._long_silence)
            if may_be_dark or may_differ:
                return True
        if known.stands_for is not None and code in (known.stands_for, known.code):
            return False
        given_up = code == self._last_sent and self._out_of_writes()
        return set_asked or on_asked or not given_up

    def _out_of_writes(self) -> bool:
        allowed = 1 if self._drops_values else 1 + self._pace.rewrites
        return self._unkept_writes >= allowed

    def _write(self, frame: Frame, intent: Intent, code: int) -> None:
        job = partial(self.controller.write, self.settings, code)
        self._submit(job, partial(self._write_ended, frame, intent, code))
        self._learn(self._known.sending(code))
        self._replies.write_begun(frame.last)

    def _write_ended(
        self, frame: Frame, intent: Intent, code: int, error: Exception | None
    ) -> None:
        if error:
            self._failed(error)
            return
        assert self._served
        if code == self._last_sent and intent == self._served.intent:
            self._unkept_writes += 1
            self.target.repeated_write()
        else:
            self._unkept_writes = 1
        if self.settings.write_only:  # no check will ever confirm it
            self._unkept_writes = 0
        if self.state is State.SILENT:
            self.state = State.READY
        self._last_sent = code
        self._wrote_at = self._clock()
        self._unwritten_since_return = False
        self._learn(self._known.written(code))
        if not self.settings.write_only:
            self._schedule(Timer.CHECK, self._pace.settle_s, self._check_the_write)
        self._frame_served(frame, intent, code)

    def _check_the_write(self) -> None:
        self._read_due = self._read_due or Occasion.CHECK
        self._advance()

    def _frame_served(self, frame: Frame, intent: Intent, code: int) -> None:
        """The monitor holds this frame, or has been sent it as often as it may be."""
        assert frame.level is not None
        codes = self._current_codes()
        if code == self._known.code:
            self._stand_for(code)
        if code == self._known.stands_for:
            self.target.written(frame.level)
        base = self.target.base if intent == self.target.intent else frame.level
        self._served = _Served(intent, base, mid_fade=not frame.last)
        self._refused = None
        self._retries.restart()
        self._set_health(self._complaint)
        self._describe(codes, lit=frame.power is Power.ON)
        if not frame.last:
            leaves_in = self.target.leaves(codes.scale.span(frame.level)) - self._loop.time()
            wait_s = max(leaves_in - self.controller.driver.frame_s, self._pace.rest_s)
            self._schedule(Timer.NEXT_WRITE, wait_s, self._next_frame)
        for done in self._replies.take():
            done(None)

    def _next_frame(self) -> None:
        self._advance()
        if not self.busy:
            self.target.changed()

    def _describe(self, codes: Codes, lit: bool) -> None:
        known = self._known
        self.notes = []
        if known.code is not None:
            self.notes = self.controller.driver.describe(known.code, codes.maximum, lit)
        if known.forgetful and self.settings.options.get("reapply") is not False:
            self.notes.append(
                f"it wakes at {known.returned_at}, so its level is put back each time"
            )

    def _stand_for(self, code: int | None) -> None:
        self._learn(self._known._replace(stands_for=code))

    def _learn(self, known: Knowledge) -> None:
        self._known = known
        self.memory = known.as_memory()

    # Failures

    def _restart_retries(self) -> None:
        self._retries.restart()
        self._backing_off = False
        self._cancel(Timer.RETRY)

    def _wait_to_retry(self, seconds: float | None) -> None:
        """Send nothing for so long, or with None until something restarts the retries."""

        def try_again() -> None:
            self._backing_off = False
            self._advance()

        self._backing_off = True
        if seconds is not None:
            self._schedule(Timer.RETRY, seconds, try_again)

    def _failed(self, exception: Exception) -> None:
        now = self._clock()
        error = self._as_error(exception)
        if self.state is State.RESTING:
            return
        if now - self._woke_at < WAKING_S and not self.leaving:
            self.state = State.RETURNING
            self._wait_to_retry(self._pace.retries_s[0])
            return
        self.state = State.SILENT
        self._set_health(str(error))
        if self._request() is not Request.NONE:
            self._refused = self.target.intent
        wait_s = None
        if not isinstance(exception, Unsupported | InvalidValue):
            wait_s = self._retries.wait_after_failure(now, self._worth_probing())
        self._wait_to_retry(wait_s)
        self._answer_all(error)

    def _worth_probing(self) -> bool:
        """Whether it has ever answered, and has still to be told something."""
        known = self._known
        if known.code is None or self.target.undecided:
            return False
        intent = self.target.intent
        wanted = self._current_codes().code(intent.level, intent.lit)
        return self._refused is not None or wanted not in (known.stands_for, known.code)
