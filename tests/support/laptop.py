"""A monitor beside a laptop's panel, under a desktop that moves only the panel."""

from bridge.features.laptop.following import Following
from bridge.features.laptop.panel import Panel
from bridge.keys.presses import Key
from tests.support.fake_time import hotkeys_for
from tests.support.generated_monitor import Traits
from tests.support.monitor_bench import Bench


class Laptop(Bench):
    def __init__(self, panel=50, lid_closed=False, **keys):
        self.percents = {} if panel is None else {"intel_backlight": panel}
        self.lid_closed = lid_closed
        self.driven = False
        super().__init__(Traits(), 70, **{"follow_built_in": True, **keys})

    def _new_fleet(self, state):
        fleet = super()._new_fleet(state)
        self.following = Following(self.loop, fleet, self)
        self.hotkeys = hotkeys_for(self.loop, fleet, lambda seat: "session", self.following.at_end)
        fleet.observers.append(self.following)
        return fleet

    def restart_service(self):
        self.following.close()
        super().restart_service()

    def panels(self):
        percents = self.percents.items()
        return [Panel(name, 192 * now, 19200, not self.lid_closed) for name, now in percents]

    def check_lid(self):
        """`set_lid` tells at once."""

    def desktop_drives(self, backlight):
        return self.driven

    def requested(self, backlight, level):
        self.hotkeys.requested(backlight, level)

    def set_lid(self, closed):
        self.lid_closed = closed
        self.following.read_panels()

    def slide(self, percent, name="intel_backlight"):
        self.percents[name] = percent
        self.following.read_panels()

    def key(self, key, desktop_steps=None, answer_s=0.02):
        """By default, the desktop moves the panel by 5 points."""
        if desktop_steps is None:
            desktop_steps = 5 if key is Key.UP else -5
        self.following.key_pressed()
        self.hotkeys.act(key, self.loop.now, repeat=False)
        self.wait(answer_s)
        self.slide(min(max(self.percents["intel_backlight"] + desktop_steps, 0), 100))

    def use_up_the_day(self):
        for index in range(340):
            self.slide(50 + index % 2 * 30)
            self.wait(5)
        self.slide(81)
        return self.writes_in(5)
