"""The link to a device that declares a `Pace`: few writes, no polls, and retries that end."""

import asyncio
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from bridge.chips.driver import Clock, Driver
from bridge.core.writer.link import Link, Target
from bridge.core.writer.paced_controller import Look, NotKept, PacedController, Visit
from bridge.core.writer.replies import Done
from bridge.core.writer.worker import Worker
from bridge.errors import BridgeError, ChipError, Unsupported

T = TypeVar("T")

APPEAR_S = 0.3  # the longest that a start waits for it
WAKING_S = 3.0  # for so long, silence after a wake is no failure


class PacedLink(Link):
    CONTROLLER = PacedController
    controller: PacedController

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        worker: Worker,
        target: Target,
        memory: Mapping[str, int],
        clock: Clock,
    ) -> None:
        super().__init__(loop, worker, target, memory, clock)
        assert self.controller.driver.PACE
        self._pace = self.controller.driver.PACE
        self._clock = clock
        self._served = 0  # of the target's requests
        self._look = False  # a read is due
        self._unchecked = False  # no read has followed the last write
        self._forgetful = False  # it has not kept a value, however often that was written
        self._resting = False
        self._tries = self._rewrites = 0
        self._wrote_at = self._woke_at = self._heard_at = -math.inf
        self._held_back: list[Callable[[], None]] = []

    def start(self, done: Done) -> None:
        waiting = [done]

        def appear(error: BridgeError | None = None) -> None:
            if waiting:
                self.target.changed()
                waiting.pop()(error)

        self._schedule("appear", APPEAR_S, appear)
        self.push(appear)

    def push(self, done: Done | None = None, *, check: bool = False) -> None:
        if check:  # a poll
            return
        self._tries = self._rewrites = 0
        if self._resting != self.target.display_off:
            self._resting, self._unchecked = self.target.display_off, False
            self._look, self._woke_at = True, self._clock()
        if done:
            self._replies.next.append(done)
        if self._resting or self._parked or (self.leaving and not self.controller.seen):
            self._cancel("next")
            self._cancel("check")
            self._answer_all(None)
        elif self._stalled:
            self._again = True
            self._answer_all(ChipError(self.failure))
        else:
            self._go_on()
        if not self.busy:  # no write's end will announce it
            self.target.changed()

    def unpark(self) -> None:
        self._parked = False
        self.push()

    def retry(self) -> None:
        if self.failure:
            self.push()

    def in_turn(self, request: Callable[[], None], reads_level: bool = False) -> None:
        idle = self._resting or self._parked or self._stalled or self.settings.write_only
        if self._held_back:
            self._held_back.append(request)
        elif reads_level and self._silent and not idle:
            self._held_back, self._look = [request], True
            self._go_on()
        else:
            request()

    def use(self, action: Callable[[Driver], T], done: Callable[[T | BridgeError], None]) -> None:
        done(Unsupported(f"a {self.settings.chip} has no registers; see `backlightctl status`"))

    @property
    def _silent(self) -> bool:
        return self._clock() - self._heard_at >= self._pace.silence_s

    def _go_on(self) -> None:
        rest_s = self._wrote_at + self._pace.rest_s - self._clock()
        if self.busy:
            self._again = True
        elif rest_s > 0:
            self._schedule("next", rest_s, self._write)
        else:
            self._write()

    def _check_the_write(self) -> None:
        self._look = True
        self._go_on()

    def _write(self) -> None:
        controller, requests = self.controller, self.target.requests
        level, power, last = self.target.next_write(controller.driver.frame_s)
        look, asked = Look.NONE, requests != self._served
        if self._look and not self.leaving:
            look = Look.CHECK if self._unchecked else Look.BUTTONS
        # After a silence, what it seems to hold may no longer be there.
        controller.driver.rewrite = asked and self._silent and look is Look.NONE
        job = partial(controller.visit, self.settings, level, power, look, asked)
        self.worker.submit(job, partial(self._visited, requests, last))
        self.busy, self._again, self._look = True, False, False
        self._replies.write_begun(last)
        self._cancel("next")
        self._cancel("check")
        self._watch_for_stall()

    def _visited(self, requests: int, last: bool, result: Visit | Exception) -> None:
        self._cancel("stall")
        self._stalled, error = False, None
        if isinstance(result, Exception):
            error = self._as_error(result)
            delay = self._failed(result, error)
        else:
            self._served = requests
            delay = self._succeeded(result, last)
        answered = self._replies.take(everyone=bool(error) and not self._again)
        self.busy = False
        if self._again and not self._resting and (self._replies.next or not self._parked):
            self._go_on()
        elif not (self._resting or self._parked):
            if delay is not None:
                self._schedule("next", delay, self._go_on)
            if self._unchecked and not error:
                due = self._wrote_at + self._pace.settle_s - self._clock()
                self._schedule("check", max(due, 0), self._check_the_write)
        self.target.changed()
        for done in answered:
            done(error)
        if error or not self._look:
            self._release()

    def _succeeded(self, visit: Visit, last: bool) -> float | None:
        """Returns the wait until a fade's next frame."""
        report, now = visit.report, self._clock()
        if visit.read or visit.wrote:
            self._heard_at, self._tries = now, 0
            self._unchecked = visit.wrote and not self.settings.write_only
        if visit.wrote:
            self._wrote_at = now
        self._forgetful &= self._unchecked
        self.notes, self.memory = report.notes, report.memory
        if report.moved and self._served == self.target.requests:
            self.target.moved(report.level)
            self._served = self.target.requests
        self.target.written(report.level)
        if not self._forgetful:
            self._set_health(None)
        if last or not report.scale:
            return None
        due = self.target.leaves(report.scale.span(report.level)) - self._loop.time()
        return max(due - self.controller.driver.frame_s, self._pace.rest_s)

    def _failed(self, result: Exception, error: BridgeError) -> float | None:
        """Returns the wait until the next try."""
        self._heard_at = now = self._clock()
        if isinstance(result, NotKept):
            self.target.shows(result.level or 0)
            self.memory, self._unchecked = dict(self.controller.driver.memory), False
            self._rewrites += 1
            self._forgetful |= self._rewrites > self._pace.rewrites
            if self._forgetful:
                self._set_health(str(error))
            return None if self._forgetful else 0
        self._look, self._tries = True, self._tries + 1
        if now - self._woke_at >= WAKING_S or not self.controller.seen:
            self._set_health(str(error))
        waits = () if isinstance(result, Unsupported) else self._pace.retries_s
        return waits[self._tries - 1] if self._tries <= len(waits) else None

    def _release(self) -> None:
        held_back, self._held_back = self._held_back, []
        for request in held_back:
            request()

    def _answer_all(self, error: ChipError | None) -> None:
        for done in self._replies.take(everyone=True):
            done(error)
        self._release()
