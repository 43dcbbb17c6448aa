"""A backlight with a schedule, on the fake clock."""

from datetime import datetime
from zoneinfo import ZoneInfo

from bridge.features.schedule.place import Place, city_of
from bridge.features.schedule.scheduling import Scheduling
from tests.support.idling import IdlingWorld
from tests.support.rig import settings_for
from tests.support.unreliable_bus import UnreliableBus

USUAL = {"07:00": 80, "sunset": 30, "Mon-Fri 22:00": "off"}
MONDAY = "2027-06-21"  # in Oslo, the sun sets at 22:44
TUESDAY = "2027-06-22"


class Scheduled(IdlingWorld):
    def __init__(
        self, start=f"{MONDAY} 12:00", schedule=USUAL, chip="isl97671", zone="Europe/Oslo", **keys
    ):
        self.zone = zone
        super().__init__()
        self.set_clock(start)
        self.settings = settings_for(chip, schedule=schedule, **keys)
        self.connect(self.settings, UnreliableBus())
        self.place(self.settings)
        self.loop.advance(3)

    def _new_fleet(self, state):
        fleet = super()._new_fleet(state)
        self.scheduling = Scheduling(self.loop, fleet, self.idleness, self.here, self.wall_clock)
        fleet.timekeepers.append(self.scheduling)
        return fleet

    def stop(self):
        self.scheduling.close()
        super().stop()

    def here(self):
        return Place(ZoneInfo(self.zone), city_of(self.zone))

    def wall_clock(self):
        return self.loop.now + self.offset

    def stamp(self, text):
        return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(self.zone)).timestamp()

    def set_clock(self, text):
        self.offset = self.stamp(text) - self.loop.now

    def until(self, text):
        self.loop.advance(self.stamp(text) - self.wall_clock())
        return self.shown()

    def after(self, seconds):
        self.loop.advance(seconds)
        return self.shown()

    def sleep_until(self, text):
        self.fleet.sleep(lambda error: None)
        self.loop.advance(1)
        self.set_clock(text)
        self.fleet.wake()
        self.scheduling.refresh()
        return self.after(0.2)

    def shown(self):
        return self["panel"].actual if self.chips["panel"].light else None

    def status(self):
        return self.scheduling.notes(self["panel"])[0].words

    def edit(self, **keys):
        self.settings = settings_for(self.settings.chip, **keys)
        self.place(self.settings)
        return self.after(1)
