"""Gives the sensor's readings to the backlights that follow it, and claims it only for them."""

from bridge.common.notes import AnyNote
from bridge.features.ambient.automatic import Automatic
from bridge.features.ambient.sensor import Sensor
from bridge.features.source import Context, Source
from bridge.light.backlight import Backlight
from bridge.linux import udev

LOOK_AGAIN_S = 0.5, 3, 10


def _wants_readings(backlight: Backlight) -> bool:
    return isinstance(backlight.automatic, Automatic) and backlight.automatic.wants_readings


class Room(Source):
    """Connects the one `Sensor` to each backlight's `Automatic`."""

    def __init__(self, context: Context) -> None:
        self.sensor = Sensor(self._sensed)
        self._fleet = context.fleet
        self._loop = context.loop
        self._latest: tuple[float | None, AnyNote] = None, ""
        self._wanting = {each for each in self._fleet.backlights.values() if _wants_readings(each)}
        self.sensor.want(bool(self._wanting))
        context.accompany(self.sensor.follow)
        if context.hardware:
            udev.Watcher(context.loop, {"iio": self._replugged})

    def changed(self, backlight: Backlight) -> None:
        self._update(backlight, _wants_readings(backlight))
        if backlight.automatic:
            backlight.automatic.sense(*self._latest)

    def removed(self, backlight: Backlight) -> None:
        self._update(backlight, wants=False)

    def poll(self) -> None:
        self.sensor.poll()

    def _replugged(self) -> None:
        """Check the claim a few times, as the proxy may take a while to act on a new sensor."""
        for delay in LOOK_AGAIN_S:
            self._loop.call_later(delay, self.sensor.doubt)

    def _automatics(self) -> list[Automatic]:
        backlights = self._fleet.backlights.values()
        return [each.automatic for each in backlights if isinstance(each.automatic, Automatic)]

    def _update(self, backlight: Backlight, wants: bool) -> None:
        if wants:
            self._wanting.add(backlight)
        else:
            self._wanting.discard(backlight)
        self.sensor.want(bool(self._wanting))

    def _sensed(self, lux: float | None, note: AnyNote) -> None:
        self._latest = lux, note
        for automatic in self._automatics():
            automatic.sense(lux, note)
