"""All the backlights: which exist, the one poll timer, and sleep."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple, Protocol

from bridge.chips.driver import Clock, boot_clock
from bridge.common.curve_points import Points
from bridge.common.errors import BridgeError
from bridge.common.timer import Timer
from bridge.light import mirror, records
from bridge.light.absence import Absences
from bridge.light.backlight import Backlight
from bridge.light.history import AnyCause, Cause, History
from bridge.light.link_target import LinkTarget
from bridge.light.placement import Placement
from bridge.light.ports import AutomaticLevel, MonitorControl
from bridge.light.request import Author, Lift, Request, SetLevel, SetPower
from bridge.light.rule import Part
from bridge.light.saving import Saver
from bridge.light.state import StateFile
from bridge.writer.base_link import BaseLink
from bridge.writer.link import ChipLink
from bridge.writer.replies import Done, together
from bridge.writer.trace import Trace
from bridge.writer.worker import Bus, Worker

log = logging.getLogger(__name__)


class Observer(Protocol):
    """Is told when a backlight appears, may have changed, or goes."""

    def added(self, backlight: Backlight) -> None: ...

    def changed(self, backlight: Backlight) -> None: ...

    def removed(self, backlight: Backlight) -> None: ...


class Timekeeper(Protocol):
    """Like `Observer`, but it goes on hearing of a monitor that has left its connector."""

    def changed(self, backlight: Backlight) -> None: ...

    def removed(self, backlight: Backlight) -> None: ...


class Equipment(Protocol):
    """Makes the parts of a backlight that come from features."""

    def monitor_link(
        self, worker: Worker, target: LinkTarget, memory: Mapping[str, int], trace: Trace
    ) -> BaseLink: ...

    def automatic_level(
        self, backlight: Backlight, enabled: bool, choices: Points, fraction: float | None
    ) -> AutomaticLevel: ...


class _Chip(NamedTuple):
    """Tells one piece of hardware from another, whatever its entry is called."""

    bus: Bus
    address: int
    kind: str

    @classmethod
    def at(cls, placement: Placement) -> "_Chip":
        return cls(placement.bus, placement.settings.address, placement.settings.chip)


class _Placed(NamedTuple):
    """A backlight, and where its chip is."""

    placement: Placement
    backlight: Backlight

    @property
    def unproven(self) -> bool:
        """Whether nobody has named it, and it has never answered, as many televisions never do."""
        return self.placement.unlisted and not self.backlight.has_ever_answered


def _is_same_monitor(old: Placement, new: Placement) -> bool:
    return new.settings.is_monitor and (old.state_key, old.unit) == (new.state_key, new.unit)


class Fleet:
    """Makes, reconfigures and retires the backlights, and gives each bus its thread.

    It passes their changes on to its `saver` and its `observers`.
    """

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        state: StateFile,
        equipment: Equipment,
        on_poll: Callable[[], None],
        check_display: Callable[[Backlight], None],
        clock: Clock = boot_clock,
        new_worker: Callable[[asyncio.AbstractEventLoop, Bus], Worker] = Worker,
        wall_clock: Clock = time.time,
    ) -> None:
        """Start with no backlights. `check_display` has a backlight's `dpms` read again."""
        # In order of preference. One appears after the first attempt on its chip, with its level.
        self.backlights: dict[str, Backlight] = {}
        self.observers: list[Observer] = []
        self.last_seats: dict[str, str] = {}  # of the monitors that have been unplugged
        self.timekeepers: list[Timekeeper] = []
        self.absences = Absences(loop, self.give_up)
        self.on_poll = on_poll
        self.on_give_up: Callable[[], None] = lambda: None
        self.state = state
        self.saver = Saver(loop, state)
        self.history = History(loop.time)
        self._loop = loop
        self._clock = clock
        self._wall_clock = wall_clock
        self._equipment = equipment
        self._new_worker = new_worker
        self._check_display = check_display
        self._placed: dict[str, _Placed] = {}
        self._unproven: set[str] = set()  # these come last
        self._workers: dict[Bus, Worker] = {}
        self._leaving: set[Backlight] = set()  # removed, and being lit one last time
        self._asleep = False
        self._poll_s = 0.0
        self._poll_timer = Timer(loop)

    @property
    def owes_registers(self) -> bool:
        """Whether any chip must be handed back to its firmware at shutdown."""
        return any(chip.owes_registers for chip in self._chips())

    def place(
        self,
        placements: Iterable[Placement],
        lost: Callable[[Placement], bool] = lambda placement: False,
        shown: Mapping[str, tuple[int, int]] = {},
        done: Done = lambda error: None,
    ) -> None:
        """Make these the backlights, and leave unchanged ones alone.

        `lost` tells which of the others must not be written again. `shown` holds levels, with
        their maxima, that are newer than the saved ones.
        """
        wanted = {placement.settings.name: placement for placement in placements}
        self._note_departures(wanted, lost)
        retired = self._retire_unwanted(wanted, lost)
        starts: list[Callable[[Done], None]] = []
        for name, placement in wanted.items():
            if name in self._placed:
                former, backlight = self._placed.pop(name)  # and put back in the new order
                if backlight.absent:
                    self._reconnect(backlight, placement)
                    starts.append(backlight.sleep if self._asleep else backlight.link.start)
                elif former.settings != placement.settings:
                    starts.append(partial(self._reconfigure, backlight, placement))
            else:
                predecessor = retired.get(_Chip.at(placement))
                backlight = self._create(placement, shown.get(name), predecessor)
                starts.append(backlight.sleep if self._asleep else backlight.link.start)
            self._placed[name] = _Placed(placement, backlight)
            if backlight.seat != placement.seat:
                backlight.seat = placement.seat
                if name in self.backlights:
                    backlight.changed()
        self._stop_idle_workers()
        self._sort()
        self._gather_cascades()  # so that not even a leader's first write passes their limits
        together(starts, done)
        self._link_followers()

    def set_poll(self, seconds: float) -> None:
        """Poll the chips at this interval, or with 0 never."""
        if not self._placed:
            seconds = 0
        if seconds == self._poll_s:
            return
        self._poll_s = seconds
        self._poll_timer.cancel()
        if seconds:
            self._poll_timer.start(seconds, self._poll)

    def sleep(self, done: Done) -> None:
        """Put every light out for the machine's sleep, and save the state."""
        self._asleep = True
        together([backlight.sleep for backlight in self._all()], done)
        self.saver.save_now()

    def wake(self) -> None:
        """Undo `sleep`."""
        if self._asleep:
            self._asleep = False
            for backlight in self._all():
                backlight.wake()

    def close(self, done: Done, shutting_down: bool = False) -> None:
        """Leave every chip lit, or as its firmware wants it. The caller saves the state."""
        self.set_poll(0)
        self.observers.clear()
        self.timekeepers.clear()
        for backlight in self._all():
            self.absences.end(backlight)
            backlight.queue.release()
            backlight.pause.stop_watching()
        placed = list(self._placed.values())
        self._placed = {}
        last_writes: list[Callable[[Done], None]] = []
        hand_backs: list[Callable[[Done], None]] = []
        for placement, backlight in placed:
            self.saver.remember(placement, backlight, stopping=True)
            level = records.paused_level(backlight)
            last_writes.append(partial(self._let_go, placement, backlight, level))
            if shutting_down and backlight.chip and backlight.chip.owes_registers:
                hand_backs.append(backlight.chip.hand_back)
        together(last_writes, lambda error: together(hand_backs, done))

    def retry(self) -> None:
        """Try every monitor again whose retries have ended."""
        for monitor in self._monitors():
            monitor.retry()

    def forget_tuning(self) -> None:
        """Have the next `place` undo what `chip NAME set` has changed."""
        for name, (placement, backlight) in self._placed.items():
            self._placed[name] = _Placed(placement._replace(settings=backlight.settings), backlight)

    def reloaded(self) -> None:
        """Tell every monitor's link that the configuration has been read again."""
        for monitor in self._monitors():
            monitor.reloaded()

    def lift(self, which: Callable[[Part], bool], fade_ms: int, cause: AnyCause) -> None:
        """End the dims and overrides that `which` picks, on every backlight."""

        def lift_from(backlight: Backlight) -> None:
            if not backlight.leader and backlight.holds(which):
                backlight.submit(Request(Lift(which), Author.SERVICE, cause, fade_ms))

        for backlight in self._all():
            backlight.queue.in_order(partial(lift_from, backlight))

    def absent(self) -> list[Backlight]:
        """Return the backlights whose monitors have left their connectors."""
        return [backlight for backlight in self._all() if backlight.absent]

    def give_up(self, backlight: Backlight) -> None:
        """Remove an absent monitor's backlight. Its followers are lit, and so is it at a return."""
        self._retire(backlight.name, untouchable=True)
        self._gather_cascades()
        self._link_followers()
        self.set_poll(self._poll_s)
        self.on_give_up()

    def free_from_absent_leader(self, follower: Backlight, cause: AnyCause) -> None:
        """Light a follower whose leader is unplugged, and let it take requests of its own."""
        leader = follower.leader
        if leader and leader.unplugged:
            leader.submit(Request(SetPower(True), Author.PERSON, cause))  # its schedule must know
            self.give_up(leader)

    def defer(self, name: str, request: Request) -> None:
        """Keep a request for the return of an unplugged monitor that was driven in this boot."""
        if name in self._placed:
            self._placed[name].backlight.submit(request)
        elif isinstance(request.change, SetLevel):  # it will start switched on, and undimmed
            records.defer_level(self.state, name, request.change.level)
            self.history.record(name, "level kept for its return", request.cause, 0)
            self.saver.save_soon()

    def _all(self) -> list[Backlight]:
        """Return the backlights, with those that have not appeared yet."""
        return [placed.backlight for placed in self._placed.values()]

    def _chips(self) -> list[ChipLink]:
        return [backlight.chip for backlight in self._all() if backlight.chip]

    def _monitors(self) -> list[MonitorControl]:
        return [backlight.monitor for backlight in self._all() if backlight.monitor]

    def _note_departures(
        self, wanted: Mapping[str, Placement], lost: Callable[[Placement], bool]
    ) -> None:
        """Keep the backlight of each monitor that has just left its connector."""
        for name, (old, backlight) in list(self._placed.items()):
            stays = name in wanted and _Chip.at(wanted[name]) == _Chip.at(old)
            if not backlight.monitor or backlight.absent or stays or not lost(old):
                continue
            log.info("%s: unplugged", name)
            backlight.record("unplugged", Cause.DISPLAY)
            self.last_seats[name] = backlight.seat
            backlight.monitor.unplugged()
            backlight.unplugged = not backlight.in_standby
            self.absences.begin(backlight)
            if backlight.unplugged:
                self._withdraw(backlight)
            backlight.link.abandon(f"{name} has been unplugged")
            self._changed(backlight)
            for follower in backlight.followers:
                follower.changed()

    def _reconnect(self, backlight: Backlight, placement: Placement) -> None:
        """Give a monitor that has returned a new link, since it may be on another bus."""
        log.info("%s: plugged in again", backlight.name)
        backlight.record("plugged in again", Cause.DISPLAY)
        if backlight.settings != placement.settings:
            backlight.reconfigure(placement.settings, cause="it is on another connector")
        self.absences.end(backlight)
        backlight.absent = False
        backlight.unplugged = False
        memory = backlight.link.memory
        backlight.link = self._connect(self._worker_for(placement.bus), memory, backlight)

    def _withdraw(self, backlight: Backlight) -> None:
        """Tell the observers that a backlight has gone."""
        if self.backlights.pop(backlight.name, None):
            for observer in self.observers:
                observer.removed(backlight)
        if backlight.automatic:
            backlight.automatic.sense(None)

    def _retire_unwanted(
        self, wanted: Mapping[str, Placement], lost: Callable[[Placement], bool]
    ) -> dict[_Chip, _Placed]:
        """Retire each backlight whose name has gone or has moved, and return them."""
        taken = {(placement.bus, placement.settings.address) for placement in wanted.values()}
        retired = {}
        for name, placed in list(self._placed.items()):
            old = placed.placement
            new = wanted.get(name)
            if placed.backlight.absent:
                if new and not _is_same_monitor(old, new):
                    self._retire(name, untouchable=True)
                continue
            if new and _Chip.at(new) == _Chip.at(old) and new.state_key == old.state_key:
                continue
            retired[_Chip.at(old)] = placed
            if not lost(old):
                placed.backlight.queue.release()
            has_successor = (old.bus, old.settings.address) in taken
            self._retire(name, untouchable=lost(old) or has_successor)
        return retired

    def _create(
        self, placement: Placement, shown: tuple[int, int] | None, predecessor: _Placed | None
    ) -> Backlight:
        settings = placement.settings
        saved_as = records.saved_as(self.state, placement.state_key, settings)
        record = self.state.records.get(saved_as)
        if settings.is_monitor:
            memory = records.unit_memory(self.state, saved_as, placement.unit)
            memory = memory or records.chip_memory(settings, record)
            if records.was_driven(record) and settings.name not in self.last_seats:
                memory[records.ONLY_RESTARTED] = 1
        else:
            memory = records.memory_at(self.state, settings, placement.adapter, record)
        stays_off = False
        if predecessor and self._is_renamed(predecessor.placement, placement):
            # The chip may show a dim, and no longer holds what its firmware left there.
            former = predecessor.backlight
            memory = former.link.memory or memory
            record = self.state.records.get(predecessor.placement.state_key, record)
            if record and not former.undecided:
                shown = former.level, former.settings.max_brightness
            # Without its entry or its schedule, nothing might switch it on again.
            has_entry = placement.state_key == settings.name
            keeps_sources = former.settings.features.sources() == settings.features.sources()
            stays_off = has_entry and keeps_sources and not (former.powered or former.leader)
        where = f"{settings.chip} at {settings.address:#04x} on {placement.bus.name}"
        log.info("%s: %s", settings.name, where)
        level = records.start_level(settings, record, shown)
        connect = partial(self._connect, self._worker_for(placement.bus), memory)
        backlight = Backlight(
            self._loop,
            settings,
            level,
            self._clock,
            self.history,
            connect,
            self._changed,
            self._wall_clock,
        )
        backlight.record("added", f"the {where}")
        records.fit_automatic(self._equipment.automatic_level, backlight, record, shown)
        records.resume(backlight, record, shown, memory)
        if stays_off:
            backlight.parts.on = False
        return backlight

    def _worker_for(self, bus: Bus) -> Worker:
        if bus not in self._workers:
            self._workers[bus] = self._new_worker(self._loop, bus)
        return self._workers[bus]

    def _connect(self, worker: Worker, memory: Mapping[str, int], backlight: Backlight) -> BaseLink:
        target = LinkTarget(backlight, self._check_display)
        trace = self.history.trace(backlight.name)
        if backlight.settings.is_monitor:
            return self._equipment.monitor_link(worker, target, memory, trace)
        return ChipLink(self._loop, worker, target, memory, self._clock, trace)

    @staticmethod
    def _is_renamed(old: Placement, new: Placement) -> bool:
        """Whether a new entry at the same address is for the same device.

        On a monitor's bus, the successor may be another monitor.
        """
        return old.settings.options.get("edid") == new.settings.options.get("edid")

    def _reconfigure(self, backlight: Backlight, placement: Placement, done: Done) -> None:
        backlight.reconfigure(placement.settings, done)
        if backlight.automatic:
            backlight.automatic.reconsider()
        records.fit_automatic(
            self._equipment.automatic_level, backlight, self.state.records.get(placement.state_key)
        )

    def _retire(self, name: str, untouchable: bool) -> None:
        placement, backlight = self._placed.pop(name)
        log.info("%s: removed", name)
        backlight.record("removed", "it was unplugged, or its entry has gone")
        # Where the sensor's writes are limited, a replug must not cause two more.
        self.saver.remember(placement, backlight, stopping=bool(backlight.daily_write_limit))
        self.absences.end(backlight)
        self._withdraw(backlight)
        for timekeeper in self.timekeepers:
            timekeeper.removed(backlight)
        mirror.leave_leader(backlight)
        backlight.pause.stop_watching()
        chip = backlight.chip
        at_rest = backlight.lit and backlight.settled and not backlight.link.busy
        if untouchable or (at_rest and not (chip and chip.owes_registers)):
            backlight.link.abandon(f"{name} has been removed")
            self.saver.keep_memory(placement, backlight)
            return

        def forget(error: BridgeError | None) -> None:
            self._leaving.remove(backlight)
            self._loop.call_soon(self._stop_idle_workers)

        def hand_back(error: BridgeError | None) -> None:
            if chip:
                chip.hand_back(forget, unless_dark=True)
            else:
                forget(error)

        self._leaving.add(backlight)
        self._let_go(placement, backlight, None, hand_back)

    def _let_go(
        self, placement: Placement, backlight: Backlight, level: int | None, done: Done
    ) -> None:
        def written(error: BridgeError | None) -> None:
            self.saver.keep_memory(placement, backlight)
            done(error)

        if backlight.automatic:
            backlight.automatic.sense(None)
        backlight.let_go(written, level)

    def _stop_idle_workers(self) -> None:
        present = [backlight for backlight in self._all() if not backlight.absent]
        in_use = {backlight.link.worker.bus for backlight in (*self._leaving, *present)}
        for bus in self._workers.keys() - in_use:
            self._workers.pop(bus).stop()

    def _gather_cascades(self) -> None:
        followers: dict[str, list[ChipLink]] = {}
        for placement, backlight in self._placed.values():
            if backlight.chip:  # its own settings may still be those from before the reload
                backlight.chip.controller.leader = None
                followers.setdefault(placement.settings.follows, []).append(backlight.chip)
        for chip in self._chips():
            chip.cascade.gather(followers.get(chip.settings.name, []))

    def _leader_of(self, backlight: Backlight) -> Backlight | None:
        placed = self._placed.get(backlight.settings.follows)
        return placed.backlight if placed and not placed.backlight.settings.follows else None

    def _link_followers(self) -> None:
        # Leaders come first, so that none still follows what is about to follow it.
        for backlight in sorted(self._all(), key=lambda one: bool(self._leader_of(one))):
            if mirror.set_leader(backlight, self._leader_of(backlight)):
                backlight.push()
        for chip in self._chips():
            chip.cascade.keep_in_step()

    def _sort(self) -> None:
        shown = self.backlights
        self._unproven = {name for name, placed in self._placed.items() if placed.unproven}
        in_order = sorted(self._placed, key=lambda name: name in self._unproven)
        self.backlights = {name: shown[name] for name in in_order if name in shown}

    def _changed(self, backlight: Backlight) -> None:
        name = backlight.name
        placed = self._placed.get(name)
        if not placed or placed.backlight is not backlight:
            return
        self.saver.remember(placed.placement, backlight)
        if name in self._unproven and not placed.unproven:
            self._sort()
        if name in self.backlights:
            for observer in self.observers:
                observer.changed(backlight)
        elif not backlight.absent:
            self.backlights[name] = backlight
            self._sort()
            for observer in self.observers:
                observer.added(backlight)
            for follower in backlight.followers:
                if follower.name in self.backlights:  # it may have been shown without its leader
                    follower.changed()
        for timekeeper in self.timekeepers:
            timekeeper.changed(backlight)
        self.absences.review(backlight)

    def _poll(self) -> None:
        self._poll_timer.start(self._poll_s, self._poll)
        self.on_poll()
        for backlight in self._all():
            backlight.poll()
