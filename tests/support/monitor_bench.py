"""One generated monitor behind the real core, and everything that can happen to the two."""

from bridge.chips.driver import THIS_BOOT
from bridge.features.equipment import FeatureEquipment
from bridge.features.idleness.inputs import Input
from bridge.features.idleness.timers import Idleness
from bridge.light.fleet import Fleet
from tests.support.fake_time import FakeLoop, FakeWorker, MemoryState, Saved, World, hotkeys_for
from tests.support.generated_monitor import GeneratedMonitor, Traits
from tests.support.idling import Devices
from tests.support.rig import settings_for
from tests.support.unreliable_bus import UnreliableBus


class Disk(MemoryState):
    def __init__(self):
        super().__init__()
        self.writable = True
        self.content = Saved({}, {})

    def save(self):
        if self.writable:
            self.content = Saved(dict(self.records), dict(self.units))

    def after_reboot(self):
        disk = Disk()
        disk.writable = self.writable
        disk.content = self.content
        disk.records = {
            key: record._replace(memory=lasting(record.memory))
            for key, record in self.content.records.items()
        }
        disk.units = {key: lasting(memory) for key, memory in self.content.units.items()}
        return disk


def lasting(memory):
    return {key: value for key, value in memory.items() if not key.startswith(THIS_BOOT)}


class Bench(World):
    def __init__(self, traits=Traits(), percent=70, **keys):  # noqa: B008
        self.loop = FakeLoop()
        self.blank = False
        self.poll_s = 0
        self.fleet = self._new_fleet(Disk())
        self.settings = settings_for("monitor", **keys)
        self.monitor = GeneratedMonitor(traits, percent, lambda: self.loop.now, self._restarts)
        self.plugged = False
        self.running = True
        self.in_the_dark = 0  # messages to a display that was blank
        self.buses = {"panel": UnreliableBus()}
        self.buses["panel"].chips[0x37] = self.monitor
        self.buses["panel"].on_attempt = self._count_attempt
        self._plug(wakes=False)
        self.wait(20)

    def _new_fleet(self, state):
        fleet = Fleet(
            self.loop,
            state,
            FeatureEquipment(),
            lambda: None,
            self._look,
            self.loop.time,
            FakeWorker,
            self.loop.time,
        )
        fleet.saver._start_saving = state.save  # with no thread, so that a run can be repeated
        self.idleness = Idleness(self.loop, fleet, True, tuple, lambda loop, take: Devices())
        fleet.timekeepers.append(self.idleness)
        return fleet

    def _look(self, backlight):
        backlight.set_blanked(self.blank, certain=self.blank)

    def _count_attempt(self):
        self.in_the_dark += self.blank

    def _restarts(self, seconds):
        self.loop.call_later(0.1, self.unplug, seconds)

    @property
    def light(self):
        """None while it is not plugged in."""
        return self.fleet.backlights.get("panel")

    @property
    def saved_percent(self):
        return self.fleet.state.records["panel"].level / 10

    def wait(self, seconds):
        self.loop.advance(seconds)

    def writes_in(self, seconds):
        """The Sets since the last call."""
        self.wait(seconds)
        heard = self.monitor.heard
        self.monitor.heard = []
        return heard

    def press(self, key):
        hotkeys_for(self.loop, self.fleet, lambda seat: None).act(key, self.loop.now, repeat=False)
        self.idleness.take(Input.OTHER)

    def touch(self):
        self.idleness.take(Input.NEW_TOUCH)

    def keep_touching(self, seconds):
        for _ in range(seconds // 10):
            self.touch()
            self.wait(10)

    def set_blank(self, blank):
        if blank == self.blank:
            return
        self.blank = blank
        if blank:
            self.monitor.sleep()
        else:
            self.monitor.wake()
        for backlight in self.fleet._all():
            self._look(backlight)

    def blank_for(self, seconds):
        self.set_blank(True)
        self.wait(seconds)
        self.set_blank(False)

    def unplug(self, seconds):
        if not self.plugged:
            return
        self.plugged = False
        self.buses["panel"].standing = "refuse"
        self.monitor.sleep()
        self._place()
        self.loop.call_later(seconds, self._plug)

    def _plug(self, wakes=True):
        self.plugged = True
        self.buses["panel"].standing = "ok"
        self.monitor.reset()
        if wakes:
            self.monitor.wake()
        self._place()

    def _place(self):
        if self.running and self.plugged:
            self.place(self.settings)
        elif self.running:
            self.place(lost=True)

    def restart_service(self):
        self.running = False
        self.idleness.close()
        self.fleet.close(lambda error: None)
        self.wait(0.7)
        self.fleet.state.save()
        self.fleet = self._new_fleet(self.fleet.state)
        self.running = True
        self._place()

    def cut_power(self):
        """Of the computer and of the monitor."""
        self.monitor.sleep()
        now = self.loop.now
        self.loop = FakeLoop()
        self.loop.now = now + 60
        self.blank = False
        self.fleet = self._new_fleet(self.fleet.state.after_reboot())
        self._plug()
