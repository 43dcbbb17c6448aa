"""The real core on a clock that tests move, with bus jobs run by hand."""

import heapq
import itertools
from collections import deque
from queue import SimpleQueue
from typing import NamedTuple

from bridge.features.equipment import FeatureEquipment
from bridge.keys.hotkeys import Hotkeys
from bridge.light.fleet import Fleet
from bridge.light.placement import Placement
from bridge.light.state import StateFile
from bridge.sim import simulate
from bridge.sim.bus import SimulatedBus
from bridge.writer.worker import Worker


class Timer:
    def __init__(self, callback, arguments):
        self.fire = lambda: callback(*arguments)

    def cancel(self):
        self.fire = None


class FakeLoop:
    def __init__(self):
        self.now = 1000.0
        self._timers = []
        self._order = itertools.count()

    def time(self):
        return self.now

    def call_later(self, delay, callback, *arguments):
        timer = Timer(callback, arguments)
        heapq.heappush(self._timers, (self.now + delay, next(self._order), timer))
        return timer

    def call_soon(self, callback, *arguments):
        return self.call_later(0, callback, *arguments)

    @property
    def pending(self):
        return sum(timer.fire is not None for _, _, timer in self._timers)

    def advance(self, seconds=0):
        end = self.now + seconds
        while self._timers and self._timers[0][0] <= end:
            when, _, timer = heapq.heappop(self._timers)
            self.now = max(self.now, when)
            if timer.fire:
                timer.fire()
        self.now = end


class FakeWorker(Worker):
    """Each transfer takes `bus.transfer_s` of the fake clock."""

    def __init__(self, loop, bus):
        self.bus, self.transfers, self._loop = bus, 0, loop
        self._queue = deque()
        self._working = self._stopped = False

    def submit(self, job, done, linger=False):
        assert not self._stopped
        self._queue.append((job, done))
        self._loop.call_soon(self._next)

    def stop(self):
        self._stopped = True

    def _next(self):
        if self._working or not self._queue:
            return
        if self.bus.stalled:
            self._loop.call_later(0.5, self._next)
            return
        job, done = self._queue.popleft()
        before, self.bus.clock, self.bus.paused = self.transfers, self._loop.time, 0
        try:
            result = job()
        except Exception as error:
            result = error
        self._working = True
        taken = (self.transfers - before) * self.bus.transfer_s + self.bus.paused
        self._loop.call_later(taken, self._end, done, result)

    def _end(self, done, result):
        self._working = False
        done(result)
        self._next()


class TimedBus(SimulatedBus):
    transfer_s = 0.0
    stalled = False
    paused = 0.0  # in the job that is running

    def now(self):
        return self.clock() + self.paused

    def pause(self, seconds):
        self.paused += seconds


class Saved(NamedTuple):
    records: dict
    units: dict


class MemoryState(StateFile):
    def __init__(self):
        self.records = {}
        self.key_habits = {}
        self.units = {}
        self.buses = {}
        self.saves = SimpleQueue()

    def save(self):
        self.saves.put(Saved(dict(self.records), dict(self.units)))


class World:
    def __init__(self, *all_settings, poll_s=0):
        self.loop = FakeLoop()
        self.blank = False  # every display is, but only a link that asks finds out
        self.fleet = self._new_fleet(MemoryState())
        self.buses, self.chips = {}, {}
        self.poll_s = poll_s
        self.place(*all_settings)
        self.loop.advance()

    def _new_fleet(self, state):
        return Fleet(
            self.loop,
            state,
            FeatureEquipment(),
            lambda: None,
            self.check_display,
            self.loop.time,
            FakeWorker,
            self.loop.time,
        )

    def check_display(self, backlight):
        if self.blank:
            backlight.set_blanked(True)

    def place(self, *all_settings, lost=False):
        for one in all_settings:
            if one.name not in self.buses:
                self.connect(one, TimedBus())
        placements = [Placement(one, self.buses[one.name], one.name) for one in all_settings]
        self.fleet.place(placements, lambda placement: lost)
        self.fleet.set_poll(self.poll_s)

    def stop(self):
        """Afterwards there is a new fleet, with the old one's state."""
        self.fleet.close(lambda error: None)
        self.loop.advance(0.7)
        self.fleet = self._new_fleet(self.fleet.state)

    def restart(self, *all_settings):
        self.stop()
        self.place(*all_settings)
        self.loop.advance(0.2)

    def connect(self, settings, bus):
        chip = simulate(settings.chip, settings.address, settings.options)
        self.buses[settings.name] = bus
        self.chips[settings.name] = bus.chips[settings.address] = chip

    def __getitem__(self, name):
        return self.fleet.backlights[name]

    def writes(self, name="panel"):
        """Since the last call."""
        found = [(one.register, one.value) for one in self.buses[name].log if one.kind == "write"]
        self.buses[name].log.clear()
        return found


def hotkeys_for(loop, fleet, session, at_end=lambda backlight, brighter: None):
    """The keys' logic, under a desktop that has no agent of ours."""
    return Hotkeys(
        loop, fleet, session, hint=lambda name: None, on_step=lambda backlight: None, at_end=at_end
    )
