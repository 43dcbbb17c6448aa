"""A backlight that follows a light sensor, on the fake clock."""

from tests.support.desk import Desk


class Room(Desk):
    def __init__(self, lux=50, **keys):
        super().__init__(ambient=True, **keys)
        self.shine(lux, 20)
        self.writes()

    def shine(self, lux, seconds):
        self.light.automatic.sense(lux)
        self.loop.advance(seconds)
