"""Gives the sensor's readings to the backlights that follow it, and claims it only for them."""

import asyncio

from bridge.ambient.automatic import Automatic
from bridge.core.fleet import Fleet
from bridge.core.light.backlight import Backlight
from bridge.linux.light_sensor.sensor import Sensor

LOOK_AGAIN_S = 0.5, 3, 10


class Room:
    def __init__(self, fleet: Fleet) -> None:
        self.sensor = Sensor(self._sensed)
        self._fleet = fleet
        self._latest: tuple[float | None, str] = None, ""
        self._update()

    def added(self, backlight: Backlight) -> None:
        self.changed(backlight)

    def changed(self, backlight: Backlight) -> None:
        self._update()
        if backlight.automatic:
            backlight.automatic.sense(*self._latest)

    def removed(self, backlight: Backlight) -> None:
        self._update()

    def replugged(self) -> None:
        """The proxy hears of it when we do, and may take a while to act."""
        for delay in LOOK_AGAIN_S:
            asyncio.get_running_loop().call_later(delay, self.sensor.doubt)

    def _automatics(self) -> list[Automatic]:
        return [one.automatic for one in self._fleet.backlights.values() if one.automatic]

    def _update(self) -> None:
        self.sensor.want(any(one.wants_readings for one in self._automatics()))

    def _sensed(self, lux: float | None, note: str) -> None:
        self._latest = lux, note
        for automatic in self._automatics():
            automatic.sense(lux, note)
