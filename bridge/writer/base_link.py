"""What the two kinds of link share: waiting callers, timers, health and the stall watchdog."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

from bridge.chips.driver import Power
from bridge.common.errors import BridgeError, ChipError
from bridge.common.faults import Fault
from bridge.common.notes import AnyNote
from bridge.common.timer import Timer
from bridge.config.settings import Settings
from bridge.writer.controller import explain
from bridge.writer.replies import Done, Replies
from bridge.writer.worker import Worker

log = logging.getLogger(__name__)

T = TypeVar("T")

STALL_S = 3.0


class Frame(NamedTuple):
    """What to write now."""

    level: int | None  # None until the chip has told it
    power: Power
    last: bool  # no fade has frames after this one


class Target(Protocol):
    """What a link needs of its backlight."""

    @property
    def settings(self) -> Settings: ...

    @property
    def fade_length_s(self) -> float:
        """The whole length of the shortest fade that is running."""

    def next_write(self, frame_s: float) -> Frame:
        """Return what to write now, if a write takes so long."""

    def leaves(self, span: range) -> float:
        """Return when, on the event loop's clock, the fade passes beyond these levels."""

    def written(self, level: int, by_default: bool = ...) -> None:
        """Report the level that the chip is at. A backlight that had no level takes this one."""

    def shows(self, level: int) -> None:
        """Report that the chip was read at this level, though another was written."""

    def adopt_device_level(self, level: int) -> None:
        """Take over a level that was chosen on the device itself, and switch the light on."""

    def record(self, event: str, cause: str) -> None:
        """Add an event to the history."""

    def changed(self) -> None:
        """Announce that something about the backlight may have changed."""


class BaseLink(ABC):
    """Keeps one device at its backlight's newest target. It runs on the event loop.

    At most one job of a link is with the bus's thread at a time.
    """

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        worker: Worker,
        target: Target,
        memory: Mapping[str, int],
    ) -> None:
        self.worker = worker
        self.target = target
        self.failure: str | None = None
        self.faults: list[Fault] = []
        self.notes: Sequence[AnyNote] = []
        self.memory = dict(memory)  # what the device cannot keep; saved with the level
        self.busy = False  # a job is with the bus's thread
        self.leaving = False  # the next write is the last
        self._loop = loop
        self._parked = False
        self._stalled = False
        self._replies = Replies()
        self._timers: list[Timer] = []
        self._next_write_timer = self._new_timer()
        self._check_timer = self._new_timer()
        self._stall_timer = self._new_timer()

    @property
    def settings(self) -> Settings:
        return self.target.settings

    @abstractmethod
    def start(self, done: Done) -> None:
        """Make the first contact. `done` is called once the backlight may be shown."""

    @abstractmethod
    def push(self, done: Done | None = None) -> None:
        """Write the target. `done` is called once that write, or one replacing it, has ended."""

    @abstractmethod
    def refresh(self, done: Done) -> None:
        """Read the device now."""

    @abstractmethod
    def unpark(self) -> None:
        """Use the bus again after `park`."""

    @abstractmethod
    def reset_backoff(self) -> None:
        """Retry a failed device sooner, since it is likely to be powering up."""

    def begin_fade(
        self, done: Done | None = None, waits: Callable[[], bool] = lambda: True
    ) -> None:
        """Like `push`, but call `done` after the fade's last frame, or once `waits()` is false."""
        if done and not (self._parked or self._stalled):
            self._replies.fading.append(done)
            self._replies.waits[done] = waits
            done = None
        self.push(done)

    def park(self) -> None:
        """Leave the bus alone after the write that has been asked for."""
        self._parked = True

    def abandon(self, reason: str) -> None:
        """Never write the device again, and give this reason to whoever is waiting."""
        self._parked = True
        for timer in self._timers:
            timer.cancel()
        self._answer_all(ChipError(reason))

    def _watch_for_stall(self) -> None:
        self._stall_timer.start(STALL_S, partial(self._judge_stall, self.worker.transfers))

    def _judge_stall(self, transfers_before: int) -> None:
        if self.worker.transfers != transfers_before:  # the bus is only slow
            self._watch_for_stall()
            return
        self._stalled = True
        self._set_health("the bus is stalled; check its wiring and its adapter")
        self.target.changed()
        self._answer_all(ChipError(self.failure))

    def _job_returned(self) -> None:
        self._stall_timer.cancel()
        self._stalled = False

    def _answer_all(self, error: BridgeError | None) -> None:
        for done in self._replies.take(everyone=True):
            done(error)

    def _as_error(self, error: Exception) -> BridgeError:
        """Turn an exception from the bus's thread into an error for the user."""
        if isinstance(error, BridgeError):
            return error
        if not isinstance(error, OSError) and not self.failure:
            log.error("%s: internal error", self.settings.name, exc_info=error)
        return ChipError(explain(error, self.settings))

    def _set_health(self, failure: str | None) -> None:
        """Note a failure or a recovery, and log each once."""
        if failure and not self.failure:
            log.warning("%s: failed: %s", self.settings.name, failure)
            self.target.record("failed", failure)
        elif self.failure and not failure:
            log.info("%s: recovered", self.settings.name)
            self.target.record("recovered", "it answers as it should")
        self.failure = failure

    def _new_timer(self) -> Timer:
        """Return a timer that `abandon` cancels."""
        timer = Timer(self._loop)
        self._timers.append(timer)
        return timer
