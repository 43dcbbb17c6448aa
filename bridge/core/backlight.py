"""One backlight: the level and power that were asked for. Every input ends here."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from bridge import levels
from bridge.chips.driver import Clock, Power
from bridge.core.fade import Fade
from bridge.core.link import Done, Link
from bridge.core.settings import Settings
from bridge.core.worker import Worker
from bridge.errors import BridgeError, InvalidValue


def together(calls: Sequence[Callable[[Done], None]], done: Done) -> None:
    """Makes every call, and passes the first error, if any, to `done` when all have ended."""
    results: list[BridgeError | None] = []

    def one_done(error: BridgeError | None) -> None:
        results.append(error)
        if len(results) == len(calls):
            done(next(filter(None, results), None))

    if not calls:
        done(None)
    for call in calls:
        call(one_done)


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
        self.level = settings.start_level(level)
        self.actual = self.level  # what is on the chip
        self.connector = ""  # the display's, as DRM names it, where that is known
        self.leader: Backlight | None = None
        self.followers: list[Backlight] = []
        self._loop = loop
        self._on_change = on_change
        self._switched_on = True
        self._blanked = self._asleep = False
        self._fade: Fade | None = None
        self.link = Link(loop, worker, self, memory, clock)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def powered(self) -> bool:
        """The user's switch. A blank display or sleep darkens the light without moving it."""
        if self.leader:
            return self.leader.powered
        return self._switched_on and not (self.settings.off_at_zero and self.level == 0)

    @property
    def lit(self) -> bool:
        return self.powered and not self._blanked and not self._asleep

    @property
    def state(self) -> str:
        if self._asleep:
            return "asleep"
        if self.link.failure:
            return "failed"
        return "blanked" if self._blanked else "ok"

    @property
    def step_size(self) -> int:
        return max(1, levels.from_percent(self.settings.step, self.settings.max_brightness))

    def stepped(self, steps: int) -> int:
        """The level that is so many key presses away."""
        return min(max(self.level + steps * self.step_size, 0), self.settings.max_brightness)

    def set_level(self, level: int, fade_ms: int = 0, done: Done | None = None) -> None:
        settings = self.settings
        if not 0 <= level <= settings.max_brightness:
            raise InvalidValue(f"{level} is over {self.name}'s maximum, {settings.max_brightness}")
        if settings.off_at_zero and self.level == 0 < level and not self.leader:
            self._switched_on = True
        self._fade = None
        if fade_ms and level != self.actual and not self._asleep:
            now = self._loop.time()
            self._fade = Fade(self.actual, level, now, now + fade_ms / 1000)
        self.level = level
        self.undecided = False
        self._push(done, fade_ms)

    def set_power(self, on: bool, done: Done | None = None) -> None:
        self._switched_on = on
        if on and self.settings.off_at_zero:
            self.level = max(self.level, 1)
        self._fade = None
        self.link.hurry()
        self._push(done)

    def set_blanked(self, blanked: bool) -> None:
        if blanked != self._blanked:
            self._blanked = blanked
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
        self.level = max(levels.rescaled(self.level, old, new), lowest)
        self.actual = levels.rescaled(self.actual, old, new)
        self.settings = settings
        self._fade = None
        self._push(done)

    def let_go(self, done: Done) -> None:
        """Leaves the chip lit, since nobody could light it afterwards."""
        self.leader, self.followers = None, []
        self._blanked = False
        if self._asleep:
            self.wake()
        self.set_power(True, done)
        self.link.park()

    def mirror(self, fade_ms: int = 0, done: Done | None = None) -> None:
        """Takes over the leader's level and power."""
        leader = self.leader
        assert leader
        self._blanked, self._switched_on = leader._blanked, leader._switched_on
        if leader.undecided:
            self._push(done)
        else:
            maxima = leader.settings.max_brightness, self.settings.max_brightness
            self.set_level(levels.rescaled(leader.level, *maxima), fade_ms, done)

    def _push(self, done: Done | None, fade_ms: int = 0) -> None:
        # Announcing first would delay the write, so an idle chip's news waits for the write's end.
        announce = self.link.busy or self._asleep
        if self.followers:
            mirrors = [partial(follower.mirror, fade_ms) for follower in self.followers]
            together([self.link.push, *mirrors], done or (lambda error: None))
        else:
            self.link.push(done)
        if announce:
            self.changed()

    # What the link asks and tells.

    def next_write(self, frame_s: float) -> tuple[int | None, Power, bool]:
        frame = self._fade.frame(self._loop.time(), frame_s) if self._fade else None
        if frame is None:
            self._fade = None
        if self._asleep:
            power = Power.SLEEP
        else:
            on = self.powered if frame is None else self._switched_on  # zero is off once reached
            power = Power.ON if on and not self._blanked else Power.OFF
        level = self.level if frame is None else frame
        return None if self.undecided else level, power, frame is None

    def written(self, level: int) -> None:
        self.actual = min(level, self.settings.max_brightness)
        if self.undecided:
            self.level, self.undecided = self.actual, False
            for follower in self.followers:
                follower.mirror()

    def changed(self) -> None:
        self._on_change(self)
