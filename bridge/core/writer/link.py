"""Keeps one chip at the newest target: one job in flight, retries, and the chip's health."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol, TypeVar

from bridge.chips.driver import Clock, Driver, Power
from bridge.chips.registers import Mismatch
from bridge.core.configuration.settings import Settings
from bridge.core.writer.cascade import Cascade
from bridge.core.writer.controller import Controller, Report, explain
from bridge.core.writer.replies import Done, Replies
from bridge.core.writer.worker import LINGER_S, Worker
from bridge.errors import BridgeError, ChipError

log = logging.getLogger(__name__)

T = TypeVar("T")

FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 10.0
STALL_S = 3.0
SLOWEST_WRITE_S = 1.0  # a longer one was held up, and says nothing of the next


class Target(Protocol):
    settings: Settings
    requests: int  # how many levels have been asked for

    @property
    def display_off(self) -> bool: ...

    def next_write(self, frame_s: float) -> tuple[int | None, Power, bool]:
        """The level and power to write now, and whether that is the last frame."""

    def leaves(self, span: range) -> float:
        """When the fade passes beyond these levels."""

    def written(self, level: int) -> None: ...

    def shows(self, level: int) -> None:
        """The chip was read at this level, though another was written."""

    def moved(self, level: int) -> None:
        """The chip's own buttons chose this level."""

    def changed(self) -> None: ...


class Link:
    CONTROLLER = Controller

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        worker: Worker,
        target: Target,
        memory: Mapping[str, int],
        clock: Clock,
    ) -> None:
        self.worker = worker
        self.failure: str | None = None
        self.faults: list[str] = []
        self.notes: list[str] = []
        self.memory = dict(memory)
        self.busy = False
        self.leaving = False  # the next write is the last
        self._loop = loop
        self.target = target
        port = worker.port(target.settings.address)
        self.controller = self.CONTROLLER(target.settings, port, worker.bus.hazard, memory, clock)
        self._again = self._check = self._parked = self._stalled = False
        self._replies = Replies()
        self.cascade = Cascade(self)
        self._sparse = False  # a fade's frames are too far apart to keep the bus open for
        self._retry_s = FIRST_RETRY_S
        self._write_s = 0.0
        self._timers: dict[str, asyncio.TimerHandle] = {}

    @property
    def settings(self) -> Settings:
        return self.target.settings

    @property
    def unsettled(self) -> bool:
        """Whether a chip that should be dark could be lit all the same."""
        return self.controller.driver.POWERS_UP_LIT or self.failure is not None

    def push(self, done: Done | None = None, *, check: bool = False) -> None:
        """Writes the target. `done` is called once that write, or one replacing it, has ended."""
        self._check |= check
        if self._parked or self._stalled:
            self._again = True
            if done:
                done(ChipError(self.failure) if self._stalled else None)
            return
        if done:
            self._replies.next.append(done)
        if self.busy:
            self._again = True
        else:
            self._write()

    def start(self, done: Done) -> None:
        """`done` is called once the backlight may be shown."""
        self.push(done)

    def in_turn(self, request: Callable[[], None], reads_level: bool = False) -> None:
        """Makes a request, which on a device with its own buttons may have to wait for a read."""
        request()

    def retry(self) -> None:
        """Something has been plugged in. It matters only where retries end."""

    def begin_fade(
        self, done: Done | None = None, waits: Callable[[], bool] = lambda: True
    ) -> None:
        """Like `push`, but `done` waits for the last frame, or until it `waits` no longer."""
        if done and not (self._parked or self._stalled):
            self._replies.fading.append(done)
            self._replies.waits[done] = waits
            done = None
        self.push(done)

    @property
    def owes_registers(self) -> bool:
        return self.controller.driver.owes_registers

    def hand_back(self, done: Done, unless_dark: bool = False) -> None:
        """The last job before the machine shuts down, or the chip is no longer ours."""

        def finish(result: Exception | None) -> None:
            error = self._as_error(result) if result else None
            if error:
                log.warning("%s: registers not put back: %s", self.settings.name, error)
            done(error)

        self.worker.submit(partial(self.controller.hand_back, unless_dark), finish)

    def park(self) -> None:
        """Leaves the bus alone after the write that has been asked for."""
        self._parked = True

    def unpark(self) -> None:
        self._parked = False
        self.hurry()
        self.push(check=True)

    def hurry(self) -> None:
        """Restarts the back-off, as when the chip is likely to be powering up."""
        self._retry_s = FIRST_RETRY_S

    def abandon(self, reason: str) -> None:
        """The chip is no longer ours to write."""
        self._parked = True
        self._again = False
        self._timers, timers = {}, self._timers
        for timer in timers.values():
            timer.cancel()
        self._answer_all(ChipError(reason))

    def use(self, action: Callable[[Driver], T], done: Callable[[T | BridgeError], None]) -> None:
        """Runs a tool's `action` on the driver in its turn on the bus, then puts the light back."""
        if self._parked or self._stalled:
            done(ChipError(self.failure or "the machine is going to sleep"))
            return
        controller, settings = self.controller, self.cascade.limited(self.settings)
        level, power, _ = self.target.next_write(self._write_s)

        def job() -> T:
            controller.drive(settings, level, power, check=True)
            return controller.use(action)

        def finish(result: T | Exception) -> None:
            outcome = self._as_error(result) if isinstance(result, Exception) else result
            self.push(lambda error: done(outcome), check=True)

        self.worker.submit(job, finish)

    def _write(self) -> None:
        frame_s = max(self.controller.driver.frame_s, self._write_s)
        level, power, last = self.target.next_write(frame_s)
        job = partial(
            self.controller.drive,
            self.cascade.limited(self.settings),
            level,
            power,
            self._check,
        )
        self._begun = self._loop.time(), self.worker.transfers, last
        self.worker.submit(job, self._finished, linger=not (self._check or self._sparse))
        self.busy = True
        self._again = self._check = False
        self._replies.write_begun(last)
        self._cancel("next")
        self._watch_for_stall()

    def _finished(self, result: Report | Exception) -> None:
        self._cancel("stall")
        self._stalled = False
        began, transfers, last = self._begun
        if isinstance(result, Exception):
            error = self._as_error(result)
            self._set_health(str(error))
            if isinstance(result, Mismatch) and result.level is not None:
                self.target.shows(result.level)
            # Without a later write, nothing else would answer a fade's caller.
            answered = self._replies.take(everyone=not self._again)
            delay, self._retry_s = self._retry_s, min(self._retry_s * 2, LONGEST_RETRY_S)
        else:
            error, now = None, self._loop.time()
            self._take(result)
            if result.faults is None and self.worker.transfers != transfers:
                self._write_s = min(now - began, SLOWEST_WRITE_S)
            answered = self._replies.take()
            frame_s = self.controller.driver.frame_s
            due = began + frame_s
            if not last and result.scale:  # until then, the chip's setting stays as it is
                due = max(due, self.target.leaves(result.scale.span(result.level)) - frame_s)
            delay = max(0, due - now)
            self._sparse = delay > LINGER_S
        self.busy = False
        if self._again and (self._replies.next or self._replies.fading or not self._parked):
            self._write()
        elif (error or not last) and not self._parked:
            self._schedule("next", delay, self.push)
        self.target.changed()
        for done in answered:
            done(error)

    def _take(self, report: Report) -> None:
        self.notes, self.memory = report.notes, report.memory
        self._retry_s = FIRST_RETRY_S
        if report.moved and not self._again:
            self.target.moved(report.level)
        self.target.written(report.level)
        if self.failure:
            self._set_health(None)
        if report.faults is None:
            return
        if report.faults != self.faults:
            self.faults = report.faults
            words = f"fault: {'; '.join(report.faults)}" if report.faults else "no faults"
            log.warning("%s: %s", self.settings.name, words)
        if report.due_in is not None and not self._parked:
            self._schedule("due", report.due_in, partial(self.push, check=True))

    def _watch_for_stall(self) -> None:
        self._schedule("stall", STALL_S, partial(self._judge_stall, self.worker.transfers))

    def _judge_stall(self, transfers: int) -> None:
        if self.worker.transfers != transfers:
            self._watch_for_stall()
            return
        self._stalled = True
        self._set_health("the bus is stalled; check its wiring and its adapter")
        self.target.changed()
        self._answer_all(ChipError(self.failure))

    def _answer_all(self, error: ChipError) -> None:
        for done in self._replies.take(everyone=True):
            done(error)

    def _as_error(self, error: Exception) -> BridgeError:
        if isinstance(error, BridgeError):
            return error
        if not isinstance(error, OSError) and not self.failure:
            log.error("%s: internal error", self.settings.name, exc_info=error)
        return ChipError(explain(error, self.settings))

    def _set_health(self, failure: str | None) -> None:
        if failure and not self.failure:
            log.warning("%s: failed: %s", self.settings.name, failure)
        elif self.failure and not failure:
            log.info("%s: recovered", self.settings.name)
        self.failure = failure

    def _schedule(self, purpose: str, delay: float, action: Callable[[], None]) -> None:
        self._cancel(purpose)
        self._timers[purpose] = self._loop.call_later(delay, action)

    def _cancel(self, purpose: str) -> None:
        if timer := self._timers.pop(purpose, None):
            timer.cancel()
