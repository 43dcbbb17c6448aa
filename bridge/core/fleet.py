"""All the backlights: which exist, the one poll timer, sleep, and saving their state."""

import asyncio
import logging
import math
import threading
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple, Protocol

from bridge.chips.driver import Clock, boot_clock
from bridge.core import records
from bridge.core.configuration.settings import Settings
from bridge.core.light.backlight import Backlight
from bridge.core.light.rule import Part
from bridge.core.state import StateFile
from bridge.core.writer.link import Link
from bridge.core.writer.replies import Done, together
from bridge.core.writer.worker import Bus, Worker
from bridge.errors import BridgeError

log = logging.getLogger(__name__)

SAVE_AFTER_S = 3.0


class Placement(NamedTuple):
    """A chip that should be driven, and where it is."""

    settings: Settings
    bus: Bus
    state_key: str


class Observer(Protocol):
    def added(self, backlight: Backlight) -> None: ...

    def changed(self, backlight: Backlight) -> None: ...

    def removed(self, backlight: Backlight) -> None: ...


class Fleet:
    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        state: StateFile,
        clock: Clock = boot_clock,
        new_worker: Callable[[asyncio.AbstractEventLoop, Bus], Worker] = Worker,
    ) -> None:
        # In order of preference. One appears after the first attempt on its chip, with its level.
        self.backlights: dict[str, Backlight] = {}
        self.observers: list[Observer] = []
        self.on_poll: Callable[[], None] = lambda: None
        self.state = state
        self._loop = loop
        self._clock = clock
        self._new_worker = new_worker
        self._placed: dict[str, tuple[Placement, Backlight]] = {}
        self._workers: dict[Bus, Worker] = {}
        self._leaving: set[Backlight] = set()  # removed, and being lit one last time
        self._asleep = False
        self._poll_s = 0.0
        self._poll_timer: asyncio.TimerHandle | None = None
        self._save_timer: asyncio.TimerHandle | None = None

    def place(
        self,
        placements: Iterable[Placement],
        lost: Callable[[Placement], bool] = lambda placement: False,
        shown: Mapping[str, tuple[int, int]] = {},
        done: Done = lambda error: None,
    ) -> None:
        """Makes these the backlights, leaving unchanged ones alone.

        `lost` tells which of the others must not be written again. `shown` holds levels, with
        their maxima, that are newer than the saved ones.
        """
        wanted = {placement.settings.name: placement for placement in placements}
        taken = {(placement.bus, placement.settings.address) for placement in wanted.values()}
        renamed = {}  # what firmware left in a chip is not to be found there a second time
        for name, (old, leaving) in list(self._placed.items()):
            if name not in wanted or _location(wanted[name]) != _location(old):
                renamed[_chip(old)] = leaving.link.memory
                self._retire(name, lost(old) or (old.bus, old.settings.address) in taken)

        starts: list[Callable[[Done], None]] = []
        for name, placement in wanted.items():
            if name not in self._placed:
                backlight = self._create(placement, shown.get(name), renamed.get(_chip(placement)))
                starts.append(backlight.sleep if self._asleep else backlight.link.start)
            elif (backlight := self._placed.pop(name)[1]).settings != placement.settings:
                starts.append(partial(self._reconfigure, backlight, placement))
            self._placed[name] = placement, backlight
        self._stop_idle_workers()
        self._sort()
        self._gather_cascades()  # so that not even a leader's first write passes their limits
        together(starts, done)
        self._link_followers()

    def set_poll(self, seconds: float) -> None:
        seconds = seconds if self._placed else 0
        if seconds != self._poll_s:
            self._poll_s = seconds
            if self._poll_timer:
                self._poll_timer.cancel()
            self._poll_timer = self._loop.call_later(seconds, self._poll) if seconds else None

    def sleep(self, done: Done) -> None:
        self._asleep = True
        together([backlight.sleep for _, backlight in self._placed.values()], done)
        self._save()

    def wake(self) -> None:
        if self._asleep:
            self._asleep = False
            for _, backlight in self._placed.values():
                backlight.wake()

    @property
    def owes_registers(self) -> bool:
        return any(backlight.link.owes_registers for _, backlight in self._placed.values())

    def close(self, done: Done, shutting_down: bool = False) -> None:
        """Leaves every chip lit, or as its firmware wants it. The caller saves the state."""
        self.set_poll(0)
        self.observers.clear()
        placed, self._placed = self._placed, {}
        for placement, backlight in placed.values():
            self._remember(placement, backlight, stopping=True)
        backlights = [backlight for _, backlight in placed.values()]
        owing = [one.link.hand_back for one in backlights if one.link.owes_registers]
        together(
            [partial(self._let_go, *one, records.paused_level(one[1])) for one in placed.values()],
            lambda error: together(owing if shutting_down else [], done),
        )

    def retry(self) -> None:
        for _, backlight in self._placed.values():
            backlight.link.retry()

    def lift(self, which: Callable[[Part], bool], fade_ms: int) -> None:
        """Ends these dims and overrides, wherever they are held."""
        for backlight in list(self.backlights.values()):
            if not backlight.leader and any(map(which, backlight.parts.live(math.inf))):
                backlight.lift(which, fade_ms)

    def save_soon(self) -> None:
        if not self._save_timer:
            self._save_timer = self._loop.call_later(SAVE_AFTER_S, self._save)

    def _create(
        self, placement: Placement, shown: tuple[int, int] | None, memory: dict[str, int] | None
    ) -> Backlight:
        settings = placement.settings
        record = self.state.records.get(placement.state_key)
        level = records.start_level(settings, record, shown)
        memory = memory or records.chip_memory(settings, record)
        if placement.bus not in self._workers:
            self._workers[placement.bus] = self._new_worker(self._loop, placement.bus)
        worker = self._workers[placement.bus]
        log.info(
            "%s: %s at %#04x on %s", settings.name, settings.chip, settings.address, worker.bus.name
        )
        backlight = Backlight(
            self._loop, worker, settings, level, memory, self._clock, self._changed
        )
        records.fit_automatic(self._loop, backlight, record, shown)
        records.resume(backlight, record, shown)
        return backlight

    def _reconfigure(self, backlight: Backlight, placement: Placement, done: Done) -> None:
        curve = backlight.settings.ambient_curve
        backlight.reconfigure(placement.settings, done)
        if backlight.automatic and curve != placement.settings.ambient_curve:
            backlight.automatic.reconsider()
        records.fit_automatic(self._loop, backlight, self.state.records.get(placement.state_key))

    def _retire(self, name: str, untouchable: bool) -> None:
        placement, backlight = self._placed.pop(name)
        log.info("%s: removed", name)
        self._remember(placement, backlight)
        if self.backlights.pop(name, None):
            for observer in self.observers:
                observer.removed(backlight)

        def forget(error: BridgeError | None) -> None:
            self._leaving.remove(backlight)
            self._loop.call_soon(self._stop_idle_workers)

        if backlight.automatic:
            backlight.automatic.sense(None)
        link = backlight.link
        at_rest = backlight.lit and backlight.settled and not link.busy
        if untouchable or (at_rest and not link.owes_registers):
            link.abandon(f"{name} has been removed")
            self._keep_memory(placement, backlight)
        else:
            self._leaving.add(backlight)
            self._let_go(placement, backlight, None, lambda error: link.hand_back(forget, True))

    def _let_go(
        self, placement: Placement, backlight: Backlight, level: int | None, done: Done
    ) -> None:
        def written(error: BridgeError | None) -> None:
            self._keep_memory(placement, backlight)
            done(error)

        if backlight.automatic:
            backlight.automatic.sense(None)
        backlight.let_go(written, level)

    def _keep_memory(self, placement: Placement, backlight: Backlight) -> None:
        """The next start must know what the last write has left in the chip."""
        if record := self.state.records.get(key := placement.state_key):
            memory = record.memory | backlight.link.controller.driver.memory
            if self.state.remember(key, record._replace(memory=memory)):
                self.save_soon()

    def _stop_idle_workers(self) -> None:
        users = (*self._leaving, *(backlight for _, backlight in self._placed.values()))
        for bus in self._workers.keys() - {backlight.link.worker.bus for backlight in users}:
            self._workers.pop(bus).stop()

    def _gather_cascades(self) -> None:
        followers: dict[str, list[Link]] = {}
        for placement, backlight in self._placed.values():
            backlight.link.controller.leader = None
            followers.setdefault(placement.settings.follows, []).append(backlight.link)
        for name, (_, backlight) in self._placed.items():
            backlight.link.cascade.gather(followers.get(name, []))

    def _link_followers(self) -> None:
        everyone = {name: backlight for name, (_, backlight) in self._placed.items()}
        for backlight in everyone.values():
            backlight.followers = []
        for backlight in everyone.values():
            before, leader = backlight.leader, everyone.get(backlight.settings.follows)
            backlight.leader = leader if leader and not leader.settings.follows else None
            if backlight.leader:
                backlight.leader.followers.append(backlight)
                backlight.mirror()
            elif before:  # on its own now, so nothing else would light it
                backlight.reconfigure(backlight.settings)
                backlight.override(None)
                backlight.set_power(True)
        for backlight in everyone.values():
            backlight.link.cascade.keep_in_step()

    def _sort(self) -> None:
        known = self.backlights
        self.backlights = {name: known[name] for name in self._placed if name in known}

    def _changed(self, backlight: Backlight) -> None:
        name = backlight.settings.name
        placement, current = self._placed.get(name, (None, None))
        if not placement or current is not backlight:
            return
        self._remember(placement, backlight)
        if name in self.backlights:
            for observer in self.observers:
                observer.changed(backlight)
        else:
            self.backlights[name] = backlight
            self._sort()
            for observer in self.observers:
                observer.added(backlight)

    def _remember(self, placement: Placement, backlight: Backlight, stopping: bool = False) -> None:
        if not backlight.undecided:
            key = placement.state_key
            earlier = self.state.records.get(key)
            record = records.record_of(backlight, earlier, stopping)
            if self.state.remember(key, record):
                self.save_soon()
                if earlier and records.urgent(backlight, earlier, record):
                    self._save()

    def _save(self) -> None:
        if self._save_timer:
            self._save_timer.cancel()
            self._save_timer = None
            threading.Thread(target=self.state.save, name="save").start()

    def _poll(self) -> None:
        self._poll_timer = self._loop.call_later(self._poll_s, self._poll)
        self.on_poll()
        for _, backlight in self._placed.values():
            backlight.poll()


def _chip(placement: Placement) -> object:
    return placement.bus, placement.settings.address, placement.settings.chip


def _location(placement: Placement) -> object:
    return _chip(placement), placement.state_key
