"""Hands what the rule shows to a chip's link, frame by frame, and to its followers."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any, Self

from bridge import levels
from bridge.chips.driver import Clock, Power
from bridge.core.configuration.settings import Settings
from bridge.core.light.fade import Fade
from bridge.core.light.rule import LEVEL, Parts, shown
from bridge.core.writer.link import Link
from bridge.core.writer.replies import Done, together
from bridge.errors import ChipError


class Output:
    link: Link

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        settings: Settings,
        level: int | None,
        clock: Clock,
        on_change: Callable[[Any], None],
    ) -> None:
        self.settings = settings
        self.undecided = level is None
        self.chosen = settings.start_level(level)
        self.actual = self.chosen  # what is on the chip
        self.parts = Parts(self.chosen, settings.off_at_zero)
        self.requests = 0  # for a level
        self.connector = ""  # the display's, as DRM names it, where that is known
        self.leader: Self | None = None
        self.followers: list[Self] = []
        self.clock = clock  # it counts sleep, as a sunrise must
        self._loop = loop
        self._on_change = on_change
        self._drawn = 0.0  # the moment that the newest write shows

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def state(self) -> str:
        if "asleep" in self.parts.dark:
            return "asleep"
        return (
            "failed" if self.link.failure else "blanked" if "blanked" in self.parts.dark else "ok"
        )

    @property
    def display_off(self) -> bool:
        return bool(self.parts.dark & {"blanked", "asleep"})

    @property
    def sensor_writes_a_day(self) -> int | None:
        """The limit of this chip, or of one that follows it."""
        paces = [self.settings.driver.PACE, *(one.settings.driver.PACE for one in self.followers)]
        return min((pace.sensor_writes_a_day for pace in paces if pace), default=None)

    @property
    def fading_s(self) -> float:
        """How much longer the level's fade runs."""
        return max(0, self.parts.fades[LEVEL].ends - self.clock())

    def push(self, done: Done | None = None, fade_ms: int = 0) -> None:
        """After a change of the parts. `done` waits for their fades, for `fade_ms` at most."""
        # Announcing first would delay the write, so an idle chip's news waits for the write's end.
        announce = self.link.busy or "asleep" in self.parts.dark
        push: Callable[[Done | None], None] = self.link.push
        if fade_ms and done:
            due = self.clock() + fade_ms / 1000
            push = partial(self.link.begin_fade, waits=partial(self._ends_by, due))
        if self.followers:
            mirrors = [partial(_mirror, follower, fade_ms) for follower in self.followers]
            together([push, *mirrors], done or (lambda error: None))
        else:
            push(done)
        if announce:
            self.changed()

    def mirror(self, fade_ms: int = 0, done: Done | None = None) -> None:
        """Takes over the leader's parts. `fade_ms`: `done` waits for that."""
        leader = self.leader
        assert leader
        maxima = leader.settings.max_brightness, self.settings.max_brightness
        self.requests = leader.requests
        own, self.parts = self.parts.fades[LEVEL], leader.parts.scaled(*maxima)
        if leader.undecided:
            self.parts.fades[LEVEL] = own
        else:
            self.chosen, self.undecided = levels.rescaled(leader.chosen, *maxima), False
        self.push(done, fade_ms)

    def poll(self) -> None:
        lit = shown(self.parts, self.clock())[1]
        if (lit or self.link.unsettled) and "asleep" not in self.parts.dark:
            self.link.push(check=True)

    def next_write(self, frame_s: float) -> tuple[int | None, Power, bool]:
        """A slow bus gets fewer frames, never a longer fade."""
        now = self.clock()
        ending = (fade.ends for fade in self._running() if fade.frame(now, frame_s) is None)
        self._drawn = max(now + frame_s, self._drawn, *ending)
        level, lit = shown(self.parts, self._drawn)
        power = Power.SLEEP if "asleep" in self.parts.dark else Power.ON if lit else Power.OFF
        last = power is Power.SLEEP or not self._running()
        return None if self.undecided else levels.nearest(level), power, last

    def leaves(self, span: range) -> float:
        lit = shown(self.parts, self._drawn)[1]
        times = (fade.leaves(span, self._drawn) if lit else fade.ends for fade in self._running())
        return min(times, default=0) - self.clock() + self._loop.time()

    def shows(self, level: int) -> None:
        self.actual = min(level, self.settings.max_brightness)

    def changed(self) -> None:
        self._on_change(self)

    def _running(self) -> list[Fade]:
        return [fade for fade in self.parts.fades.values() if fade.ends > self._drawn]

    def _ends_by(self, due: float) -> bool:
        return any(fade.ends <= due for fade in self._running())


def link_for(settings: Settings) -> type[Link]:
    if not settings.driver.PACE:
        return Link
    from bridge.core.writer.paced_link import PacedLink

    return PacedLink


def _mirror(follower: Output, fade_ms: int, done: Done) -> None:
    named = f"its follower {follower.name}"
    follower.mirror(fade_ms, lambda error: done(error and ChipError(f"{named}: {error}")))
