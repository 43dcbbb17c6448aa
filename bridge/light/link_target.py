"""A backlight as its link sees it: what is due, and where the link reports what it finds."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bridge.config.settings import Settings
from bridge.light.backlight import Backlight
from bridge.light.history import Cause, Move
from bridge.light.request import AdoptLevel, Author, Request, SetPower
from bridge.light.rule import LEVEL
from bridge.writer.base_link import Frame


class Intent(NamedTuple):
    """What has been asked of a light. Neither blanking nor a fade's progress changes it."""

    level: int  # after every fade
    lit: bool
    level_serial: int
    on_serial: int
    lowered: bool = False  # a dim, an override or an off keeps the light below the level


class LinkTarget:
    """What a link calls to learn what to write, and to report results. See `base_link.Target`."""

    def __init__(self, backlight: Backlight, check_display: Callable[[Backlight], None]) -> None:
        self.backlight = backlight
        self._check_display = check_display

    @property
    def settings(self) -> Settings:
        return self.backlight.settings

    @property
    def fade_length_s(self) -> float:
        return self.backlight.frames.shortest_fade_s(self.backlight.parts)

    def next_write(self, frame_s: float) -> Frame:
        backlight = self.backlight
        frame = backlight.frames.next(backlight.parts, frame_s)
        return frame._replace(level=None) if backlight.undecided else frame

    def leaves(self, span: range) -> float:
        backlight = self.backlight
        return backlight.loop.time() + backlight.frames.seconds_within(backlight.parts, span)

    def written(self, level: int, by_default: bool = False) -> None:
        backlight = self.backlight
        self.shows(level)
        if backlight.undecided:
            self._take_first_level(by_default)
        if backlight.leader or backlight.followers:
            leading_chip = (backlight.leader or backlight).chip
            if leading_chip:
                leading_chip.cascade.keep_in_step()

    def shows(self, level: int) -> None:
        backlight = self.backlight
        backlight.actual = min(level, backlight.settings.max_brightness)
        backlight.actual_is_known = backlight.has_ever_answered

    def adopt_device_level(
        self, level: int, by_a_person: bool = True, cause: str = Cause.BUTTONS
    ) -> None:
        author = Author.PERSON if by_a_person else Author.PROGRAM
        self.backlight.submit(Request(AdoptLevel(level, for_now=not by_a_person), author, cause))

    def record(self, event: str, cause: str) -> None:
        self.backlight.record(event, cause)

    def changed(self) -> None:
        self.backlight.changed()

    # Only a monitor's link needs the rest.

    @property
    def intent(self) -> Intent:
        """What has been asked of the light so far."""
        backlight = self.backlight
        lit = backlight.parts.switched_on(math.inf) and not backlight.dark_from_idleness
        target = backlight.target
        lowered = not lit or target < backlight.level
        return Intent(target, lit, backlight.level_serial, backlight.on_serial, lowered)

    def check_display(self) -> None:
        """Read the display's `dpms` again, which may change `display_off`."""
        self._check_display(self.backlight)

    def switch_on_in_turn(self, cause: str) -> None:
        """Switch the light on, after the requests that wait for the present reading."""
        request = Request(SetPower(True), Author.PERSON, cause)
        self.backlight.queue.hold(partial(self.backlight.submit, request))

    def repeated_write(self) -> None:
        """Charge the budget, if the value that had to be written again is an automatic one."""
        leader = self.backlight.leader or self.backlight
        follows_the_room = leader.automatic and leader.automatic.level is not None
        if follows_the_room or leader.override_author is Author.DESKTOP:
            leader.limiter.charge()

    def _take_first_level(self, by_default: bool) -> None:
        backlight = self.backlight
        level = backlight.actual
        backlight.chosen = level
        backlight.undecided = False
        backlight.move(LEVEL, level, backlight.wanted_level, 0)
        if by_default:
            backlight.record_move(Move.STARTED, level, level, Cause.DEFAULT)
        else:
            backlight.record_move(Move.FOUND, level, level, Cause.FIRST_READING)
        backlight.push()
