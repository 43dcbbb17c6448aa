"""One backlight's automatic level, and what its curve has learnt from the user."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from bridge.common import levels
from bridge.common.errors import BridgeError
from bridge.common.notes import AnyNote
from bridge.common.timer import Timer
from bridge.features.ambient import curves
from bridge.features.ambient.debouncer import Steady
from bridge.light.budget import SMALLEST_CHANGE_PERCENT, Budget
from bridge.light.history import AnyCause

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

    def glide(self, fade_ms: int, done: _Done | None = None, cause: AnyCause = ...) -> None: ...

    def set_chosen(self, level: int) -> None: ...

    def changed(self) -> None: ...


class _BeforeZero(NamedTuple):
    """The curve as it was before a level of 0, which may turn out to be a sunrise's start."""

    when: float
    choices: curves.Points


class Automatic:
    """Turns the sensor's readings into levels, and the user's levels into bends of the curve."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        backlight: Light,
        enabled: bool,
        choices: curves.Points,
        fraction: float | None,
        budget: Budget,
    ) -> None:
        self.enabled = enabled
        self.choices = choices
        # The automatic level, as a share of max_brightness. None while the user's level holds.
        self.fraction = fraction if enabled else None
        self.note: AnyNote = ""  # why there is no reading
        self.budget = budget
        self._loop = loop
        self._backlight = backlight
        self._steady = Steady(loop, self._follow, self._darkens)
        self._percent_to_learn: float | None = None  # chosen while there was no reading
        self._before_zero: _BeforeZero | None = None
        self._users_fraction: float | None = None  # what a level set with -s has replaced
        self._timer = Timer(loop)

    @property
    def level(self) -> int | None:
        """The automatic level, or None while the user's holds."""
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

    def sense(self, lux: float | None, note: AnyNote = "") -> None:
        """Take a reading, or None and a `note` on why there is none."""
        if not self.wants_readings:
            lux = None
            note = ""
        if lux != self.reading or note != self.note:
            self.note = note
            self._steady.sense(lux)
            self._backlight.changed()

    def choose(self, level: int, fade_ms: int = 0, teach: bool = True) -> None:
        """Hold this level until the room changes. A person's also bends the curve at this light."""
        settings = self._backlight.settings
        scripted = fade_ms > LONGEST_LESSON_MS
        before_zero = self._before_zero
        self._before_zero = None
        if scripted and before_zero and self._loop.time() - before_zero.when < PRELUDE_S:
            self.choices = before_zero.choices
        if teach:
            self._users_fraction = None
        elif self._users_fraction is None:
            self._users_fraction = self._backlight.chosen / settings.max_brightness
        self.fraction = None
        self._percent_to_learn = None
        self._follow_in(fade_ms / 1000 if scripted and self._timer.pending else None)
        switches_off = settings.off_at_zero and level == 0
        if teach and self.enabled and not scripted and not switches_off:
            self._percent_to_learn = levels.to_percent(level, settings.max_brightness)
            if self.reading is not None:
                self._steady.accept(self.reading)
                self._learn(self.reading, self._percent_to_learn)
        elif self._steady.lux is None:  # a first reading was judged against the old level
            self._steady.accept(self.reading)

    def take_back(self) -> None:
        """Make the level that was just set an automatic one, and restore the user's own."""
        backlight = self._backlight
        if self.enabled and self._users_fraction is not None and backlight.level:
            self.fraction = backlight.level / backlight.settings.max_brightness
            backlight.set_chosen(self._level_at(self._users_fraction))
            self._users_fraction = None

    def switch(self, enabled: bool, done: _Done | None = None, cause: AnyCause = "") -> None:
        """Follow the room, or return to the user's level."""
        if enabled == self.enabled:
            self._backlight.glide(0, done, cause)
            return
        self.enabled = enabled
        self.fraction = None
        self._percent_to_learn = None
        self.sense(None)
        self._backlight.glide(SWITCH_MS, done, cause)

    def forget(self, done: _Done | None = None, cause: AnyCause = "") -> None:
        """Return to the configured curve."""
        self.choices = ()
        self._percent_to_learn = None
        self._before_zero = None
        if self._steady.lux is not None:
            self.fraction = self._percent(self._steady.lux) / 100
        self._backlight.glide(SWITCH_MS, done, cause)

    def reconsider(self) -> None:
        """Apply a configured curve that has changed."""
        self._follow()

    def count_repeat(self) -> None:
        """Charge the budget for a second write of an automatic level."""
        limit = self._backlight.sensor_writes_a_day
        if limit and self.fraction is not None:
            self.budget.spend(limit, self._loop.time())

    def _level_at(self, fraction: float) -> int:
        settings = self._backlight.settings
        lowest: int = settings.lowest_lit_level
        return max(levels.nearest(fraction * settings.max_brightness), lowest)

    def _percent(self, lux: float) -> float:
        return curves.Curve(self._backlight.settings.ambient_curve, self.choices).percent(lux)

    def _change(self, lux: float) -> float:
        """Return by how many percent this light would move the level."""
        now = levels.to_percent(self._backlight.level, self._backlight.settings.max_brightness)
        return self._percent(lux) - now

    def _darkens(self, lux: float) -> bool:
        return self._change(lux) <= -SAME_PERCENT

    def _learn(self, lux: float, percent: float) -> None:
        self._before_zero = None if percent else _BeforeZero(self._loop.time(), self.choices)
        self.choices = curves.with_choice(self.choices, lux, percent)
        self._percent_to_learn = None

    def _follow_in(self, seconds: float | None) -> None:
        self._timer.cancel()
        if seconds is not None:
            self._timer.start(seconds + 0.01, self._follow)

    def _follow(self) -> None:
        backlight = self._backlight
        lux = self._steady.lux
        self._follow_in(None)
        if lux is None or not self.wants_readings:
            return
        if self._percent_to_learn is not None:
            self._learn(lux, self._percent_to_learn)
            backlight.changed()
        elif self.fraction is None and backlight.fading_s:
            self._follow_in(backlight.fading_s)
        elif abs(self._change(lux)) >= SAME_PERCENT:
            self._move(lux)

    def _move(self, lux: float) -> None:
        change = self._change(lux)
        fade_ms = BRIGHTEN_MS if change > 0 else DARKEN_MS
        limit = self._backlight.sensor_writes_a_day
        if limit:  # small changes are left out, and each of the others is a single write
            if abs(change) < SMALLEST_CHANGE_PERCENT:
                return
            wait_s = self.budget.take(limit, self._loop.time(), darkening=change < 0)
            if wait_s:
                self._follow_in(wait_s)
                return
            fade_ms = 0
        self.fraction = self._percent(lux) / 100
        self._backlight.glide(fade_ms)
