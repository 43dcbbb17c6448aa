"""Gives the sensor's readings to the backlights that follow it, and claims it only for them."""

import asyncio

from bridge.common.notes import AnyNote
from bridge.features.ambient.automatic import Automatic
from bridge.features.ambient.sensor import Sensor
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet

LOOK_AGAIN_S = 0.5, 3, 10


class Room:
    """Observes the fleet, and connects the one `Sensor` to each backlight's `Automatic`."""

    def __init__(self, fleet: Fleet) -> None:
        self.sensor = Sensor(self._sensed)
        self._fleet = fleet
        self._latest: tuple[float | None, AnyNote] = None, ""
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
        """Check the claim a few times, as the proxy may take a while to act on a new sensor."""
        for delay in LOOK_AGAIN_S:
            asyncio.get_running_loop().call_later(delay, self.sensor.doubt)

    def _automatics(self) -> list[Automatic]:
        backlights = self._fleet.backlights.values()
        return [each.automatic for each in backlights if isinstance(each.automatic, Automatic)]

    def _update(self) -> None:
        self.sensor.want(any(automatic.wants_readings for automatic in self._automatics()))

    def _sensed(self, lux: float | None, note: AnyNote) -> None:
        self._latest = lux, note
        for automatic in self._automatics():
            automatic.sense(lux, note)
