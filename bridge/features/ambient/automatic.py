"""One backlight's automatic level, and what its curve has learnt from the user."""

from functools import partial
from typing import NamedTuple

from bridge.common import curve_points, levels
from bridge.common.notes import AnyNote
from bridge.common.timer import Timer
from bridge.features.ambient import curves
from bridge.features.ambient.debouncer import LuxDebouncer
from bridge.features.ambient.keys import AmbientKeys
from bridge.light.backlight import Backlight
from bridge.light.history import AnyCause, Cause
from bridge.light.request import (
    AnyChange,
    Author,
    Forget,
    Request,
    Resume,
    ShowAutomatic,
)
from bridge.writer.replies import Done

BRIGHTEN_MS = 900
DARKEN_MS = 4000
SWITCH_MS = 500
SAME_PERCENT = 2  # the sensor's noise must not undo a level when it is claimed again
READING_WITHIN_S = 10  # a later first reading says nothing of the light that a level was chosen in
PRELUDE_S = 60  # a level 0 so soon before a script's fade was only the start of a sunrise


class _BeforeZero(NamedTuple):
    """The curve as it was before a level of 0, which may turn out to be a sunrise's start."""

    when: float
    choices: curve_points.Points


class Automatic:
    """Turns the sensor's readings into levels, and the user's levels into bends of the curve."""

    def __init__(
        self,
        backlight: Backlight,
        enabled: bool,
        choices: curve_points.Points,
        fraction: float | None,
    ) -> None:
        loop = backlight.loop
        self.enabled = enabled
        self.choices = choices
        # The automatic level, as a share of max_brightness. None while the user's level holds.
        self.fraction = fraction if enabled else None
        self.note: AnyNote = ""  # why there is no reading
        self._configured = backlight.settings.features.of(AmbientKeys).ambient_curve
        self._loop = loop
        self._backlight = backlight
        self._debouncer = LuxDebouncer(loop, self._follow, self._darkens)
        self._percent_to_learn: float | None = None  # chosen while there was no reading
        self._before_zero: _BeforeZero | None = None
        self._users_fraction: float | None = None  # what a level set with -s has replaced
        self._timer = Timer(loop)
        self._chosen_at = 0.0
        self._due: float | None = None  # the fraction of the request that is on its way
        backlight.listeners.append(self._heard)

    @property
    def level(self) -> int | None:
        """The automatic level, or None while the user's holds."""
        return None if self.fraction is None else self._level_at(self.fraction)

    @property
    def room_level(self) -> int | None:
        """What the curve gives for the room as it is."""
        lux = self._debouncer.lux
        return None if lux is None else self._level_at(self._percent(lux) / 100)

    @property
    def reading(self) -> float | None:
        return self._debouncer.reading

    @property
    def wants_readings(self) -> bool:
        return self.enabled and self._backlight.lit

    def sense(self, lux: float | None, note: AnyNote = "") -> None:
        """Take a reading, or None and a `note` on why there is none."""
        if not self.wants_readings:
            lux = None
            note = ""
        if lux is None:
            self._withdraw()
        elif self.reading is None and self._loop.time() - self._chosen_at > READING_WITHIN_S:
            self._percent_to_learn = None
        if lux != self.reading or note != self.note:
            self.note = note
            self._debouncer.sense(lux)
            self._backlight.changed()

    def choose(self, level: int, for_now: bool, request: Request) -> None:
        """Hold a level until the room's light changes. A person's level also teaches the curve."""
        settings = self._backlight.settings
        scripted = request.author is Author.SCRIPT
        before_zero = self._before_zero
        self._before_zero = None
        if scripted and before_zero and self._loop.time() - before_zero.when < PRELUDE_S:
            self.choices = before_zero.choices
        if not for_now:
            self._users_fraction = None
        elif self._users_fraction is None:
            self._users_fraction = self._backlight.chosen / settings.max_brightness
        self.fraction = None
        self._percent_to_learn = None
        change_was_due = self._timer.pending or self._due is not None
        self._drop_due_change()
        if scripted and change_was_due:
            self._follow_in(request.fade_ms / 1000)
        switches_off = settings.off_at_zero and level == 0
        teaches = request.powers.teaches and not self._backlight.paused
        if teaches and self.enabled and not switches_off:
            self._chosen_at = self._loop.time()
            self._percent_to_learn = levels.to_percent(level, settings.max_brightness)
            if self.reading is not None:
                self._debouncer.accept(self.reading)
                self._learn(self.reading, self._percent_to_learn)
        elif self._debouncer.lux is None:  # a first reading was judged against the old level
            self._debouncer.accept(self.reading)

    def take_back(self) -> None:
        """Treat the level that was just set as automatic, and restore the earlier saved level."""
        backlight = self._backlight
        if self.enabled and self._users_fraction is not None and backlight.level:
            self.fraction = backlight.level / backlight.settings.max_brightness
            backlight.chosen = self._level_at(self._users_fraction)
            self._users_fraction = None

    def switch(self, enabled: bool, done: Done | None, cause: AnyCause) -> None:
        """Follow the room, or return to the user's level."""
        if enabled == self.enabled:
            self._show(0, done, cause)
            return
        self.enabled = enabled
        self.fraction = None
        self._percent_to_learn = None
        self.sense(None)
        self._show(SWITCH_MS, done, cause)

    def reconsider(self) -> None:
        """Apply the configured curve, if a reload has changed it."""
        configured = self._backlight.settings.features.of(AmbientKeys).ambient_curve
        if configured != self._configured:
            self._configured = configured
            self._follow()

    def _heard(self, request: Request) -> None:
        if self._backlight.automatic is not self:  # a reload has taken the sensor away
            return
        if isinstance(request.change, Forget):
            self.choices = ()
            self._before_zero = None
        if isinstance(request.change, Forget | Resume) and not self._backlight.paused:
            self._show_room(request.cause)

    def _show_room(self, cause: AnyCause) -> None:
        """Go to the curve's level for the present light now, ignoring the write budget."""
        self._percent_to_learn = None
        self._drop_due_change()
        if self._debouncer.lux is not None:
            self.fraction = self._percent(self._debouncer.lux) / 100
        self._show(SWITCH_MS, None, cause)

    def _show(self, fade_ms: int, done: Done | None, cause: AnyCause) -> None:
        self._backlight.submit(Request(ShowAutomatic(), Author.PERSON, cause, fade_ms), done)

    def _level_at(self, fraction: float) -> int:
        settings = self._backlight.settings
        return max(levels.nearest(fraction * settings.max_brightness), settings.lowest_lit_level)

    def _percent(self, lux: float) -> float:
        return curves.Curve(self._configured, self.choices).percent(lux)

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

    def _drop_due_change(self) -> None:
        self._timer.cancel()
        self._withdraw()

    def _withdraw(self) -> None:
        self._due = None
        self._backlight.limiter.withdraw(Author.SOURCE)

    def _follow_in(self, seconds: float) -> None:
        self._timer.start(seconds + 0.01, self._follow)

    def _follow(self) -> None:
        backlight = self._backlight
        lux = self._debouncer.lux
        self._drop_due_change()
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
        fraction = self._percent(lux) / 100
        change = ShowAutomatic(fraction * self._backlight.settings.max_brightness)
        fade_ms = BRIGHTEN_MS if self._change(lux) > 0 else DARKEN_MS
        self._due = fraction
        take = partial(self._take, fraction, change)
        self._backlight.submit(Request(change, Author.SOURCE, Cause.SENSOR, fade_ms, revise=take))

    def _take(self, fraction: float, change: AnyChange) -> AnyChange | None:
        """Adopt an automatic level that has waited its turn. Returns None if it is out of date."""
        if self._due != fraction or not self.wants_readings:
            return None
        self._due = None
        self.fraction = fraction
        return change
