"""Backlights with idle timers and input devices, on the fake clock."""

from bridge.features.idleness.timers import Idleness
from tests.support.fake_time import World

USUAL = {"idle_dim_s": 30, "idle_off_s": 60, "idle_level": 15}


class Devices:
    def __init__(self):
        self.can_wake = True
        self.swallowing = False
        self.opened = False
        self.last_device = "touchscreen"
        self.hidden_device = None
        self.grabbed_by_another = None  # a name, which only a probe finds
        self.key_down = False
        self.probes = 0
        self.eager = False

    def rescan(self, enabled, ignored=(), seat="seat0"):
        self.opened = enabled

    def expect(self, eager, swallow):
        self.eager = eager
        self.swallowing = swallow and self.opened

    def probe(self):
        self.probes += 1
        self.hidden_device = self.grabbed_by_another
        return not self.key_down

    def refresh(self):
        """Nothing is ever waiting, since tests hand their input over at once."""


class IdlingWorld(World):
    def _new_fleet(self, state):
        fleet = super()._new_fleet(state)
        self.devices = Devices()
        seats = iter((self.devices, Devices()))
        self.idleness = Idleness(self.loop, fleet, True, tuple, lambda loop, take: next(seats))
        fleet.timekeepers.append(self.idleness)
        return fleet

    def stop(self):
        self.idleness.close()
        super().stop()
