"""The link to a chip, which may be written as often as its bus allows.

One write is in flight at a time. A request that comes meanwhile is not queued: it only marks the
link, and when the write ends, the link asks its backlight what is due *then*. So the newest target
wins, and a slow bus never builds up a backlog.

A fade works the same way. After each frame the link sleeps until the fade reaches the chip's next
setting, and asks again. A chip that stores each level rests after each, and gets few frames.

A failed write is retried for ever, with a back-off, and its callers get the error at once. A poll
is a write that trusts no cache, so it also repairs a chip that has reset.
"""

import asyncio
import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeVar

from bridge.chips.driver import Clock, Driver
from bridge.chips.registers import Mismatch
from bridge.common.errors import BridgeError, ChipError
from bridge.writer.base_link import BaseLink, Target
from bridge.writer.cascade import Cascade
from bridge.writer.controller import Controller, Report
from bridge.writer.replies import Done
from bridge.writer.trace import Trace
from bridge.writer.worker import LINGER_S, Worker

log = logging.getLogger(__name__)

T = TypeVar("T")

FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 10.0
SLOWEST_WRITE_S = 1.0  # a longer one was held up, and says nothing of the next
_REST_S = 0.5  # after a level, for a chip that wears
_MOST_WEARING_FRAMES = 18  # of a fade, between its first and its last


class _Write(NamedTuple):
    """The write that is in flight."""

    began: float
    transfers_before: int
    last_frame: bool


class ChipLink(BaseLink):
    """Keeps one chip at the newest target."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        worker: Worker,
        target: Target,
        memory: Mapping[str, int],
        clock: Clock,
        trace: Trace,
    ) -> None:
        super().__init__(loop, worker, target, memory)
        port = worker.port(target.settings.address, trace)
        self.controller = Controller(target.settings, port, worker.bus.hazard, memory, clock)
        self.cascade = Cascade(self)
        self._outdated = False  # the target has changed since the last write began
        self._check_due = False
        self._sparse = False  # a fade's frames are too far apart to keep the bus open for
        self._retry_s = FIRST_RETRY_S
        self._write_s = 0.0  # how long the last plain write took
        self._stores = 0  # the driver's count, as of the last write
        self._rests_until = 0.0
        self._rest_timer = self._new_timer()

    @property
    def unsettled(self) -> bool:
        """Whether a chip that should be dark could be lit all the same."""
        return self.controller.driver.POWERS_UP_LIT or self.failure is not None

    @property
    def owes_registers(self) -> bool:
        """Whether `hand_back` has anything to do."""
        return self.controller.driver.owes_registers

    @property
    def newest_memory(self) -> Mapping[str, int]:
        """The driver's `memory` as it is now, with the changes of a write that is still running."""
        return self.controller.driver.memory

    def start(self, done: Done) -> None:
        self.push(done)

    def refresh(self, done: Done | None = None) -> None:
        """Write the target without trusting the cache. That is also what a poll does."""
        self._check_due = True
        self.push(done)

    def push(self, done: Done | None = None) -> None:
        if self._parked or self._stalled:
            self._outdated = True
            if done:
                done(ChipError(self.failure) if self._stalled else None)
            return
        if done:
            self._replies.next.append(done)
        if self.busy:
            self._outdated = True
        else:
            self._write()

    def unpark(self) -> None:
        self._parked = False
        self.reset_backoff()
        self.refresh()

    def reset_backoff(self) -> None:
        self._retry_s = FIRST_RETRY_S

    def abandon(self, reason: str) -> None:
        self._outdated = False
        super().abandon(reason)

    def hand_back(self, done: Done, unless_dark: bool = False) -> None:
        """Put back the firmware's registers, at shutdown or when the chip is no longer ours."""

        def finish(result: Exception | None) -> None:
            error = self._as_error(result) if result else None
            if error:
                log.warning("%s: registers not put back: %s", self.settings.name, error)
            done(error)

        self.worker.submit(partial(self.controller.hand_back, unless_dark), finish)

    def use(self, action: Callable[[Driver], T], done: Callable[[T | BridgeError], None]) -> None:
        """Run a tool's `action` on the driver in its turn on the bus, then put the light back."""
        if self._parked or self._stalled:
            done(ChipError(self.failure or "the machine is going to sleep"))
            return
        settings = self.cascade.limited(self.settings)
        level, power, _ = self.target.next_write(self._write_s)

        def job() -> T:
            self.controller.drive(settings, level, power, check=True)
            return self.controller.use(action)

        def finish(result: T | Exception) -> None:
            outcome = self._as_error(result) if isinstance(result, Exception) else result
            self.refresh(lambda error: done(outcome))

        self.worker.submit(job, finish)

    @property
    def _wears(self) -> bool:
        return self.settings.driver.wears(self.settings.options)

    @property
    def _frame_s(self) -> float:
        return _REST_S if self._wears else self.controller.driver.frame_s

    def _write(self) -> None:
        rest_s = self._rests_until - self._loop.time()
        if rest_s > 0:
            self.busy = True  # so that further requests only mark the link
            self._rest_timer.start(rest_s, self._write_now)
        else:
            self._write_now()

    def _write_now(self) -> None:
        level, power, last_frame = self.target.next_write(max(self._frame_s, self._write_s))
        settings = self.cascade.limited(self.settings)
        job = partial(self.controller.drive, settings, level, power, self._check_due)
        write = _Write(self._loop.time(), self.worker.transfers, last_frame)
        more_is_likely = not (self._check_due or self._sparse)
        self.worker.submit(job, partial(self._finished, write), linger=more_is_likely)
        self.busy = True
        self._outdated = False
        self._check_due = False
        self._replies.write_begun(last_frame)
        self._next_write_timer.cancel()
        self._watch_for_stall()

    def _finished(self, write: _Write, result: Report | Exception) -> None:
        self._job_returned()
        if self._stores != self.controller.driver.stores:
            self._stores = self.controller.driver.stores
            self._rests_until = self._loop.time() + _REST_S
        error = None
        delay: float | None
        if isinstance(result, Exception):
            error = self._as_error(result)
            delay = self._failed(result, error)
        else:
            delay = self._succeeded(write, result)
        # After a failure with no later write, nothing else would answer a fade's caller.
        answered = self._replies.take(everyone=bool(error) and not self._outdated)
        self.busy = False
        if self._outdated and (self._replies.pending or not self._parked):
            self._write()
        elif delay is not None and not self._parked:
            self._next_write_timer.start(delay, self.push)
        self.target.changed()
        for done in answered:
            done(error)

    def _failed(self, exception: Exception, error: BridgeError) -> float:
        """Note a failed write, and return the wait until the next try."""
        self._set_health(str(error))
        if isinstance(exception, Mismatch) and exception.level is not None:
            self.target.shows(exception.level)
        delay = self._retry_s
        self._retry_s = min(delay * 2, LONGEST_RETRY_S)
        return delay

    def _succeeded(self, write: _Write, report: Report) -> float | None:
        """Note a write, and return the wait until a fade's next frame, if there is one."""
        now = self._loop.time()
        self._take_report(report)
        was_plain_write = report.faults is None and self.worker.transfers != write.transfers_before
        if was_plain_write:
            self._write_s = min(now - write.began, SLOWEST_WRITE_S)
        if write.last_frame:
            self._sparse = False
            return None
        frame_s = self._frame_s
        due = write.began + frame_s
        if self._wears:
            fade_ends = self.target.leaves(range(self.settings.max_brightness + 1))
            next_frame = write.began + self.target.fade_length_s / _MOST_WEARING_FRAMES
            due = max(due, min(next_frame, fade_ends - frame_s))
        if report.scale:  # until then, the chip's setting stays as it is
            due = max(due, self.target.leaves(report.scale.span(report.level)) - frame_s)
        delay = max(0, due - now)
        self._sparse = delay > LINGER_S
        return delay

    def _take_report(self, report: Report) -> None:
        self.notes = report.notes
        self.memory = report.memory
        self._retry_s = FIRST_RETRY_S
        if report.moved and not self._outdated:
            self.target.adopt_device_level(report.level)
        self.target.written(report.level, report.by_default)
        if self.failure:
            self._set_health(None)
        if report.repaired:
            self.target.record("set up again", "the chip had reset")
        if report.faults is None:
            return
        if report.faults != self.faults:
            self.faults = report.faults
            listed = "; ".join(fault.words for fault in report.faults)
            words = f"fault: {listed}" if listed else "no faults"
            log.warning("%s: %s", self.settings.name, words)
            self.target.record(words, "the chip's own report")
        if report.due_in is not None and not self._parked:
            self._check_timer.start(report.due_in, self.refresh)
