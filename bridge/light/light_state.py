"""One backlight's state, and what can be read from it. Nothing here talks to a device."""

import asyncio
import math
from collections.abc import Callable
from typing import Self

from bridge.chips.driver import DAILY_WRITE_LIMIT, Clock
from bridge.common import levels
from bridge.common.names import FIRST_SEAT
from bridge.config.settings import Settings
from bridge.light.blanking import Blanking
from bridge.light.fade import Fade
from bridge.light.history import AnyCause, History, Move
from bridge.light.limiter import RateLimiter
from bridge.light.pause import SourcePause
from bridge.light.ports import AutomaticLevel, MonitorControl, StandbyControl
from bridge.light.request import AnyChange, Author, Override, Request
from bridge.light.rule import IDLE_DIM, LEVEL, SWITCH, Darkness, Part, PartKind, Parts, shown

_DISPLAY_OFF = frozenset((Darkness.BLANKED, Darkness.ASLEEP))


class LightState:
    """The rule's parts, and the facts around them. Only the modules of this package change it."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        settings: Settings,
        level: int | None,
        clock: Clock,
        history: History,
        wall_clock: Clock,
    ) -> None:
        """Start at this level. With none, the first contact with the device decides it."""
        self.settings = settings
        self.loop = loop
        self.clock = clock  # it counts sleep, as a sunrise must
        self.undecided = level is None
        self.chosen = settings.start_level(level)  # the user's level, which is what is saved
        self.actual = self.chosen  # what is on the device
        self.actual_is_known = False  # until then, `actual` is only the level
        self.parts = Parts(self.chosen, settings.off_at_zero)
        self.level_serial = 0  # of the last level from an author who insists
        self.on_serial = 0  # of the last request that switched it on
        self.override_author: Author | None = None
        self.level_author: Author | None = None  # of the level's present fade
        self.connector = ""  # its display's, as in card0-HDMI-A-1, where that is known
        self.seat = FIRST_SEAT  # only its user and its input devices may change the light
        self.hdr = False  # its desktop says that its display is in HDR
        self.absent = False  # its monitor has left its connector, and is expected back
        self.unplugged = False  # it is absent, and is called so, which it is not in our standby
        self.leader: Self | None = None
        self.followers: list[Self] = []
        self.automatic: AutomaticLevel | None = None
        self.monitor: MonitorControl | None = None  # None for a chip
        self.standby: StandbyControl | None = None
        self.blanking = Blanking()
        self.limiter = RateLimiter(loop, self)
        self.saved_state: dict[str, int] = {}  # what its sources want saved with its level
        self.pause = SourcePause(loop, self.saved_state, wall_clock)
        self.listeners: list[Callable[[Request], None]] = []  # hear each request once it is applied
        self.on_use: Callable[[], None] = lambda: None  # at each request that ends idleness
        self._history = history

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def paused(self) -> bool:
        """Whether requests of pausable authors are dropped."""
        return self.pause.active

    @property
    def asleep(self) -> bool:
        return Darkness.ASLEEP in self.parts.dark

    @property
    def level(self) -> int:
        """The automatic level, or else the chosen one, once its fade has ended."""
        return self.parts.fades[LEVEL].target

    @property
    def published_level(self) -> int:
        """The level that desktops are shown. It moves with a schedule's fade.

        A desktop adds its step to this, and nobody has asked for that fade's distant target.
        """
        if self.level_author is not Author.SCHEDULE:
            return self.level
        return levels.nearest(self.parts.fades[LEVEL].at(self.clock()))

    @property
    def target(self) -> int:
        """What the light will show once every fade has ended."""
        return levels.nearest(shown(self.parts, math.inf).level)

    @property
    def overridden(self) -> bool:
        """Whether any dim or override is in force."""
        return bool(self.parts.held())

    @property
    def override_level(self) -> int | None:
        """The level of the override that is in force, if there is one."""
        held = self.parts.held().items()
        return next((fade.target for part, fade in held if part.kind is PartKind.OVERRIDE), None)

    @property
    def base(self) -> int:
        """What a relative change counts from: the level, or as far as a slow fade has come."""
        now = self.clock()
        if not any(fade.slow and now < fade.ends for fade in self.parts.fades.values()):
            return self.level
        if self.overridden:
            own_fade = self.parts.fades[LEVEL]
            return levels.nearest(own_fade.at(now)) if own_fade.slow else self.level
        return levels.nearest(shown(self.parts, now).level)

    @property
    def settled(self) -> bool:
        """Whether the light shows `level`, or is about to."""
        return not self.overridden and self.base == self.level

    @property
    def powered(self) -> bool:
        """The user's switch. A blank display or sleep darkens the light without moving it."""
        off_by_level = self.parts.zero_is_off and self.level == 0
        return self.parts.on and not off_by_level

    @property
    def lit(self) -> bool:
        """Whether the light will be lit once every fade has ended."""
        return self.parts.switched_on(math.inf) and not self.parts.dark

    @property
    def lit_now(self) -> bool:
        """Like `lit`, but also true during a faded `off`."""
        return shown(self.parts, self.clock()).lit

    @property
    def blanked(self) -> bool:
        return Darkness.BLANKED in self.parts.dark

    @property
    def all_blanked(self) -> bool:
        """Whether its followers' displays are blank too, so that the user sees nothing."""
        return self.blanked and all(follower.blanked for follower in self.followers)

    @property
    def display_off(self) -> bool:
        """Whether its display is blank, or the machine asleep."""
        return not self.parts.dark.isdisjoint(_DISPLAY_OFF)

    @property
    def in_standby(self) -> bool:
        """Whether we have taken its display's signal away, or are about to."""
        return bool(self.standby and self.standby.signal_off)

    @property
    def without_signal(self) -> bool:
        """Whether its display shows no picture, whoever has caused that."""
        return self.display_off or self.in_standby

    @property
    def has_own_display(self) -> bool:
        """Whether, as a follower, it is blanked by its own connector and not by its leader's."""
        return bool(self.connector) or self.settings.names_connector

    @property
    def dark_from_idleness(self) -> bool:
        return Darkness.IDLENESS in self.parts.dark

    @property
    def idle(self) -> bool:
        """Whether idleness has dimmed or darkened the light."""
        dim = self.parts.fades.get(IDLE_DIM)
        return self.dark_from_idleness or bool(dim and not dim.going_out)

    @property
    def woken(self) -> bool:
        """Whether input has lit the light for a while, though it is switched off."""
        return self.parts.woken

    @property
    def toggles_on(self) -> bool:
        """What `toggle` does now: on if the light is dark or switched off, and otherwise off."""
        any_lit = self.lit or any(follower.lit for follower in self.followers)
        return not (self.powered and any_lit)

    @property
    def fading_s(self) -> float:
        """How much longer the level's fade runs."""
        return max(0, self.parts.fades[LEVEL].ends - self.clock())

    @property
    def going_off_s(self) -> float:
        """How much longer a light that has been switched off stays lit for its fade."""
        if self.lit or not self.lit_now:
            return 0
        fade = self.parts.fades[LEVEL if self.parts.on else SWITCH]
        return max(0, fade.ends - self.clock())

    @property
    def daily_write_limit(self) -> int | None:
        """The most automatic writes in a day, if writes wear it or one of its followers."""
        members = [self.settings, *(follower.settings for follower in self.followers)]
        wears = any(settings.driver.wears(settings.options) for settings in members)
        return DAILY_WRITE_LIMIT if wears else None

    @property
    def step_size(self) -> int:
        """One key press, in levels."""
        return max(1, levels.from_percent(self.settings.step, self.settings.max_brightness))

    @property
    def has_ever_answered(self) -> bool:
        """Whether the device is a chip, or a monitor that has answered at least once."""
        return not self.monitor or self.monitor.has_ever_answered

    @property
    def step_refusal(self) -> str | None:
        """Why there is no level for a step to count from, or None if there is one."""
        return self.monitor.step_refusal if self.monitor else None

    @property
    def wanted_level(self) -> int:
        """The automatic level, or without one the chosen level."""
        automatic_level = self.automatic.level if self.automatic else None
        return self.chosen if automatic_level is None else automatic_level

    def stepped(self, steps: int) -> int:
        """Return the level that is so many key presses away."""
        return min(max(self.base + steps * self.step_size, 0), self.settings.max_brightness)

    def holds(self, which: Callable[[Part], bool]) -> bool:
        """Whether `which` matches a dim or an override, even one that waits for the budget."""
        return any(map(which, self.parts.held())) or self.holds_back(which)

    def holds_back(self, which: Callable[[Part], bool]) -> bool:
        """Whether `which` picks a desktop's override that waits for the budget."""
        waiting = self.limiter.waiting(Author.DESKTOP)
        if waiting and isinstance(waiting.change, Override):
            return which(Part(PartKind.OVERRIDE, waiting.change.owner))
        return False

    def level_replaced_by(self, change: AnyChange) -> int:
        """Return the level that a change would replace: the override's, or else the backlight's."""
        override = self.override_level if isinstance(change, Override) else None
        return self.level if override is None else override

    def overtakes(self, serial: int) -> bool:
        """Whether a request for a level with a later serial number has been applied."""
        return self.level_serial > serial

    def move(
        self, part: Part, origin: float, target: int, fade_ms: int, by_key: bool = False
    ) -> None:
        """Start a fade of one part."""
        now = self.clock()
        ends = now + fade_ms / 1000 if fade_ms and origin != target else 0
        self.parts.move(part, Fade(origin, target, now, ends, by_key))

    def start_afresh(self, level: int, zero_is_off: bool) -> None:
        """Reset to this level, switched on, with no dims. Sleep and its display's blanking stay."""
        dark = self.parts.dark & {Darkness.ASLEEP}
        if self.blanking.dark:
            dark |= {Darkness.BLANKED}
        self.parts = Parts(level, zero_is_off)
        self.parts.dark = dark

    def record(self, event: str, cause: AnyCause, fade_ms: int = 0) -> None:
        """Add an event to the history."""
        self._history.record(self.name, event, cause, fade_ms)

    def record_move(
        self, move: Move, origin: int, target: int, cause: AnyCause, fade_ms: int = 0
    ) -> None:
        """Add a change between two levels to the history."""
        maximum = self.settings.max_brightness
        self._history.record_move(
            self.name, move, origin / maximum, target / maximum, cause, fade_ms
        )
