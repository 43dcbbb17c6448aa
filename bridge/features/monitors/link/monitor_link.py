"""The link to a monitor.

A monitor is no chip. Its memory may wear, so writes are few and far apart, and it is never polled.
It sleeps with its display, and must then be left alone. Its buttons and other programs change its
level unseen, so it is read at the moments when that matters.

The link is in one `State` at a time:

    RESTING --(display on)--> RETURNING --(read)--> READY --(no answer)--> BACKING_OFF
                               |     ^                ^                     |      ^
                  (no answer yet)   (retry)           |                 (retry)  (no answer)
                               v     |                |                     v      |
                               WAKING                 +-------(read)------- SILENT

From any state, it goes to RESTING when its display goes off, and to PASSIVE while the monitor is
quarantined or in HDR. Both end in RETURNING.

Every event, be it a request, a timer or the end of an exchange, only updates facts and calls
`_advance`. That looks at the facts and takes the one next step: rest, wait, read, or write. Reads
and writes are separate jobs, so each reading is judged on the event loop, with the requests that
have come meanwhile.

This module decides when. `MonitorState` says what may or must be written, `Readings` what a reading
means, and `WriteProgress` what is still asked for. `guarantees/` has the rules that outrank these.
"""

import math
import time
from collections.abc import Callable, Mapping
from enum import Enum, auto
from functools import cached_property, partial
from typing import TypeVar

from bridge.chips.driver import Power
from bridge.common import names
from bridge.common.errors import BridgeError, ChipError, InvalidValue, Unplugged, Unsupported
from bridge.common.timer import Timer
from bridge.config import start
from bridge.config.settings import Settings
from bridge.features.monitors.ddc import wire
from bridge.features.monitors.ddc.brightness import Reading, Unbelievable
from bridge.features.monitors.ddc.driver import FRAME_S, Monitor, with_advice
from bridge.features.monitors.link import pace
from bridge.features.monitors.link.belief import Occasion, Pending
from bridge.features.monitors.link.guarantees import harm, own_dims
from bridge.features.monitors.link.monitor_state import MonitorState, Write
from bridge.features.monitors.link.progress import WriteProgress
from bridge.features.monitors.link.readings import Outcome, Readings
from bridge.features.monitors.link.retries import Retries
from bridge.light.link_target import Intent, LinkTarget
from bridge.writer.base_link import BaseLink, Frame
from bridge.writer.replies import Done
from bridge.writer.trace import Trace
from bridge.writer.worker import Worker

T = TypeVar("T")

APPEAR_S = 0.3  # the longest that a start waits for it
WAKING_S = 3.0  # for so long, silence after a wake is no failure

_MOMENT_S = 1e-6  # a timer may fire so much too early


class State(Enum):
    """Where the link stands with its monitor."""

    RESTING = auto()  # its display is blank, or the machine asleep: nothing is sent
    RETURNING = auto()  # it has started, woken or been plugged in, and is read before any write
    WAKING = auto()  # it has not answered just after a wake, which is no failure yet
    READY = auto()
    BACKING_OFF = auto()  # it has failed to answer, and is not asked until the next retry
    SILENT = auto()  # it has failed to answer, and is now due to be read
    PASSIVE = auto()  # it is sent only a level or light that is asked for, and is never read
    ABANDONED = auto()


class _DisplayOff(ChipError):
    """Ends an exchange whose display has gone off since it was submitted."""


def _stamped(verb: str) -> str:
    return f"as {verb} on {time.strftime('%Y-%m-%d at %H:%M:%S')}"


class MonitorLink(BaseLink):
    """Keeps one monitor at the newest target, with few writes."""

    target: LinkTarget

    def __init__(
        self,
        worker: Worker,
        target: LinkTarget,
        memory: Mapping[str, int],
        trace: Trace,
    ) -> None:
        super().__init__(target.backlight.loop, worker, target, memory)
        former = target.backlight.monitor
        # What had been asked for when the monitor left its connector, if this link follows that.
        self._left_with: Intent | None = None
        if isinstance(former, MonitorLink):
            self._left_with = former._left_with
        target.backlight.monitor = self
        self._queue = target.backlight.queue
        self._queue.monitor = self
        self.state = State.RETURNING
        trace.explain = wire.in_words
        self._driver = Monitor(worker.port(wire.ADDRESS, trace), self._before_message)
        self._clock = target.backlight.clock
        self._monitor = MonitorState(target, memory)
        self._retries = Retries()
        self._removal: ChipError | None = None
        self._read_due: Occasion | None = None
        self._read_under: Settings | None = None  # the settings at its last answer
        self._unwritten_since_return = True
        self._asked_after_silence = False
        self._heard_at = -math.inf
        self._woke_at = -math.inf
        self._messaged_at = -math.inf
        self._last_contact = ""  # how we know its brightness, and since when
        self._advancing = False
        self._advance_again = False
        self._appear_timer = self._new_timer()
        self._retry_timer = self._new_timer()
        self._relight_timer = self._new_timer()
        self._get_survival_timer = self._new_timer()
        self._set_survival_timer = self._new_timer()

    @cached_property
    def _progress(self) -> WriteProgress:
        """The `WriteProgress`. It is made at first use, so that it includes the saved fades."""
        return WriteProgress(self.target, self._left_with)

    @cached_property
    def _readings(self) -> Readings:
        return Readings(self.target, self._monitor, self._progress)

    @property
    def _has_failed(self) -> bool:
        return self.state in (State.BACKING_OFF, State.SILENT)

    # `MonitorControl` describes these.

    @property
    def memory_is_urgent(self) -> bool:
        return bool(self._monitor.known.dim or self._monitor.drops.latest)

    @property
    def found_dark(self) -> bool:
        return self._monitor.known.found_at_zero

    @property
    def has_answered(self) -> bool:
        return self.has_ever_answered and not self._has_failed

    @property
    def has_ever_answered(self) -> bool:
        return self._monitor.known.code is not None

    @property
    def step_refusal(self) -> str | None:
        if self.settings.write_only:  # the level that we remember is all there is
            return None
        if self.target.backlight.undecided or self._has_failed:
            reason = self.failure or "the monitor has not been read yet; try again, or set a level"
            return f"its level is not known: {reason}"
        return None

    def start(self, done: Done) -> None:
        waiting = [done]

        def appear(error: BridgeError | None = None) -> None:
            if waiting:
                self._appear_timer.cancel()
                self.target.changed()
                waiting.pop()(error)

        self._appear_timer.start(APPEAR_S, appear)
        self.push(appear)

    def push(self, done: Done | None = None) -> None:
        if done:
            self._replies.next.append(done)
        self._restart_retries()
        self._advance_and_announce()

    def refresh(self, done: Done) -> None:
        if self.settings.write_only:
            done(Unsupported("it has readable = false, so it is never read"))
        elif self.target.backlight.without_signal:
            done(ChipError("it is not read while its display is off"))
        elif self._monitor.why_left_alone:
            done(self._monitor.why_left_alone)
        else:
            self._read_due = self._read_due or Occasion.IN_USE
            self._readings.refresh_asked = True
            self.push(done)

    def unpark(self) -> None:
        self._parked = False
        self.push()

    def reset_backoff(self) -> None:
        """Restart the retries after user input, if they have ended or a request is waiting."""
        if self.busy:
            return
        worth_it = self._retries.quick_ones_ended or self._progress.refused is not None
        if self._has_failed and worth_it:
            self._retries.restart()
            self._back_off(0)
        if self._monitor.drops.quarantined:
            self._relight_in_quarantine()
        elif self._monitor.known.dim and self._monitor.relight.timed_tries_ended:
            self._monitor.relight.prompt()
            self._relight_timer.start(0, self._advance)

    def retry(self) -> None:
        if self.failure:
            self.push()

    def reloaded(self) -> None:
        limited = self.settings.max_output < 100
        if limited and self.state is State.READY and self._may_read:
            self._read_due = Occasion.RELOAD
            self._advance()

    def request_arrived(self) -> None:
        self._monitor.relight.restart()

    def read_for_queue(self, steps: bool) -> None:
        self._asked_after_silence = not steps
        self._read_due = self._read_due or Occasion.IN_USE
        self._restart_retries()
        self._advance()

    def queue_released(self) -> None:
        self._advance()

    def unplugged(self) -> None:
        self._removal = Unplugged(names.not_plugged_in([self.settings.name]))
        self._left_with = self.target.intent
        now = self._clock()
        if now - self._messaged_at <= harm.SUSPECT_S:
            self._monitor.dropped(now)
            self.memory = self._monitor.memory

    def abandon(self, reason: str) -> None:
        self.state = State.ABANDONED
        self._removal = self._removal or ChipError(reason)
        super().abandon(reason)

    # Taking the next step

    def _advance(self) -> None:
        """Run the state machine's next step. A call from within a step only queues another."""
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
        self.memory = self._monitor.memory

    def _advance_and_announce(self) -> None:
        self._advance()
        if not self.busy:  # no exchange's end will announce it
            self.target.changed()

    def _step(self) -> None:
        self._follow_the_display()
        if self.state in (State.RESTING, State.ABANDONED):
            self._answer_all(None if self.target.backlight.in_standby else self._removal)
        elif self._stalled:
            self._answer_all(ChipError(self.failure))
        elif self.busy:
            return
        elif self._monitor.why_left_alone:
            self._serve_sparingly()
        elif self.state is State.PASSIVE:
            self.state = State.RETURNING
            self._advance()
        elif self.state in (State.WAKING, State.BACKING_OFF):
            self._relight_unread()
        elif self._awaits_second_look():
            return
        elif self._should_read():
            self._read()
        elif self._queue.waiting:
            self._queue.release()
        else:
            self._write_if_due()

    def _follow_the_display(self) -> None:
        if self.state is State.ABANDONED:
            return
        finished = self._parked and not (self.busy or self._replies.pending)
        if self.target.backlight.without_signal or finished:
            self.state = State.RESTING
            self._readings.forget()
            for timer in (
                self._next_write_timer,
                self._retry_timer,
                self._check_timer,
                self._relight_timer,
            ):
                timer.cancel()
        elif self.state is State.RESTING:
            self.state = State.RETURNING
            self._woke_at = self._clock()
            self._monitor.silenced_by_write = False
            self._monitor.returned()
            self._restart_retries()

    def _may_exchange(self) -> bool:
        """Read `dpms`, and return whether the display is still on and its HDR state unchanged."""
        was_in_hdr = self.target.backlight.hdr
        self.target.check_display()
        return not self.target.backlight.without_signal and self.target.backlight.hdr == was_in_hdr

    def _before_message(self) -> None:
        """Abort a message if the display has gone off while the job waited for the bus."""
        if self.state in (State.RESTING, State.ABANDONED):
            raise _DisplayOff
        self._messaged_at = self._clock()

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
        for timer in (self._next_write_timer, self._check_timer, self._relight_timer):
            timer.cancel()
        self.worker.submit(job, returned)
        self._watch_for_stall()

    def _answer_all(self, error: BridgeError | None) -> None:
        super()._answer_all(error)
        self._queue.release()

    def _as_error(self, error: Exception) -> BridgeError:
        return with_advice(super()._as_error(error), self.worker.bus.name)

    def _show_health(self) -> None:
        complaint = self._monitor.complaint
        self._set_health(str(complaint) if complaint else None)

    # Reading

    @property
    def _long_silence(self) -> bool:
        """Whether the last exchange is so old that the level may have been changed by hand."""
        return self._clock() - self._heard_at >= pace.SILENCE_S

    @property
    def _may_read(self) -> bool:
        return not (self.settings.write_only or self.leaving or self._monitor.why_left_alone)

    @property
    def needs_reading(self) -> bool:
        out_of_reach = self.state in (State.RESTING, State.ABANDONED) or self._stalled
        if out_of_reach or not self._may_read:
            return False
        return self._long_silence or self.state is not State.READY or self._readings.in_doubt

    def _awaits_second_look(self) -> bool:
        waiting = self._readings.in_doubt and self._check_timer.pending
        return waiting and self._may_read and self._progress.request is not Pending.WAITING

    def _should_read(self) -> bool:
        if not self._may_read:
            return False
        if self.state is not State.READY or not self._read_under:
            return True
        if self._readings.watch:
            return not self._check_timer.pending
        before = self._read_under
        if (before.options, before.ceiling) != (self.settings.options, self.settings.ceiling):
            self._read_due = Occasion.RELOAD
        return self._read_due is not None

    def _read(self) -> None:
        if not self._may_exchange():
            return
        if self.state is not State.READY:
            occasion = Occasion.RETURN
        elif self._readings.watch:
            occasion = Occasion.CHECK
        else:
            occasion = self._read_due or Occasion.IN_USE
        job = partial(self._driver.read, self.settings.options, self._monitor.known.code)
        self._submit(job, partial(self._read_ended, occasion))

    def _read_ended(self, occasion: Occasion, result: Reading | Exception) -> None:
        if self.state is State.RESTING or self.target.backlight.hdr:  # it is read anew afterwards
            return
        if isinstance(result, Exception) and not isinstance(result, Unbelievable):
            if self._readings.excuse(result, self._clock()):
                self._check_timer.start(pace.SETTLE_S, self._advance)
            else:
                self._failed(result)
            return
        try:
            self._monitor.take_maximum(result.maximum)
        except InvalidValue as error:
            self._failed(error)
            return
        self._await_survival(self._get_survival_timer, harm.Drops.after_surviving_a_get)
        if isinstance(result, Reading):
            self._last_contact = _stamped("read")
        doubted = self._driver.doubted
        outcome = self._readings.take(occasion, result, doubted, self._clock())
        if outcome is Outcome.WATCH_GOES_ON:
            self._check_timer.start(pace.SETTLE_S, self._advance)
        elif outcome is Outcome.LOOK_AGAIN:
            self._check_timer.start(own_dims.SECOND_LOOK_S, self._advance)
        else:
            self._reading_settled(occasion)

    def _reading_settled(self, occasion: Occasion) -> None:
        if occasion is not Occasion.CHECK:
            self._read_due = None
            self._read_under = self.settings
        if occasion is Occasion.RETURN:
            self.state = State.READY
            self._unwritten_since_return = True
            self._monitor.returned()
        if self._monitor.disbelief:
            self._show_health()

    # Writing

    def _due_write(self, frame: Frame | None = None) -> Write | None:
        """Return what the monitor should show now, or None if its limits leave it no code."""
        frame = frame or self.target.next_write(FRAME_S)
        try:
            return self._monitor.write_for(frame)
        except InvalidValue as error:
            self._failed(error)
            return None

    def _write_if_due(self) -> None:
        if self.settings.write_only:
            self._return_unread()
        elif self.target.backlight.undecided or not (self._read_under or self._monitor.known.dim):
            self._answer_all(None if self.leaving else ChipError(self.failure))
            return  # nothing is written unasked
        write = self._due_write()
        if not write:
            return
        if self._long_silence and self._progress.has_new_level(write.intent):
            self._asked_after_silence = True
        if not self._needs_writing(write):
            self._replies.write_begun(write.frame.last)
            self._frame_served(write)
            self._await_relight(write)
        elif self._must_wait(write):
            return
        elif self._long_silence and self._may_read:
            self._read_due = Occasion.IN_USE
            self._advance()
        elif self._may_exchange():
            self._write(write, self._write_ended)
            self._replies.write_begun(write.frame.last)

    def _return_unread(self) -> None:
        """Handle the return of a monitor that is never read.

        A monitor that cannot be read may hold anything after a return.
        """
        monitor = self._monitor
        if self.target.backlight.undecided:
            self.target.written(start.after_reading(self.settings, None).level, by_default=True)
        monitor.forget_readings()  # from before it was so configured
        if self.state is State.RETURNING:
            self.state = State.READY
            self._unwritten_since_return = True
            goes_back = self.settings.options.get("reapply", True) or monitor.known.was_in_hdr
            monitor.set_was_in_hdr(False)
            if goes_back and not self.leaving:
                monitor.stand_for(None)

    def _needs_writing(self, write: Write) -> bool:
        asked = self._progress.is_asked_for(write.intent)
        if asked and write.intent.lit:
            may_be_dark = self._monitor.known.code == 0 and write.code > 0
            # What it seems to hold may not be what it shows.
            stale = self._asked_after_silence and self._progress.has_new_level(write.intent)
            if may_be_dark or stale or self._unwritten_since_return:
                return True
        return self._relight_is_due(write) or self._monitor.lacks(write, asked)

    def _must_wait(self, write: Write) -> bool:
        """Whether the last write was too recent. If so, another step is scheduled."""
        since_s = self._clock() - self._monitor.wrote_at
        wait_s = pace.REST_S - since_s
        same_fade = self._progress.mid_fade and self._progress.served == write.intent
        if same_fade and not write.frame.last:
            next_frame_s = harm.fade_gap_s(self.target.fade_length_s) - since_s
            last_frame_s = self._until_it_leaves(range(self.settings.max_brightness + 1))
            wait_s = max(wait_s, min(next_frame_s, last_frame_s))
        if wait_s > _MOMENT_S:
            self._next_write_timer.start(wait_s, self._advance_and_announce)
        return wait_s > _MOMENT_S

    def _until_it_leaves(self, span: range) -> float:
        """Return the seconds until the frame is due that takes a fade beyond these levels."""
        return self.target.leaves(span) - self._loop.time() - FRAME_S

    def _write(self, write: Write, ended: Callable[[Write, Exception | None], None]) -> None:
        def finished(error: Exception | None) -> None:
            if not error:
                self._monitor.acknowledged(write, self._clock())
                self._last_contact = _stamped("written")
                self._await_survival(self._set_survival_timer, harm.Drops.after_surviving_a_set)
            ended(write, error)

        self._submit(partial(self._driver.write, self.settings.options, write.code), finished)
        self._readings.forget()
        self._monitor.sending(write, self._progress.is_asked_for(write.intent), self._clock())
        self.memory = self._monitor.memory
        if self.memory_is_urgent:  # so that the saving begins with the write, and not after it
            self.target.changed()

    def _write_ended(self, write: Write, error: Exception | None) -> None:
        if error:
            self._failed(error)
            return
        if self._has_failed:
            self.state = State.READY
        self._unwritten_since_return = False
        if self._may_read and self.state is State.READY:
            self._readings.watch = self._monitor.watch_after(write)
            self._check_timer.start(pace.SETTLE_S, self._advance)
        self._frame_served(write)

    def _frame_served(self, write: Write) -> None:
        """Finish a frame that the monitor holds, or has been sent as often as it may be."""
        frame, intent, code = write
        assert frame.level is not None
        monitor = self._monitor
        if monitor.known.holds(code):
            monitor.stand_for(code)
            self.target.written(frame.level)
        base = self.target.backlight.base if intent == self.target.intent else frame.level
        self._progress.serve(intent, base, mid_fade=not frame.last)
        self._asked_after_silence = False
        self._retries.restart()
        self._show_health()
        self.notes = monitor.notes(frame.power is Power.ON, self._last_contact)
        if not frame.last:
            leaves_s = self._until_it_leaves(monitor.codes.scale.span(frame.level))
            wait_s = max(leaves_s, pace.REST_S)
            self._next_write_timer.start(wait_s, self._advance_and_announce)
        for done in self._replies.take():
            done(None)

    # Bringing the light back

    def _relight_wait_s(self, write: Write) -> float | None:
        return self._monitor.relight_wait_s(write, self._clock(), refusing=self._has_failed)

    def _relight_is_due(self, write: Write) -> bool:
        wait_s = self._relight_wait_s(write)
        return wait_s is not None and wait_s <= _MOMENT_S

    def _await_relight(self, write: Write) -> None:
        wait_s = self._relight_wait_s(write)
        if wait_s is not None:
            self._relight_timer.start(wait_s, self._advance)

    def _relight_unread(self) -> None:
        """Write the level that ends a dim, without a reading first.

        A monitor that refuses to be read may still take a Set.
        """
        dark = self._monitor.known.dim and self._has_failed and not self.target.backlight.undecided
        write = self._due_write() if dark and self._may_read else None
        if not write:
            return
        if not self._relight_is_due(write):
            self._await_relight(write)
        elif not self._must_wait(write) and self._may_exchange():
            self._write(write, lambda write, error: None)

    # Leaving a monitor alone, since it restarts or is in HDR

    def _serve_sparingly(self) -> None:
        """Make one write for a request for a level or for light, and no other exchange."""
        if self.target.backlight.hdr:
            self._monitor.set_was_in_hdr(True)
        self.state = State.PASSIVE
        self._readings.forget()
        self._restart_retries()
        self._show_health()
        if self._queue.waiting:
            self._queue.release()
            return
        progress = self._progress
        intent = self.target.intent
        asked = progress.is_asked_for(intent) and not (
            self.target.backlight.hdr and self.settings.follows
        )
        if not (intent.lit and (asked or self._owes_light(intent))):
            refused = intent.lowered and intent != progress.served
            progress.serve(intent, self.target.backlight.base)
            self._answer_all(self._monitor.why_left_alone if refused else None)
            return
        level = self.target.backlight.base if intent.lowered else intent.level
        write = self._due_write(Frame(level, Power.ON, last=True))
        if write and not self._must_wait(write) and self._may_exchange():
            self._write(write._replace(intent=intent._replace(lowered=False)), self._trial_ended)
            progress.serve(intent, self.target.backlight.base)
            self._replies.write_begun(last=True)
            self._monitor.input_writes.count_write(self._clock())

    def _relight_in_quarantine(self) -> None:
        """Have input cause one write, if the monitor may still hold our dim and its gap is over."""
        monitor = self._monitor
        if not monitor.known.dim or self.target.intent.lowered or self.target.backlight.hdr:
            return
        if monitor.input_writes.allow(monitor.drops, self._clock()):
            self._relight_timer.start(0, self._advance)

    def _owes_light(self, intent: Intent) -> bool:
        dim = self._monitor.known.dim
        if not dim or intent.lowered:
            return False
        # A cable that flaps at a wake may have kept the dim's end from ever being written.
        never_tried = not (
            dim.relit or self._monitor.drops.fatal_writes or self._monitor.relight.begun
        )
        return self._progress.served.lowered or never_tried or self._monitor.input_writes.due

    def _trial_ended(self, write: Write, error: Exception | None) -> None:
        assert write.frame.level is not None
        if not error:
            self.target.written(write.frame.level)
        for done in self._replies.take():
            done(self._as_error(error) if error else None)

    def _await_survival(self, timer: Timer, clear: Callable[[harm.Drops], harm.Drops]) -> None:
        """Clear drops once the monitor has stayed on its connector after a message."""

        def survived() -> None:
            self._monitor.drops = clear(self._monitor.drops)
            self._advance_and_announce()

        if clear(self._monitor.drops) != self._monitor.drops and not timer.pending:
            timer.start(harm.SUSPECT_S, survived)

    # Failures

    def _restart_retries(self) -> None:
        self._retries.restart()
        self._retry_timer.cancel()
        self._stop_waiting()

    def _back_off(self, seconds: float | None) -> None:
        """Ask nothing for so long, or with None until something restarts the retries."""
        self.state = State.BACKING_OFF
        if seconds is not None:
            self._retry_timer.start(seconds, self._try_again)

    def _stop_waiting(self) -> None:
        if self.state is State.WAKING:
            self.state = State.RETURNING
        elif self.state is State.BACKING_OFF:
            self.state = State.SILENT

    def _try_again(self) -> None:
        self._stop_waiting()
        self._advance()

    def _failed(self, exception: Exception) -> None:
        now = self._clock()
        error = self._as_error(exception)
        if self.state is State.RESTING:
            return
        if self.state is State.READY:
            self._monitor.fell_silent(now)
        self._readings.forget()
        self._readings.refresh_asked = False
        self._read_due = None
        if now - self._woke_at < WAKING_S and not self.leaving:
            self.state = State.WAKING
            self._retry_timer.start(pace.RETRIES_S[0], self._try_again)
            return
        self._set_health(str(error))
        self._progress.refuse()
        wait_s = None
        if self._may_pass(exception):
            wait_s = self._retries.wait_after_failure(now, self._worth_probing())
        self._back_off(wait_s)
        self._answer_all(error)

    def _may_pass(self, failure: Exception) -> bool:
        """Whether another try might succeed. Some say "unsupported" while they wake, or in HDR."""
        if not isinstance(failure, Unsupported):
            return not isinstance(failure, InvalidValue)
        answered_under = self._read_under or self.settings
        return (
            self._monitor.known.code is not None and answered_under.options == self.settings.options
        )

    def _worth_probing(self) -> bool:
        """Whether the monitor has ever answered, and a write is still owed to it."""
        if self._monitor.known.code is None or self.target.backlight.undecided:
            return False
        return self._progress.refused is not None or self._monitor.has_something_coming
