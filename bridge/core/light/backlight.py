"""One backlight. Every input ends here, as a change to one of the rule's parts."""

import asyncio
from collections.abc import Callable, Mapping
from math import inf
from typing import TYPE_CHECKING

from bridge import levels
from bridge.chips.driver import Clock
from bridge.core.configuration.settings import Settings
from bridge.core.light.blanking import Blanking
from bridge.core.light.fade import Fade
from bridge.core.light.output import Output, link_for
from bridge.core.light.rule import LEVEL, SWITCH, Part, Parts, Temporary, shown
from bridge.core.writer.replies import Done
from bridge.core.writer.worker import Worker
from bridge.errors import InvalidValue

if TYPE_CHECKING:
    from bridge.ambient.automatic import Automatic


class Backlight(Output):
    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        worker: Worker,
        settings: Settings,
        level: int | None,
        memory: Mapping[str, int],
        clock: Clock,
        on_change: Callable[["Backlight"], None],
    ) -> None:
        """With no level, the first contact with the chip decides it."""
        super().__init__(loop, settings, level, clock, on_change)
        self.automatic: Automatic | None = None
        self.blanking = Blanking()
        self.on_request: Callable[[], None] = lambda: None  # for a level or light; before the push
        self.link = link_for(settings)(loop, worker, self, memory, clock)

    @property
    def level(self) -> int:
        """What sliders show: the automatic level, or else the chosen one."""
        return self.parts.fades[LEVEL].target

    @property
    def target(self) -> int:
        return levels.nearest(shown(self.parts, inf)[0])

    @property
    def temporary(self) -> Temporary | None:
        """The lowest dim or override."""
        held = self.parts.live(inf, "level").items()
        return min((Temporary(fade.target, owner) for (_, owner), fade in held), default=None)

    @property
    def base(self) -> int:
        """What a relative change counts from."""
        now, hidden = self.clock(), ("override", "dim", "switch") if self.temporary else ()
        slow = any(one.slow and now < one.ends for one in self.parts.live(now, *hidden).values())
        return levels.nearest(shown(self.parts, now, *hidden)[0]) if slow else self.level

    @property
    def settled(self) -> bool:
        """Whether the light shows `level`, or is about to."""
        return not self.temporary and self.base == self.level

    @property
    def powered(self) -> bool:
        """The user's switch. A blank display or sleep darkens the light without moving it."""
        return self.parts.on and not (self.parts.zero_is_off and self.level == 0)

    @property
    def blanked(self) -> bool:
        return "blanked" in self.parts.dark

    @property
    def lit(self) -> bool:
        return shown(self.parts, inf)[1]

    @property
    def step_size(self) -> int:
        return max(1, levels.from_percent(self.settings.step, self.settings.max_brightness))

    def stepped(self, steps: int) -> int:
        """The level that is so many key presses away."""
        return min(max(self.base + steps * self.step_size, 0), self.settings.max_brightness)

    def set_level(
        self,
        level: int,
        fade_ms: int = 0,
        done: Done | None = None,
        temporary: Temporary | None = None,
        *,
        by_key: bool = False,
        light: bool = False,
        teach: bool = True,
    ) -> None:
        """`light` also switches it on, as brightness-up does."""
        self._check(level, temporary.level if temporary else 0)
        origin, lit = shown(parts := self.parts, now := self.clock(), "" if light else "switch")
        parts.fades = parts.live(now, "override", "dim")
        parts.on |= parts.zero_is_off and self.level == 0 < level
        if light:
            origin *= lit
            self._switch(True)
        if temporary:
            self._move(("override", temporary.owner), origin, temporary.level, fade_ms)
            origin = parts.fades[LEVEL].at(now)
        if self.automatic:
            self.automatic.choose(level, fade_ms, teach)
        self.chosen, self.undecided, self.requests = level, False, self.requests + 1
        self._move(LEVEL, origin, level, fade_ms, by_key)
        self.on_request()
        self.push(done, fade_ms)

    def glide(self, fade_ms: int, done: Done | None = None) -> None:
        """Heads for the automatic level, or else for the chosen one."""
        automatic = self.automatic.level if self.automatic else None
        if (level := self.chosen if automatic is None else automatic) != self.level:
            self._move(LEVEL, self.parts.fades[LEVEL].at(self.clock()), level, fade_ms)
        self.push(done, fade_ms)

    def override(
        self, temporary: Temporary | None, fade_ms: int = 0, done: Done | None = None
    ) -> None:
        """None ends every dim and override."""
        if not temporary:
            return self.lift(lambda part: True, fade_ms, done)
        self._check(temporary.level)
        origin = shown(self.parts, now := self.clock(), "dim", "switch")[0]
        self.parts.fades = self.parts.live(now, "override")
        self._move(("override", temporary.owner), origin, temporary.level, fade_ms)
        return self.push(done, fade_ms)

    def dim(self, level: int, fade_ms: int = 0, done: Done | None = None, owner: str = "") -> None:
        self._check(level)
        now, first = self.clock(), self.parts.live(inf).get(part := ("dim", owner))
        if not first or level <= first.target:
            self._move(part, max(shown(self.parts, now, "switch")[0], level), level, fade_ms)
        elif level < first.at(now):
            self.parts.move(part, first._replace(origin=level, starts=now))
        self.push(done, fade_ms)

    def lift(self, which: Callable[[Part], bool], ms: int = 0, done: Done | None = None) -> None:
        """Ends these dims and overrides."""
        for part, fade in self.parts.live(now := self.clock(), "level", "switch").items():
            if which(part):
                self._move(part, fade.at(now), 0, ms, out=True)
        self.push(done, ms)

    def set_power(self, on: bool, done: Done | None = None, fade_ms: int = 0) -> None:
        level, lit = shown(self.parts, now := self.clock())
        changes = lit != on or (on and SWITCH in self.parts.live(now))
        self._switch(on)
        self._move(SWITCH, level * lit, 0, fade_ms * changes, out=True)
        if on and self.parts.zero_is_off and not self.level:
            self.chosen = 1
            self._move(LEVEL, level * lit, 1, fade_ms)
        self.push(done, fade_ms)

    def set_blanked(self, blanked: bool, certain: bool = False) -> None:
        before = self.blanking.dark, self.blanking.overruled
        self.blanking.report(blanked, self._loop.time(), certain)
        if before != (self.blanking.dark, self.blanking.overruled):
            self.darken("blanked", self.blanking.dark)

    def darken(self, reason: str, dark: bool, done: Done | None = None) -> None:
        self.parts.dark = self.parts.dark | {reason} if dark else self.parts.dark - {reason}
        self.link.hurry()
        self.push(done)

    def sleep(self, done: Done) -> None:
        self.darken("asleep", True, done)
        self.link.park()

    def wake(self) -> None:
        self.darken("asleep", False)
        self.link.unpark()

    def reconfigure(self, settings: Settings, done: Done | None = None) -> None:
        """Keeps the light as it is, as far as the new settings allow."""
        maxima = self.settings.max_brightness, settings.max_brightness
        lowest = int(settings.off_at_zero and self.powered)
        self.chosen = max(levels.rescaled(self.chosen, *maxima), lowest)
        self.actual, self.settings = levels.rescaled(self.actual, *maxima), settings
        self.parts.zero_is_off = settings.off_at_zero
        self.parts = self.parts.scaled(*maxima)
        if self.level < lowest:
            self._move(LEVEL, 0, lowest, 0)
        self.push(done)

    def let_go(self, done: Done, level: int | None = None) -> None:
        """Leaves the chip lit and undimmed, since nobody could see to that afterwards."""
        self.chosen = self.level if level is None else level
        self.leader, self.followers, self.automatic = None, [], None
        asleep, self.parts = "asleep" in self.parts.dark, Parts(self.chosen)
        self.link.leaving = True
        if asleep:
            self.link.unpark()
        self.darken("asleep", False, done)
        self.link.park()

    def written(self, level: int) -> None:
        self.shows(level)
        if self.undecided:
            self.chosen, self.undecided = self.actual, False
            self.glide(0)
        if self.leader or self.followers:
            (self.leader or self).link.cascade.keep_in_step()

    def moved(self, level: int) -> None:
        if not self.leader:
            self.set_level(min(level, self.settings.max_brightness), light=True)

    def _switch(self, on: bool) -> None:
        self.parts.fades.pop(SWITCH, None)
        self.parts.on, self.parts.woken = on, False
        self.link.hurry()
        if on:
            self.blanking.overrule(self._loop.time())
            self.parts.dark &= {"asleep"}
            self.on_request()

    def _move(
        self, part: Part, origin: float, target: int, ms: int, key: bool = False, out: bool = False
    ) -> None:
        now, moves = self.clock(), ms and (out or origin != target)
        self.parts.move(part, Fade(origin, target, now, now + ms / 1000 if moves else 0, key, out))

    def _check(self, *asked: int) -> None:
        maximum = self.settings.max_brightness
        for one in asked:
            if not 0 <= one <= maximum:
                raise InvalidValue(f"{one} is over {self.name}'s maximum, {maximum}")
