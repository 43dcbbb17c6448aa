"""One backlight: the levels and the power that were asked for. Every input ends here."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from bridge import levels
from bridge.chips.driver import Clock, Power
from bridge.core.configuration.settings import Settings
from bridge.core.light.blanking import Blanking
from bridge.core.light.fade import Fade
from bridge.core.light.temporary import Temporary
from bridge.core.writer.link import Link
from bridge.core.writer.replies import Done, together
from bridge.core.writer.worker import Worker
from bridge.errors import ChipError, InvalidValue

if TYPE_CHECKING:
    from bridge.ambient.automatic import Automatic


class Backlight:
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
        self.settings = settings
        self.undecided = level is None
        # The light shows the first of these three that has a level.
        self.temporary: Temporary | None = None
        self.automatic: Automatic | None = None
        self.chosen = settings.start_level(level)
        self.actual = self.chosen  # what is on the chip
        self.connector = ""  # the display's, as DRM names it, where that is known
        self.blanking = Blanking()
        self.leader: Backlight | None = None
        self.followers: list[Backlight] = []
        self._loop = loop
        self._on_change = on_change
        self._switched_on = True
        self._asleep = False
        self._fade: Fade | None = None
        self.link = Link(loop, worker, self, memory, clock)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def level(self) -> int:
        """What sliders show: the automatic level, or else the chosen one."""
        if self.leader and not self.leader.undecided:
            return self._from_leader(self.leader.level)
        if self.automatic and self.automatic.level is not None:
            return self.automatic.level
        return self.chosen

    @property
    def target(self) -> int:
        return self.temporary.level if self.temporary else self.level

    @property
    def base(self) -> int:
        """What a relative change counts from."""
        return self.actual if self._fade and self._fade.slow and not self.temporary else self.level

    @property
    def settled(self) -> bool:
        """Whether the light shows `level`, or is about to."""
        return not (self.temporary or (self._fade and self._fade.slow))

    @property
    def powered(self) -> bool:
        """The user's switch. A blank display or sleep darkens the light without moving it."""
        if self.leader:
            return self.leader.powered
        return self._switched_on and not (self.settings.off_at_zero and self.level == 0)

    @property
    def blanked(self) -> bool:
        return (self.leader or self).blanking.dark

    @property
    def lit(self) -> bool:
        return self.powered and not self.blanked and not self._asleep

    @property
    def state(self) -> str:
        if self._asleep:
            return "asleep"
        if self.link.failure:
            return "failed"
        return "blanked" if self.blanked else "ok"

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
    ) -> None:
        """`light` also switches it on, as brightness-up does."""
        self._check(level, temporary)
        self._choose(level)
        self.temporary = temporary
        if light and not self.lit:
            self._fade = None
            self.set_power(True, done, fade_ms)
        else:
            self._move(self.actual, fade_ms, done, by_key)

    def override(
        self, temporary: Temporary | None, fade_ms: int = 0, done: Done | None = None
    ) -> None:
        self._check(0, temporary)
        before, self.temporary = self.temporary, temporary
        if (before or temporary) and not (self._fade and self._fade.going_out):
            self._move(self.actual, fade_ms, done)
        else:  # a fade that is running has nothing to do with this
            self._push(done)

    def glide(self, fade_ms: int, done: Done | None = None) -> None:
        """Follows a change of the automatic level, unless that is hidden."""
        if self.temporary or (self._fade and self._fade.going_out):
            self._push(done)
        else:
            self._move(self.actual, fade_ms, done)

    def set_power(self, on: bool, done: Done | None = None, fade_ms: int = 0) -> None:
        going_out = bool(self._fade and self._fade.going_out)
        shining = self.lit or going_out
        self._switched_on = on
        self.link.hurry()
        if not on:
            self._move(self.actual, fade_ms if shining else 0, done, going_out=True)
            return
        self.blanking.overrule(self._loop.time())
        if self.settings.off_at_zero and not self.level:
            self.chosen, going_out = 1, True
        if going_out or (fade_ms and not shining):
            self._move(self.actual if shining else 0, fade_ms, done)
        else:  # a sunrise goes on
            self._push(done)

    def set_blanked(self, blanked: bool, certain: bool = False) -> None:
        before = self.blanking.dark, self.blanking.overruled
        self.blanking.report(blanked, self._loop.time(), certain)
        if before != (self.blanking.dark, self.blanking.overruled):
            self.link.hurry()
            self._push(None)

    def sleep(self, done: Done) -> None:
        self._asleep = True
        self._fade = None
        self.link.push(done)
        self.link.park()

    def wake(self) -> None:
        self._asleep = False
        self.link.unpark()

    def poll(self) -> None:
        watch = self.lit or self.link.unsettled
        if watch and not self._asleep:
            self.link.push(check=True)

    def reconfigure(self, settings: Settings, done: Done | None = None) -> None:
        """Keeps the light as it is, as far as the new settings allow."""
        old, new = self.settings.max_brightness, settings.max_brightness
        lowest = int(settings.off_at_zero and self.powered)
        self.chosen = max(levels.rescaled(self.chosen, old, new), lowest)
        self.actual = levels.rescaled(self.actual, old, new)
        if temporary := self.temporary:
            self.temporary = temporary._replace(level=levels.rescaled(temporary.level, old, new))
        self.settings = settings
        self._move(self.actual, 0, done)

    def let_go(self, done: Done) -> None:
        """Leaves the chip lit and undimmed, since nobody could see to that afterwards."""
        self.chosen = self.level
        self.leader, self.followers = None, []
        self.temporary = self._fade = None
        if self._asleep:
            self.wake()
        self.set_power(True, done)
        self.link.park()

    def mirror(self, fade_ms: int = 0, done: Done | None = None) -> None:
        """Takes over the leader's levels, power and fade. `fade_ms`: `done` waits for that."""
        leader, ours = self.leader, self._from_leader
        assert leader
        self._switched_on = leader._switched_on
        if not leader.undecided:
            self.chosen, self.undecided = ours(leader.chosen), False
            temporary, fade = leader.temporary, leader._fade
            self.temporary = temporary and Temporary(ours(temporary.level))
            self._fade = fade and fade._replace(origin=ours(fade.origin), target=ours(fade.target))
        self._push(done, fade_ms)

    def _from_leader(self, level: int) -> int:
        assert self.leader
        maxima = self.leader.settings.max_brightness, self.settings.max_brightness
        return levels.rescaled(level, *maxima)

    def _check(self, level: int, temporary: Temporary | None) -> None:
        maximum = self.settings.max_brightness
        for one in (level, temporary.level) if temporary else (level,):
            if not 0 <= one <= maximum:
                raise InvalidValue(f"{one} is over {self.name}'s maximum, {maximum}")

    def _choose(self, level: int) -> None:
        if self.settings.off_at_zero and self.level == 0 < level and not self.leader:
            self._switched_on = True
        self.chosen, self.undecided = level, False
        if self.automatic:
            self.automatic.choose(level)

    def _move(
        self,
        origin: int,
        fade_ms: int,
        done: Done | None,
        by_key: bool = False,
        going_out: bool = False,
    ) -> None:
        """Replaces any fade."""
        self._fade, target = None, 0 if going_out else self.target
        if fade_ms and target != origin and not self._asleep:
            now = self._loop.time()
            self._fade = Fade(origin, target, now, now + fade_ms / 1000, by_key, going_out)
        self._push(done, fade_ms)

    def _push(self, done: Done | None, fade_ms: int = 0) -> None:
        # Announcing first would delay the write, so an idle chip's news waits for the write's end.
        announce = self.link.busy or self._asleep
        push = self.link.begin_fade if fade_ms else self.link.push
        if self.followers:
            mirrors = [partial(_mirror, follower, fade_ms) for follower in self.followers]
            together([push, *mirrors], done or (lambda error: None))
        else:
            push(done)
        if announce:
            self.changed()

    # What the link asks and tells.

    def next_write(self, frame_s: float) -> tuple[int | None, Power, bool]:
        fade = self._fade
        level = fade.frame(self._loop.time(), frame_s) if fade else None
        if fade and level is not None:
            on = self._switched_on or fade.going_out  # zero is off only once it is reached
        else:
            self._fade, level, on = None, self.target, self.powered
        power = Power.SLEEP if self._asleep else Power.ON if on and not self.blanked else Power.OFF
        return None if self.undecided else level, power, self._fade is None

    def leaves(self, span: range) -> float:
        return self._fade.leaves(span) if self._fade else 0

    def written(self, level: int) -> None:
        self.shows(level)
        if self.undecided:
            self.chosen, self.undecided = self.actual, False
            for follower in self.followers:
                follower.mirror()
        if self.leader or self.followers:
            (self.leader or self).link.cascade.keep_in_step()

    def shows(self, level: int) -> None:
        self.actual = min(level, self.settings.max_brightness)

    def moved(self, level: int) -> None:
        if not self.leader:
            self.set_level(min(level, self.settings.max_brightness), light=True)

    def changed(self) -> None:
        self._on_change(self)


def _mirror(follower: Backlight, fade_ms: int, done: Done) -> None:
    named = f"its follower {follower.name}"
    follower.mirror(fade_ms, lambda error: done(error and ChipError(f"{named}: {error}")))
