"""One backlight's automatic level, and what its user has taught it."""

import asyncio
from collections.abc import Callable
from typing import Any, Protocol

from bridge import levels
from bridge.ambient import curves
from bridge.ambient.budget import Budget
from bridge.ambient.steady import Steady
from bridge.errors import BridgeError

BRIGHTEN_MS = 900
DARKEN_MS = 4000
SWITCH_MS = 500
SAME_PERCENT = 2  # the sensor's noise must not undo a level when it is claimed again
LONGEST_LESSON_MS = 10_000  # no person waits for a longer fade
PRELUDE_S = 60  # a level 0 so soon before such a fade was only the start of a sunrise

_Done = Callable[[BridgeError | None], None]


class Light(Protocol):
    """What this needs of a backlight."""

    settings: Any
    chosen: int

    @property
    def level(self) -> int: ...

    @property
    def lit(self) -> bool: ...

    @property
    def fading_s(self) -> float: ...

    @property
    def sensor_writes_a_day(self) -> int | None: ...

    def glide(self, fade_ms: int, done: _Done | None = None) -> None: ...

    def changed(self) -> None: ...


class Automatic:
    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        backlight: Light,
        enabled: bool = True,
        choices: curves.Points = (),
        fraction: float | None = None,
    ) -> None:
        self.enabled = enabled
        self.choices = choices
        self.fraction = fraction if enabled else None  # of max_brightness, which may change
        self.note = ""  # why there is no reading
        self._loop = loop
        self._backlight = backlight
        self._steady = Steady(loop, self._follow, self._darkens)
        self._budget = Budget()
        self._lesson: float | None = None  # a percentage that was chosen without a reading
        self._before_zero: tuple[float, curves.Points] | None = None
        self._own_choice: float | None = None  # a fraction, which an untaught level has replaced
        self._waiting: asyncio.TimerHandle | None = None

    @property
    def level(self) -> int | None:
        return None if self.fraction is None else self._level_at(self.fraction)

    @property
    def room_level(self) -> int | None:
        """What the curve gives for the room as it is."""
        lux = self._steady.lux
        return None if lux is None else self._level_at(self._percent(lux) / 100)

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

    def choose(self, level: int, fade_ms: int = 0, teach: bool = True) -> None:
        """The level holds until the room changes. A person's also bends the curve at this light."""
        maximum, long = self._backlight.settings.max_brightness, fade_ms > LONGEST_LESSON_MS
        zero, self._before_zero = self._before_zero, None
        if long and zero and self._loop.time() - zero[0] < PRELUDE_S:
            self.choices = zero[1]
        if teach or self._own_choice is None:
            self._own_choice = None if teach else self._backlight.chosen / maximum
        self.fraction = self._lesson = None
        self._wait(fade_ms / 1000 if long and self._waiting else None)
        off = self._backlight.settings.off_at_zero and not level
        if teach and self.enabled and not (long or off):
            self._lesson = levels.to_percent(level, maximum)
            if self.reading is not None:
                self._steady.accept(self.reading)
                self._learn(self.reading, self._lesson)
        elif self._steady.lux is None:  # a first reading was judged against the old level
            self._steady.accept(self.reading)

    def take_back(self) -> None:
        """Makes the level that was just set an automatic one, and forgets the untaught ones."""
        if self.enabled and self._own_choice is not None and self._backlight.level:
            self.fraction = self._backlight.level / self._backlight.settings.max_brightness
            self._backlight.chosen, self._own_choice = self._level_at(self._own_choice), None

    def switch(self, enabled: bool, done: _Done | None = None) -> None:
        if enabled == self.enabled:
            self._backlight.glide(0, done)
            return
        self.enabled, self.fraction, self._lesson = enabled, None, None
        self.sense(None)
        self._backlight.glide(SWITCH_MS, done)

    def forget(self, done: _Done | None = None) -> None:
        self.choices, self._lesson, self._before_zero = (), None, None
        if self._steady.lux is not None:
            self.fraction = self._percent(self._steady.lux) / 100
        self._backlight.glide(SWITCH_MS, done)

    def reconsider(self) -> None:
        """After a change of the configured curve."""
        self._follow()

    def _level_at(self, fraction: float) -> int:
        settings = self._backlight.settings
        return max(levels.nearest(fraction * settings.max_brightness), int(settings.off_at_zero))

    def _percent(self, lux: float) -> float:
        return curves.Curve(self._backlight.settings.ambient_curve, self.choices).percent(lux)

    def _change(self, lux: float) -> float:
        now = levels.to_percent(self._backlight.level, self._backlight.settings.max_brightness)
        return self._percent(lux) - now

    def _darkens(self, lux: float) -> bool:
        return self._change(lux) <= -SAME_PERCENT

    def _learn(self, lux: float, percent: float) -> None:
        self._before_zero = None if percent else (self._loop.time(), self.choices)
        self.choices, self._lesson = curves.with_choice(self.choices, lux, percent), None

    def _wait(self, seconds: float | None) -> None:
        if self._waiting:
            self._waiting.cancel()
        self._waiting = (
            None if seconds is None else self._loop.call_later(seconds + 0.01, self._follow)
        )

    def _follow(self) -> None:
        backlight, lux = self._backlight, self._steady.lux
        self._wait(None)
        if lux is None or not self.wants_readings:
            return
        if self._lesson is not None:
            self._learn(lux, self._lesson)
            backlight.changed()
        elif self.fraction is None and backlight.fading_s:
            self._wait(backlight.fading_s)
        elif abs(change := self._change(lux)) >= SAME_PERCENT:
            self._move(self._percent(lux), change)

    def _move(self, percent: float, change: float) -> None:
        """Where writes are limited, small changes are left out and each of the others is one."""
        limit = self._backlight.sensor_writes_a_day
        if limit and abs(change) < 2 * SAME_PERCENT:
            return
        if limit and (wait_s := self._budget.take(limit, self._loop.time(), change < 0)):
            self._wait(wait_s)
            return
        self.fraction = percent / 100
        self._backlight.glide(0 if limit else BRIGHTEN_MS if change > 0 else DARKEN_MS)
