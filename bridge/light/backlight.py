"""One backlight. Every input ends here, as a change to one of the rule's parts."""

import asyncio
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from bridge.chips.driver import Clock
from bridge.common import levels
from bridge.common.errors import BridgeError, ChipError, InvalidValue
from bridge.common.names import FIRST_SEAT
from bridge.config.settings import Settings
from bridge.light.adapting import Adapting
from bridge.light.blanking import Blanking
from bridge.light.budget import Budget
from bridge.light.fade import Fade
from bridge.light.frames import Frames, link_for
from bridge.light.history import AnyCause, Cause, History, Move
from bridge.light.rule import (
    IDLE_DIM,
    LEVEL,
    SWITCH,
    Darkness,
    Kind,
    Owner,
    Part,
    Parts,
    Temporary,
    shown,
)
from bridge.writer.base_link import Frame, Intent
from bridge.writer.replies import Done, together
from bridge.writer.worker import Worker

if TYPE_CHECKING:
    from bridge.features.ambient.automatic import Automatic

_LONGEST_HUMAN_FADE_MS = 10_000  # a longer one is a script's, and does not end idleness
_DISPLAY_OFF = frozenset((Darkness.BLANKED, Darkness.ASLEEP))
# The events for the beginning and for the end of each kind of darkness.
_GOES_DARK = {"blanked": "blanked", "asleep": "asleep", "idleness": "dark"}
_COMES_BACK = {"blanked": "no longer blanked", "asleep": "awake", "idleness": "no longer idle"}


class Backlight:
    """The state of one light, and the only code that changes it.

    Each request changes the `parts`, tells the `link` to bring the chip there, and notes the change
    in the history with its `cause`. Where a method takes `done`, that is called with an error or
    None once the chip has been written, or the fade has ended.

    Every request enters through `request`, so a monitor that has been silent is read before it.

    A follower takes no requests. It gets a copy of its leader's parts after each of the leader's.
    """

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        worker: Worker,
        settings: Settings,
        level: int | None,
        memory: Mapping[str, int],
        clock: Clock,
        on_change: Callable[["Backlight"], None],
        history: History | None = None,
        check_display: Callable[["Backlight"], None] = lambda backlight: None,
    ) -> None:
        """With no level, the first contact with the chip decides it."""
        self.settings = settings
        self.undecided = level is None
        self.chosen = settings.start_level(level)  # the user's level, which is what is saved
        self.actual = self.chosen  # what is on the chip
        self.actual_is_known = False  # until then, `actual` is only the level
        self.parts = Parts(self.chosen, settings.off_at_zero)
        self.requests = 0  # how often a level has been asked for
        self.connector = ""  # its display's, as in card0-HDMI-A-1, where that is known
        self.seat = FIRST_SEAT  # only its user and its input devices may change the light
        self.hdr = False  # its desktop says that its display is in HDR
        self.leader: Backlight | None = None
        self.followers: list[Backlight] = []
        self.automatic: Automatic | None = None
        self.blanking = Blanking()
        self.clock = clock  # it counts sleep, as a sunrise must
        self.on_request: Callable[[], None] = lambda: None  # see `watch_use`
        self.budget = Budget()  # of the writes that automatic brightness may cause
        self.kept: dict[str, int] = {}  # what a source of its level wants saved with it
        self._adapting = Adapting(loop, self, self.budget)
        self._switch_ons = 0  # how often `on` has been asked for
        self._loop = loop
        self._on_change = on_change
        self._frames = Frames(clock)
        self._check_display = check_display
        self._history = history or History()
        trace = self._history.trace(settings.name)
        self.link = link_for(settings)(loop, worker, self, memory, clock, trace)

    # What it shows

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def state(self) -> str:
        """The D-Bus property State."""
        if Darkness.ASLEEP in self.parts.dark:
            return "asleep"
        if self.link.failure:
            return "failed"
        return "blanked" if self.blanked else "ok"

    @property
    def level(self) -> int:
        """What sliders show: the automatic level, or else the chosen one."""
        return self.parts.fades[LEVEL].target

    @property
    def target(self) -> int:
        """What the light will show once every fade has ended."""
        return levels.nearest(shown(self.parts, math.inf).level)

    @property
    def temporary(self) -> Temporary | None:
        """The lowest dim or override."""
        held = [Temporary(fade.target, part.owner) for part, fade in self.parts.held().items()]
        return min(held, key=lambda temporary: temporary.level, default=None)

    @property
    def base(self) -> int:
        """What a relative change counts from: the level, or as far as a slow fade has come."""
        now = self.clock()
        if not any(fade.slow and now < fade.ends for fade in self.parts.fades.values()):
            return self.level
        if self.temporary:
            own_fade = self.parts.fades[LEVEL]
            return levels.nearest(own_fade.at(now)) if own_fade.slow else self.level
        return levels.nearest(shown(self.parts, now).level)

    @property
    def settled(self) -> bool:
        """Whether the light shows `level`, or is about to."""
        return not self.temporary and self.base == self.level

    @property
    def powered(self) -> bool:
        """The user's switch. A blank display or sleep darkens the light without moving it."""
        off_by_level = self.parts.zero_is_off and self.level == 0
        return self.parts.on and not off_by_level

    @property
    def lit(self) -> bool:
        """Whether it will be lit once every fade has ended."""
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
    def has_own_display(self) -> bool:
        """Whether, as a follower, it is blanked by its own connector and not by its leader's."""
        return bool(self.connector) or self.settings.names_connector

    @property
    def dark_from_idleness(self) -> bool:
        return Darkness.IDLENESS in self.parts.dark

    @property
    def idle(self) -> bool:
        """Whether idleness has dimmed or darkened it."""
        dim = self.parts.fades.get(IDLE_DIM)
        return self.dark_from_idleness or bool(dim and not dim.going_out)

    @property
    def woken(self) -> bool:
        """Whether input has lit it for a while, though it is switched off."""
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
    def sensor_writes_a_day(self) -> int | None:
        """The limit of this chip, or of one that follows it."""
        paces = [member.settings.driver.PACE for member in (self, *self.followers)]
        return min((pace.sensor_writes_a_day for pace in paces if pace), default=None)

    @property
    def step_size(self) -> int:
        """One key press, in levels."""
        return max(1, levels.from_percent(self.settings.step, self.settings.max_brightness))

    def holds(self, which: Callable[[Part], bool]) -> bool:
        """Whether `which` picks any dim or override, be it one that has still to be shown."""
        waiting = self._adapting.waiting
        return any(map(which, self.parts.held())) or bool(waiting and which(waiting))

    def stepped(self, steps: int) -> int:
        """Return the level that is so many key presses away."""
        return min(max(self.base + steps * self.step_size, 0), self.settings.max_brightness)

    # Requests

    def request(self, action: Callable[[], None], steps: bool = False) -> None:
        """Run a request in its turn. After a silence, a monitor's own level is taken up first.

        The methods below all come here. Call it yourself only to look at the level before you call
        them, and with `steps` if you count from it.
        """
        self.link.in_turn(action, reads_level=True, steps=steps)

    def in_order(self, action: Callable[[], None]) -> None:
        """Run something after the requests that are waiting, with no reading of its own."""
        self.link.in_turn(action)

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
        cause: AnyCause = "",
    ) -> None:
        """Set the user's level, and end any dim, any override and a rising `on`.

        `temporary` starts a new override at the same moment. `light` also switches the light on.
        With `teach`, the ambient curve learns from the level.
        """
        self._check_range(level)
        if temporary:
            self._check_range(temporary.level)

        def choose() -> None:
            before = self.level
            switches_on = light and self.toggles_on
            was_dimmed = self._is_dimmed()
            self._choose(level, fade_ms, temporary, by_key, light, teach)
            self.push(done, fade_ms)
            if switches_on:
                self.record("switched on", cause)
            elif was_dimmed and not self._is_dimmed():
                self.record("undimmed", cause)
            self._record_move(Move.LEVEL, before, level, cause, fade_ms)

        self.request(choose)

    def take_level(
        self, level: int, fade_ms: int = 0, *, cause: AnyCause, asked: bool = False
    ) -> None:
        """Set the user's level from another source. Dims, the switch and idleness stay as they are.

        With `asked`, it counts as a request, which even a monitor that is being spared is sent.
        """
        self._check_range(level)

        def take() -> None:
            self._record_move(Move.LEVEL, self.level, level, cause, fade_ms)
            self._move(LEVEL, self.parts.fades[LEVEL].at(self.clock()), level, fade_ms)
            self.chosen = level
            self.undecided = False
            if asked:
                self.requests += 1
            self.push(None, fade_ms)

        self.request(take)

    def glide(self, fade_ms: int, done: Done | None = None, cause: AnyCause = Cause.SENSOR) -> None:
        """Head for the automatic level, or else for the chosen one. Dims and overrides stay."""
        self.request(partial(self._glide, fade_ms, done, cause))

    def override(
        self,
        temporary: Temporary | None,
        fade_ms: int = 0,
        done: Done | None = None,
        cause: AnyCause = "",
    ) -> None:
        """Show a temporary level in place of the user's. None ends every dim and override."""
        if not temporary:
            self.lift(lambda part: True, fade_ms, done, cause)
            return
        self._check_range(temporary.level)
        self.request(partial(self._override, temporary, fade_ms, done, cause))

    def adapt(
        self, temporary: Temporary, fade_ms: int = 0, done: Done | None = None, cause: AnyCause = ""
    ) -> None:
        """Like `override`, for a desktop's automatic brightness, which a monitor gets sparingly.

        `done` does not wait for a level that is held back.
        """
        self._check_range(temporary.level)
        asked_on = self.settings.max_brightness

        def show() -> None:
            level = levels.rescaled(temporary.level, asked_on, self.settings.max_brightness)
            jump_or_fade_ms = 0 if self.sensor_writes_a_day else fade_ms
            self._override(temporary._replace(level=level), jump_or_fade_ms, None, cause)
            self._adapting.in_force = True

        def offer() -> None:
            self._adapting.offer(temporary, partial(self.request, show))
            if done:
                self.in_order(partial(done, None))

        self.in_order(offer)

    def dim(
        self,
        level: int,
        fade_ms: int = 0,
        done: Done | None = None,
        owner: Owner = "",
        cause: AnyCause = "",
    ) -> None:
        """Keep the light at or below this level. An owner's second dim only lowers its first."""
        self._check_range(level)
        self.request(partial(self._dim, Part(Kind.DIM, owner), level, fade_ms, done, cause))

    def lift(
        self,
        which: Callable[[Part], bool],
        ms: int = 0,
        done: Done | None = None,
        cause: AnyCause = "",
    ) -> None:
        """End the dims and overrides that `which` picks, with a fade of `ms`."""
        self.request(partial(self._lift, which, ms, done, cause))

    def set_power(
        self, on: bool, done: Done | None = None, fade_ms: int = 0, cause: AnyCause = ""
    ) -> None:
        """Move the switch, and keep the level. `on` also ends idleness and overrules blanking."""
        self.request(partial(self._set_power, on, done, fade_ms, cause))

    def take_power(self, on: bool, *, cause: AnyCause) -> None:
        """Move the switch for another source. Dims, idleness and blanking stay as they are."""

        def take() -> None:
            if on == self.powered:
                return
            self.parts.fades.pop(SWITCH, None)
            self.parts.on = on
            self.parts.woken = False
            if on:
                self._switch_ons += 1
                self._leave_zero(0, 0)
            self.link.hurry()
            self.push()
            self.record("switched on" if on else "switched off", cause)

        self.request(take)

    # Darkness and idleness

    def set_blanked(
        self, blanked: bool, certain: bool = False, cause: AnyCause = Cause.DISPLAY
    ) -> None:
        """Take a reading of its display's `dpms`. It is `certain` if the desktop agrees."""
        was_dark = self.blanking.dark
        was_overruled = self.blanking.overruled
        self.blanking.report(blanked, self._loop.time(), certain)
        if self.blanking.dark != was_dark or self.blanking.overruled != was_overruled:
            self.darken(Darkness.BLANKED, self.blanking.dark, cause=cause)

    def darken(
        self, reason: str, dark: bool, done: Done | None = None, cause: AnyCause = ""
    ) -> None:
        """Add or remove one reason for `Darkness`.

        Going dark from idleness ends being woken. A display or a machine that wakes ends idleness.
        """
        change = partial(self._darken, reason, dark, done, cause)
        if dark and reason == Darkness.IDLENESS:
            self.request(change)
        else:  # a display's state is a fact, and the light's return must not wait
            change()

    def sleep(self, done: Done, cause: AnyCause = Cause.SUSPEND) -> None:
        """Put the light out for the machine's sleep, and then leave the bus alone."""
        self.darken(Darkness.ASLEEP, True, done, cause)
        self.link.park()

    def wake(self, cause: AnyCause = Cause.SUSPEND) -> None:
        """Set the chip up again after the machine's sleep."""
        self.darken(Darkness.ASLEEP, False, cause=cause)
        self.link.unpark()

    def watch_use(self, callback: Callable[[], None]) -> None:
        """Call this at each request that ends idleness, so that the idle timers can restart."""
        self.on_request = callback

    def end_idleness(self, done: Done | None = None, cause: AnyCause = "") -> bool:
        """End the idle dim and darkness, and restart their timers. Returns whether it was idle."""
        was_idle = self._end_idleness()
        self.link.hurry()
        if was_idle or done:
            self.push(done)
        if was_idle:
            self.record(_COMES_BACK[Darkness.IDLENESS], cause)
        return was_idle

    def set_woken(self, woken: bool, cause: AnyCause = "") -> None:
        """Light a panel that is switched off, without moving the switch; or end that."""
        if woken:
            self._set_woken(True, cause)
        elif self.woken:
            self.request(partial(self._set_woken, False, cause))

    # Set-up, by the fleet and the displays

    def reconfigure(
        self, settings: Settings, done: Done | None = None, cause: AnyCause = Cause.RELOAD
    ) -> None:
        """Take new settings, and keep the light as it is as far as they allow."""
        self.link.release_requests()  # their levels are on the old scale
        old_maximum = self.settings.max_brightness
        new_maximum = settings.max_brightness
        lowest = settings.lowest_lit_level if self.powered else 0
        self.settings = settings
        self.chosen = max(levels.rescaled(self.chosen, old_maximum, new_maximum), lowest)
        self.actual = levels.rescaled(self.actual, old_maximum, new_maximum)
        self.parts.zero_is_off = settings.off_at_zero
        self.parts = self.parts.scaled(old_maximum, new_maximum)
        if self.level < lowest:
            self._move(LEVEL, 0, lowest, 0)
        self.push(done)
        self.record("settings changed", cause)

    def set_connector(self, connector: str) -> None:
        """Pair it with a display, or with "" none."""
        self.connector = connector

    def set_seat(self, seat: str) -> None:
        """Give it to a seat, as udev names those."""
        self.seat = seat

    def set_hdr(self, hdr: bool) -> None:
        """Take a desktop's word on its display. In HDR, a monitor is sent nothing unasked."""
        if hdr != self.hdr:
            self.hdr = hdr
            self.record("in HDR" if hdr else "no longer in HDR", Cause.DISPLAY)
            self.push()

    def set_automatic(self, automatic: "Automatic | None") -> None:
        """Give it an automatic level, or take that away."""
        self.automatic = automatic

    def set_chosen(self, level: int) -> None:
        """Change the level that is saved, and not the light, which follows the room."""
        self.chosen = level

    def resume(self, level: Fade | None, rising_on: Fade | None, asked: bool = False) -> None:
        """Before the first write: take up the automatic level, and fades that a restart has cut.

        With `asked`, its level counts as a request, and so wins over a monitor's own.
        """
        if asked:
            self.requests += 1
            self._record_move(Move.STARTED, self.chosen, self.chosen, Cause.DEFAULT)
        if self.automatic and level:
            self.automatic.fraction = None
        if level:
            self.parts.fades[LEVEL] = level
            self.chosen = level.target
            self.undecided = False
        elif self.automatic and self.automatic.level is not None:
            self.parts.fades[LEVEL] = Fade(self.automatic.level, self.automatic.level)
        if rising_on:  # it may have been heading for an override, which has ended
            beneath = levels.nearest(self.parts.fades[LEVEL].at(rising_on.ends))
            self.parts.fades[SWITCH] = rising_on._replace(target=beneath)

    def start_switched_off(self) -> None:
        """Before the first write: keep the switch where its former name had it."""
        self.parts.on = False

    def follow(self, leader: "Backlight | None") -> None:
        """Mirror this leader from now on. One that loses its leader is lit and undimmed."""
        former = self.leader
        self.leader = leader
        if former:
            former.drop_follower(self)
        if leader:
            leader.followers.append(self)
            self.mirror()
        elif former:  # nothing else would light it
            level = self.parts.fades[LEVEL]
            self.chosen = self.settings.start_level(self.chosen)
            self._start_afresh(self.chosen, self.settings.off_at_zero)
            if level.target:
                self.parts.fades[LEVEL] = level
            self.push()
            cause = Cause.NO_LEADER if self.settings.follows else Cause.RELOAD
            self.record("lit on its own", cause)

    def drop_follower(self, follower: "Backlight") -> None:
        """Stop passing requests on to it."""
        if follower in self.followers:
            self.followers.remove(follower)

    def let_go(self, done: Done, level: int | None = None) -> None:
        """Leave the chip lit and undimmed, since nobody could see to that afterwards.

        A monitor whose display is off is left as it is. The next start undoes what it holds.
        """
        self._adapting.end()
        self.chosen = self.level if level is None else level
        self.leader = None
        self.followers = []
        self.automatic = None
        was_asleep = Darkness.ASLEEP in self.parts.dark
        self._start_afresh(self.chosen, zero_is_off=False)
        self.link.leaving = True
        if not self.settings.driver.PACE:
            self.parts.dark = frozenset()
            if was_asleep:
                self.link.unpark()
        self.link.hurry()
        self.push(done)
        self.link.park()

    # Towards the chip and the followers

    def push(self, done: Done | None = None, fade_ms: int = 0) -> None:
        """Bring the chip and the followers to the parts. `done` waits for fades up to `fade_ms`."""
        # Announcing first would delay the write, so an idle chip's news waits for the write's end.
        announce = self.link.busy or Darkness.ASLEEP in self.parts.dark
        push_link: Callable[[Done | None], None] = self.link.push
        if fade_ms and done:
            due = self.clock() + fade_ms / 1000
            push_link = partial(self.link.begin_fade, waits=partial(self._fade_ends_by, due))
        if self.followers:
            mirrors = [partial(_mirror, follower, fade_ms) for follower in self.followers]
            together([push_link, *mirrors], done or (lambda error: None))
        else:
            push_link(done)
        if announce:
            self.changed()

    def mirror(self, fade_ms: int = 0, done: Done | None = None) -> None:
        """Copy the leader's parts, scaled to this backlight's levels."""
        leader = self.leader
        assert leader
        their_maximum = leader.settings.max_brightness
        our_maximum = self.settings.max_brightness
        parts = leader.parts.scaled(their_maximum, our_maximum)
        if self.has_own_display:
            parts.dark -= {Darkness.BLANKED}
            if self.blanking.dark:
                parts.dark |= {Darkness.BLANKED}
        if leader.undecided:
            parts.fades[LEVEL] = self.parts.fades[LEVEL]
        else:
            self.chosen = levels.rescaled(leader.chosen, their_maximum, our_maximum)
            self.undecided = False
        self.parts = parts
        self.requests = leader.requests
        self._switch_ons = leader._switch_ons
        self.push(done, fade_ms)

    def poll(self) -> None:
        """Check the chip for faults and resets, if it is lit or could be."""
        if Darkness.ASLEEP not in self.parts.dark and (self.lit_now or self.link.unsettled):
            self.link.push(check=True)

    # For the link. `Target` describes these.

    @property
    def intent(self) -> Intent:
        lit = self.parts.switched_on(math.inf) and not self.dark_from_idleness
        target = self.target
        lowered = not lit or target < self.level
        return Intent(target, lit, self.requests, self._switch_ons, lowered)

    @property
    def fade_length_s(self) -> float:
        return self._frames.shortest_fade_s(self.parts)

    def next_write(self, frame_s: float) -> Frame:
        frame = self._frames.next(self.parts, frame_s)
        return frame._replace(level=None) if self.undecided else frame

    def leaves(self, span: range) -> float:
        return self._loop.time() + self._frames.seconds_within(self.parts, span)

    def check_display(self) -> None:
        self._check_display(self)

    def written(self, level: int, by_default: bool = False) -> None:
        self.shows(level)
        if self.undecided:
            self.chosen = self.actual
            self.undecided = False
            self._move(LEVEL, self.chosen, self._wanted_level(), 0)
            move = Move.STARTED if by_default else Move.FOUND
            cause = Cause.DEFAULT if by_default else Cause.FIRST_READING
            self._record_move(move, self.chosen, self.chosen, cause)
            self.push()
        if self.leader or self.followers:
            (self.leader or self).link.cascade.keep_in_step()

    def shows(self, level: int) -> None:
        self.actual = min(level, self.settings.max_brightness)
        self.actual_is_known = self.link.has_ever_answered

    def moved(self, level: int, teach: bool = True, cause: AnyCause = Cause.BUTTONS) -> None:
        if self.leader:
            return
        level = min(level, self.settings.max_brightness)
        self._choose(level, 0, None, by_key=False, light=True, teach=teach)
        self.push()
        self._record_move(Move.FOUND, level, level, cause)

    def repeated_write(self) -> None:
        leader = self.leader or self
        limit = leader.sensor_writes_a_day
        if leader._adapting.in_force and limit:
            leader.budget.spend(limit, self._loop.time())
        elif leader.automatic:
            leader.automatic.count_repeat()

    def record(self, event: str, cause: AnyCause, fade_ms: int = 0) -> None:
        self._history.record(self.name, event, cause, fade_ms)

    def changed(self) -> None:
        self._on_change(self)

    # Each request, in its turn

    def _glide(self, fade_ms: int, done: Done | None, cause: AnyCause) -> None:
        level = self._wanted_level()
        if level != self.level:
            self._record_move(Move.LEVEL, self.level, level, cause, fade_ms)
            self._move(LEVEL, self.parts.fades[LEVEL].at(self.clock()), level, fade_ms)
        self.push(done, fade_ms)

    def _override(
        self, temporary: Temporary, fade_ms: int, done: Done | None, cause: AnyCause
    ) -> None:
        now = self.clock()
        origin = shown(self.parts, now, Kind.DIM, Kind.SWITCH).level
        self._adapting.end()
        self.parts.fades = self.parts.live(now, Kind.OVERRIDE)
        self._move(Part(Kind.OVERRIDE, temporary.owner), origin, temporary.level, fade_ms)
        self.push(done, fade_ms)
        self._record_move(Move.OVERRIDE, self.level, temporary.level, cause, fade_ms)

    def _dim(
        self, part: Part, level: int, fade_ms: int, done: Done | None, cause: AnyCause
    ) -> None:
        now = self.clock()
        first = self.parts.fades.get(part)
        if not first or first.going_out or level <= first.target:
            origin = max(shown(self.parts, now, Kind.SWITCH).level, level)
            self._move(part, origin, level, fade_ms)
            self._record_move(Move.DIM, self.level, level, cause, fade_ms)
        elif level < first.at(now):  # the first is on its way further down, and goes on from here
            self.parts.move(part, first._replace(origin=level, starts=now))
            self._record_move(Move.DIM, self.level, level, cause)
        self.push(done, fade_ms)

    def _lift(
        self, which: Callable[[Part], bool], ms: int, done: Done | None, cause: AnyCause
    ) -> None:
        now = self.clock()
        ends = now + ms / 1000 if ms else 0
        ending = {
            part: Fade(fade.at(now), 0, now, ends, going_out=True)
            for part, fade in self.parts.live(now, Kind.LEVEL, Kind.SWITCH).items()
            if which(part)
        }
        waiting = self._adapting.waiting
        if (waiting and which(waiting)) or any(part.kind is Kind.OVERRIDE for part in ending):
            self._adapting.end()
        if ending:
            self.parts.move_all(ending, now)
            any_dim = any(part.kind is Kind.DIM for part in ending)
            self.record("undimmed" if any_dim else "override ended", cause, ms)
        self.push(done, ms)

    def _set_power(self, on: bool, done: Done | None, fade_ms: int, cause: AnyCause) -> None:
        now = self.clock()
        level, lit = shown(self.parts, now)
        origin = level if lit else 0
        held_down = SWITCH in self.parts.live(now) or self.idle
        light_changes = lit != on or (on and held_down)
        news = light_changes or on != self.powered or self.woken or self.all_blanked
        if on and IDLE_DIM in self.parts.live(now):  # also one that is fading out
            news = True
        self._switch(on)
        if on:
            self._overrule_blanking()
        self._fade_out(SWITCH, origin, fade_ms if light_changes else 0)
        if on:
            news |= self._leave_zero(origin, fade_ms)
        self.push(done, fade_ms)
        if news:
            self.record("switched on" if on else "switched off", cause, fade_ms)

    def _darken(self, reason: str, dark: bool, done: Done | None, cause: AnyCause) -> None:
        display_was_off = self.display_off
        if dark != (reason in self.parts.dark):
            self.record((_GOES_DARK if dark else _COMES_BACK).get(reason, reason), cause)
        if dark:
            self.parts.dark |= {reason}
        else:
            self.parts.dark -= {reason}
        if dark and reason == Darkness.IDLENESS:
            self.parts.woken = False
        if display_was_off and not (self.display_off or self.leader):
            self._end_idleness()
        self.link.hurry()
        self.push(done)

    def _set_woken(self, woken: bool, cause: AnyCause) -> None:
        if woken == self.parts.woken:
            return
        self.parts.woken = woken
        if woken:
            self._end_idleness()
            self.parts.fades.pop(SWITCH, None)
        self.link.hurry()
        self.push()
        self.record("lit for a while" if woken else "off again", cause)

    def _choose(
        self,
        level: int,
        fade_ms: int,
        temporary: Temporary | None,
        by_key: bool,
        light: bool,
        teach: bool,
    ) -> None:
        """Change the parts for `set_level`."""
        parts = self.parts
        now = self.clock()
        ends_idleness = light or fade_ms <= _LONGEST_HUMAN_FADE_MS
        idle_dim = None if ends_idleness else parts.fades.pop(IDLE_DIM, None)
        origin = self._origin_of_a_set(now, light, ends_idleness)
        parts.fades = parts.live(now, Kind.OVERRIDE, Kind.DIM)
        self._adapting.end()
        if idle_dim:
            parts.fades[IDLE_DIM] = idle_dim
        if parts.zero_is_off and self.level == 0 < level:
            parts.on = True
        if light:
            self._switch(True)
        elif parts.on:
            parts.fades.pop(SWITCH, None)
        if ends_idleness:
            self._end_idleness()
        if temporary:
            self._move(Part(Kind.OVERRIDE, temporary.owner), origin, temporary.level, fade_ms)
            origin = parts.fades[LEVEL].at(now)
        if self.automatic:
            self.automatic.choose(level, fade_ms, teach)
        self.chosen = level
        self.undecided = False
        self.requests += 1
        self._move(LEVEL, origin, level, fade_ms, by_key)

    def _origin_of_a_set(self, now: float, light: bool, ends_idleness: bool) -> float:
        """Return where a new level's fade starts: at the light shown, so that nothing flashes."""
        if not (light or self.parts.on):  # it stays off, or goes on fading out
            return shown(self.parts, now, Kind.SWITCH).level
        level, lit = shown(self.parts, now)
        comes_on = light or (ends_idleness and self.dark_from_idleness)
        return 0 if comes_on and not lit else level

    def _wanted_level(self) -> int:
        automatic_level = self.automatic.level if self.automatic else None
        return self.chosen if automatic_level is None else automatic_level

    def _is_dimmed(self) -> bool:
        return self.dark_from_idleness or any(part.kind is Kind.DIM for part in self.parts.held())

    def _switch(self, on: bool) -> None:
        self.parts.fades.pop(SWITCH, None)
        self.parts.on = on
        self.parts.woken = False
        self.link.hurry()
        if on:
            self._switch_ons += 1
            self._end_idleness()
            if self.all_blanked:
                for member in (self, *self.followers):
                    member._overrule_blanking()

    def _leave_zero(self, origin: float, fade_ms: int) -> bool:
        """For `on`: raise a level that would give no light. Returns whether there was one."""
        if self.link.found_dark and self.level <= self.settings.lowest_lit_level:
            self.chosen = self.settings.start_level(None)
        elif self.parts.zero_is_off and self.level == 0:
            self.chosen = 1
        else:
            return False
        self._move(LEVEL, origin, self.chosen, fade_ms)
        return True

    def _overrule_blanking(self) -> None:
        self.blanking.overrule(self._loop.time())
        self.parts.dark -= {Darkness.BLANKED}

    def _end_idleness(self) -> bool:
        was_dark = self.dark_from_idleness
        if was_dark:
            self.parts.dark -= {Darkness.IDLENESS}
        was_dimmed = self.parts.fades.pop(IDLE_DIM, None) is not None
        self.on_request()
        return was_dark or was_dimmed

    def _start_afresh(self, level: int, zero_is_off: bool) -> None:
        """Forget every part but this level, and every darkness but sleep and its own display's."""
        dark = self.parts.dark & {Darkness.ASLEEP}
        if self.blanking.dark:
            dark |= {Darkness.BLANKED}
        self.parts = Parts(level, zero_is_off)
        self.parts.dark = dark

    def _move(
        self, part: Part, origin: float, target: int, fade_ms: int, by_key: bool = False
    ) -> None:
        now = self.clock()
        ends = now + fade_ms / 1000 if fade_ms and origin != target else 0
        self.parts.move(part, Fade(origin, target, now, ends, by_key))

    def _fade_out(self, part: Part, origin: float, fade_ms: int) -> None:
        now = self.clock()
        ends = now + fade_ms / 1000 if fade_ms else 0
        self.parts.move(part, Fade(origin, 0, now, ends, going_out=True))

    def _fade_ends_by(self, due: float) -> bool:
        return self._frames.fade_ends_by(self.parts, due)

    def _record_move(
        self, move: Move, origin: int, target: int, cause: AnyCause, fade_ms: int = 0
    ) -> None:
        maximum = self.settings.max_brightness
        self._history.record_move(
            self.name, move, origin / maximum, target / maximum, cause, fade_ms
        )

    def _check_range(self, level: int) -> None:
        maximum = self.settings.max_brightness
        if not 0 <= level <= maximum:
            raise InvalidValue(f"{level} is over {self.name}'s maximum, {maximum}")


def _mirror(follower: Backlight, fade_ms: int, done: Done) -> None:
    def name_the_follower(error: BridgeError | None) -> None:
        done(ChipError(f"its follower {follower.name}: {error}") if error else None)

    follower.mirror(fade_ms, name_the_follower)
