"""What the two kinds of link share: waiting callers, timers, health and the stall watchdog."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

from bridge.chips.driver import Clock, Driver, Power
from bridge.common.errors import BridgeError, ChipError
from bridge.common.faults import Fault
from bridge.common.notes import AnyNote
from bridge.common.timer import Timer
from bridge.config.settings import Settings
from bridge.writer.cascade import Cascade
from bridge.writer.controller import Controller, explain
from bridge.writer.replies import Done, Replies
from bridge.writer.trace import Trace
from bridge.writer.worker import Worker

log = logging.getLogger(__name__)

T = TypeVar("T")

STALL_S = 3.0


class Frame(NamedTuple):
    """What to write now."""

    level: int | None  # None until the chip has told it
    power: Power
    last: bool  # no fade has frames after this one


class Intent(NamedTuple):
    """What has been asked of a light. Neither blanking nor a fade's progress changes it."""

    level: int  # after every fade
    lit: bool
    sets: int  # how often a level has been asked for
    switch_ons: int
    lowered: bool = False  # a dim, an override or an off keeps the light below the level


class Target(Protocol):
    """What a link needs of its backlight."""

    settings: Settings
    requests: int  # how many levels have been asked for
    undecided: bool  # its level is not known yet
    hdr: bool  # its desktop says that its display is in HDR

    @property
    def display_off(self) -> bool:
        """Whether its display is blank, or the machine asleep."""

    @property
    def powered(self) -> bool:
        """The user's switch."""

    @property
    def base(self) -> int:
        """The level that a step counts from."""

    @property
    def intent(self) -> Intent:
        """What has been asked of it so far."""

    @property
    def fade_length_s(self) -> float:
        """The whole length of the shortest fade that is running."""

    def next_write(self, frame_s: float) -> Frame:
        """Return what to write now, if a write takes so long."""

    def leaves(self, span: range) -> float:
        """Return when, on the event loop's clock, the fade passes beyond these levels."""

    def check_display(self) -> None:
        """Read its display's `dpms` again, which may change `display_off`."""

    def written(self, level: int, by_default: bool = ...) -> None:
        """The chip is at this level. If the backlight had no level, this becomes it."""

    def shows(self, level: int) -> None:
        """The chip was read at this level, though another was written."""

    def moved(self, level: int, teach: bool = ..., cause: str = ...) -> None:
        """Take over a level that was chosen on the device itself, and switch the light on."""

    def set_power(self, on: bool, *, cause: str = ...) -> None:
        """Move the user's switch."""

    def repeated_write(self) -> None:
        """A value had to be written again, which counts against the light sensor's budget."""

    def record(self, event: str, cause: str) -> None:
        """Add an event to the history."""

    def changed(self) -> None:
        """Announce that something about it may have changed."""


class BaseLink(ABC):
    """Keeps one device at its backlight's newest target. It runs on the event loop.

    At most one job of a link is with the bus's thread at a time.
    """

    CONTROLLER = Controller

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        worker: Worker,
        target: Target,
        memory: Mapping[str, int],
        clock: Clock,
        trace: Trace,
    ) -> None:
        self.worker = worker
        self.target = target
        self.failure: str | None = None
        self.faults: list[Fault] = []
        self.notes: Sequence[AnyNote] = []
        self.memory = dict(memory)  # what the device cannot keep; saved with the level
        self.busy = False  # a job is with the bus's thread
        self.leaving = False  # the next write is the last
        port = worker.port(target.settings.address, trace)
        self.controller = self.CONTROLLER(target.settings, port, worker.bus.hazard, memory, clock)
        self.cascade = Cascade(self)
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
        """Like `memory`, with whatever a job that has not reported yet has added."""
        return self.controller.driver.memory

    @property
    def memory_is_urgent(self) -> bool:
        """Whether a power cut before `memory` is saved could leave the user in the dark."""
        return False

    @property
    def holds_requests(self) -> bool:
        """Whether `in_turn` has requests that have not run yet."""
        return False

    @property
    def found_dark(self) -> bool:
        """Whether the device was found at a level that may give no light, and is still there."""
        return False

    @property
    def has_answered(self) -> bool:
        """Whether the device has ever answered, as far as is known, and has not failed since."""
        return not self.failure

    @property
    def has_ever_answered(self) -> bool:
        """Like `has_answered`, whatever has happened since. Only a monitor's link can tell."""
        return True

    @property
    def step_refusal(self) -> str | None:
        """Why there is no level for a step to count from, or None if there is one."""
        return None

    @abstractmethod
    def push(self, done: Done | None = None, *, check: bool = False) -> None:
        """Write the target. `done` is called once that write, or one replacing it, has ended.

        `check` is a poll: it trusts nothing that is cached.
        """

    @abstractmethod
    def unpark(self) -> None:
        """Use the bus again after `park`."""

    @abstractmethod
    def hurry(self) -> None:
        """Restart the back-off of retries, as when the device is likely to be powering up."""

    @abstractmethod
    def use(self, action: Callable[[Driver], T], done: Callable[[T | BridgeError], None]) -> None:
        """Run a tool's `action` on the driver in its turn on the bus, then put the light back."""

    def start(self, done: Done) -> None:
        """Make the first contact. `done` is called once the backlight may be shown."""
        self.push(done)

    def refresh(self, done: Done) -> None:
        """Read the device now."""
        self.push(done, check=True)

    def in_turn(
        self, request: Callable[[], None], reads_level: bool = False, steps: bool = False
    ) -> None:
        """Make a request, which on a device with its own buttons may have to wait for a read.

        `Backlight.request` is the way in. Without `reads_level`, it only keeps its place behind
        others. With `steps`, it counts from the level.
        """
        request()

    def release_requests(self) -> None:
        """Run the requests that wait for a reading, without it."""
        return

    def unplugged(self) -> None:
        """The device has gone, and the link is about to be abandoned."""
        return

    def retry(self) -> None:
        """Try again, since something has been plugged in. It matters only where retries end."""
        return

    def reloaded(self) -> None:
        """The configuration has been read again, whether or not it has changed."""
        return

    def begin_fade(
        self, done: Done | None = None, waits: Callable[[], bool] = lambda: True
    ) -> None:
        """Like `push`, but `done` waits for the last frame, or until it `waits` no longer."""
        if done and not (self._parked or self._stalled):
            self._replies.fading.append(done)
            self._replies.waits[done] = waits
            done = None
        self.push(done)

    def hand_back(self, done: Done, unless_dark: bool = False) -> None:
        """Put back the firmware's registers, at shutdown or when the chip is no longer ours."""

        def finish(result: Exception | None) -> None:
            error = self._as_error(result) if result else None
            if error:
                log.warning("%s: registers not put back: %s", self.settings.name, error)
            done(error)

        self.worker.submit(partial(self.controller.hand_back, unless_dark), finish)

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
        """Word an exception from the bus's thread for the user."""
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
