"""A simulated monitor with its backlight, on the fake clock."""

from bridge.keys.presses import Key, Presses
from tests.support.fake_time import TimedBus, World, hotkeys_for
from tests.support.rig import settings_for


class Screen(World):
    def __init__(self, *others, value=52, habit="", maximum=100, **keys):
        super().__init__(poll_s=5)
        self.settings, self.sent = settings_for("monitor", **keys), []
        self.connect(self.settings, bus := TimedBus())
        self.monitor = self.chips["panel"]
        self.monitor.value, self.monitor.habit, self.monitor.maximum = value, habit, maximum
        bus.on_transfer = lambda one: self.sent.append((bus.now(), one.kind, one.value))
        self.place(self.settings, *others)
        self.presses = Presses(self.loop, hotkeys_for(self.loop, self.fleet, lambda seat: None).act)
        self.loop.advance(1)

    @property
    def light(self):
        return self["panel"]

    def after(self, seconds):
        """What was sent since the last call: "read", or the code that was set."""
        self.loop.advance(seconds)
        assert self.monitor.violations == []
        sent, self.sent[:] = list(self.sent), []
        return [value if kind == "write" else kind for _, kind, value in sent]

    def sets_in(self, seconds):
        return [sent for sent in self.after(seconds) if sent != "read"]

    def blank_and_wake(self):
        self.light.set_blanked(True, certain=True)
        assert self.after(60) == []
        self.monitor.wake()
        self.light.set_blanked(False)

    def replug(self):
        """After long enough to start afresh."""
        self.place(lost=True)
        self.loop.advance(65)
        self.monitor.wake()
        self.place(self.settings)

    def tap(self, key=Key.UP):
        self.presses.press("keyboard", key, self.loop.now)
        self.presses.release("keyboard")


def rested(**keys):
    screen = Screen(**keys)
    screen.after(20)
    return screen
