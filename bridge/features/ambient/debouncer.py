"""Tells a change of the room's light from a shadow or a flicker."""

import asyncio
from collections.abc import Callable

from bridge.common.timer import Timer
from bridge.features.ambient.curves import position

BRIGHTER_FOR_S = 1.0  # longer than the 0.7 s or 0.8 s between iio-sensor-proxy's readings
DARKER_FOR_S = 8.0
NOTICEABLE = 0.1  # in the logarithm: a quarter more light
NOISE_LUX = 2


class LuxDebouncer:
    """Debounces readings. `lux` follows them once all have been well to one side for a while."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        on_change: Callable[[], None],
        darkens: Callable[[float], bool],
    ) -> None:
        """Start with no reading.

        `darkens` judges a reading that has no earlier one to be compared with.
        """
        self._darkens = darkens
        self.reading: float | None = None
        self.lux: float | None = None
        self._on_change = on_change
        self._side = 0  # 1 while the readings are brighter than `lux`, and -1 while darker
        self._least = 0.0  # the smallest change among those readings
        self._timer = Timer(loop)

    def sense(self, reading: float | None) -> None:
        """Take a reading, or None if there is none any more."""
        self.reading = reading
        if reading is None:
            self.accept(None)
            return
        side = self._side_of(reading)
        if side == self._side:
            self._least = max(self._least, reading) if side < 0 else min(self._least, reading)
            return
        self.accept(self.lux)
        self._side = side
        self._least = reading
        if side:
            wait_s = BRIGHTER_FOR_S if side > 0 else DARKER_FOR_S
            self._timer.start(wait_s, self._held)

    def accept(self, lux: float | None) -> None:
        """Take a reading as the debounced value, without waiting."""
        self.lux = lux
        self._side = 0
        self._timer.cancel()

    def _side_of(self, reading: float) -> int:
        if self.lux is None:
            return -1 if self._darkens(reading) else 1
        change = position(reading) - position(self.lux)
        if abs(change) < NOTICEABLE or abs(reading - self.lux) <= NOISE_LUX:
            return 0
        return 1 if change > 0 else -1

    def _held(self) -> None:
        self.accept(self._least)
        self._on_change()
        self.sense(self.reading)
