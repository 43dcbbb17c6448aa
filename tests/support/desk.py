"""Backlights with a keyboard, on the fake clock."""

from bridge.keys.presses import Key, Presses
from tests.support import ask
from tests.support.fake_time import World, hotkeys_for
from tests.support.rig import settings_for


class Desk(World):
    session = None

    def __init__(self, *others, **keys):
        super().__init__(settings_for("isl97671", **keys), *others)
        self.hotkeys = hotkeys_for(self.loop, self.fleet, lambda seat: self.session)
        self.presses = Presses(self.loop, self.hotkeys.act)
        self.light = self["panel"]

    def press(self, key=Key.UP, device="keyboard"):
        self.presses.press(device, key, self.loop.now)

    def tap(self, key=Key.UP, device="keyboard", then=0):
        self.press(key, device)
        self.presses.release(device, key)
        self.loop.advance(then)

    def session_sets(self, level):
        self.hotkeys.requested(self.light, level)
        ask.set_level(self.light, level)
