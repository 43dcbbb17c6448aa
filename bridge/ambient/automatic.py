"""One backlight's automatic level, and what its user has taught it."""

import asyncio
from typing import TYPE_CHECKING

from bridge import levels
from bridge.ambient import curves
from bridge.ambient.steady import Steady
from bridge.core.writer.replies import Done

if TYPE_CHECKING:
    from bridge.core.light.backlight import Backlight

BRIGHTEN_MS = 900
DARKEN_MS = 4000
SWITCH_MS = 500
SAME_PERCENT = 2  # the sensor's noise must not undo a level when it is claimed again


class Automatic:
    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        backlight: "Backlight",
        enabled: bool = True,
        choices: curves.Points = (),
        fraction: float | None = None,
    ) -> None:
        self.enabled = enabled
        self.choices = choices
        self.fraction = fraction if enabled else None  # of max_brightness, which may change
        self.note = ""  # why there is no reading
        self._backlight = backlight
        self._steady = Steady(loop, self._follow)
        self._untaught = False  # the user chose while there was no reading

    @property
    def level(self) -> int | None:
        if self.fraction is None:
            return None
        settings = self._backlight.settings
        level = levels.nearest(self.fraction * settings.max_brightness)
        return max(level, int(settings.off_at_zero))

    @property
    def reading(self) -> float | None:
        return self._steady.reading

    @property
    def wants_readings(self) -> bool:
        return self.enabled and self._backlight.lit

    def sense(self, lux: float | None, note: str = "") -> None:
        if not self.wants_readings:
            lux, note = None, ""
        if (lux, note) != (self.reading, self.note):
            self.note = note
            self._steady.sense(lux)
            self._backlight.changed()

    def choose(self, level: int) -> None:
        """The user's level holds until the room changes, and bends the curve at this light."""
        self.fraction = None
        if not self.enabled or (self._backlight.settings.off_at_zero and not level):
            return
        self._untaught = True
        if self.reading is not None:
            self._steady.accept(self.reading)
            self._learn(self.reading)

    def switch(self, enabled: bool, done: Done | None = None) -> None:
        if enabled == self.enabled:
            self._backlight.link.push(done)
            return
        self.enabled, self.fraction, self._untaught = enabled, None, False
        self.sense(None)
        self._backlight.glide(SWITCH_MS, done)

    def forget(self, done: Done | None = None) -> None:
        self.choices, self._untaught = (), False
        if self._steady.lux is None:
            self._backlight.link.push(done)
        else:
            self.fraction = self._percent(self._steady.lux) / 100
            self._backlight.glide(SWITCH_MS, done)

    def reconsider(self) -> None:
        """After a change of the configured curve."""
        if self._steady.lux is not None:
            self._follow()

    def _percent(self, lux: float) -> float:
        return curves.Curve(self._backlight.settings.ambient_curve, self.choices).percent(lux)

    def _learn(self, lux: float) -> None:
        percent = levels.to_percent(self._backlight.chosen, self._backlight.settings.max_brightness)
        self.choices, self._untaught = curves.with_choice(self.choices, lux, percent), False

    def _follow(self) -> None:
        backlight, lux = self._backlight, self._steady.lux
        assert lux is not None
        if self._untaught:
            self._learn(lux)
            backlight.changed()
            return
        percent = self._percent(lux)
        now = levels.to_percent(backlight.level, backlight.settings.max_brightness)
        if abs(percent - now) >= SAME_PERCENT and self.wants_readings:
            self.fraction = percent / 100
            backlight.glide(BRIGHTEN_MS if percent > now else DARKEN_MS)
