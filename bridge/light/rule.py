"""The one rule for what the light shows. docs/configuration.md states it for users.

A backlight's state is a set of *parts*, each with a `Fade` that gives its value at any time:

- the level, which the user or the light sensor has chosen, and which is always there;
- at most one override, a desktop's temporary level, which stands in for the level;
- any number of dims, each a ceiling with an owner;
- the switch, which is one more ceiling while a faded `on` or `off` runs.

The light is the lowest of these. It is dark while there is a reason for `Darkness`, or while it
is switched off and input has not woken it.

A request replaces the fade of one part and leaves the others alone. That is why a sunrise goes on
beneath a dim, and why the light is right whenever the dim ends. A part that is ended with a fade
stays, marked `going_out`, and heads for the value beneath it, so that its end causes no jump.

Nothing here has a timer or a side effect: `shown` is a function of the parts and the time.
"""

import math
from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

from bridge.common.levels import nearest, rescaled
from bridge.common.names import IDLE
from bridge.light.fade import Fade


class PartKind(StrEnum):
    """The kinds of part."""

    LEVEL = "level"
    OVERRIDE = "override"
    DIM = "dim"
    SWITCH = "switch"


class Darkness(StrEnum):
    """The reasons for which a light that is switched on may be dark."""

    BLANKED = "blanked"
    ASLEEP = "asleep"
    IDLENESS = IDLE


class Hold(NamedTuple):
    """The owner of a dim that ends with its D-Bus connection."""

    connection: str
    token: int  # which the caller picks, to tell its dims apart


Owner = str | Hold  # a desktop's D-Bus name, idleness, the login screen, or "" for nobody


class Part(NamedTuple):
    """Names one part of a light's state."""

    kind: PartKind
    owner: Owner = ""


LEVEL = Part(PartKind.LEVEL)
SWITCH = Part(PartKind.SWITCH)
IDLE_DIM = Part(PartKind.DIM, IDLE)


class Parts:
    """Everything that decides one light. Only its `Backlight` changes it."""

    def __init__(self, level: int, zero_is_off: bool) -> None:
        self.fades = {LEVEL: Fade(level, level)}
        self.on = True  # the user's switch
        self.woken = False  # input has lit it for a while, though it is switched off
        self.zero_is_off = zero_is_off
        self.dark: frozenset[str] = frozenset()  # of Darkness

    def live(self, now: float, *without: str) -> dict[Part, Fade]:
        """Return the parts that exist at this time, without those of these kinds."""
        return {
            part: fade
            for part, fade in self.fades.items()
            if part.kind not in without and fade.exists(now)
        }

    def held(self) -> dict[Part, Fade]:
        """Return the dims and the override, without those that are fading out."""
        return self.live(math.inf, PartKind.LEVEL)

    def move(self, part: Part, fade: Fade) -> None:
        """Give one part a new fade, which starts now."""
        self.move_all({part: fade}, fade.starts)

    def move_all(self, fades: Mapping[Part, Fade], now: float) -> None:
        """Give these parts new fades, and aim each part that fades out at the level below it."""
        self.fades.update(fades)
        self.fades = self.live(now)
        overrides = [part for part in self.fades if part.kind is PartKind.OVERRIDE]
        ceilings = [part for part in self.fades if part not in overrides]
        for part in (*overrides, *ceilings):  # a ceiling's aim depends on the override's
            fade = self.fades[part]
            falls_to_off = part == SWITCH and not self.on
            if fade.going_out and not falls_to_off:
                beneath = nearest(self._undimmed(overrides, fade.ends))
                self.fades[part] = fade._replace(origin=fade.at(now), target=beneath, starts=now)

    def scaled(self, old: int, new: int) -> "Parts":
        """Return a copy for a backlight whose highest level is `new` in place of `old`."""
        copy = Parts(0, self.zero_is_off)
        copy.on = self.on
        copy.woken = self.woken
        copy.dark = self.dark
        for part, fade in self.fades.items():
            target = rescaled(fade.target, old, new)
            if self.zero_is_off and fade.target > 0:  # rounding must not switch it off
                target = max(target, 1)
            copy.fades[part] = fade._replace(origin=fade.origin * new / old, target=target)
        return copy

    def switched_on(self, now: float) -> bool:
        """Whether the switch and the level let the light be lit at this time."""
        if self.woken:
            return True
        level = self.fades[LEVEL]
        if self.zero_is_off and level.target == 0 and now >= level.ends:
            return False
        fading_off = SWITCH in self.fades and self.fades[SWITCH].exists(now)
        return self.on or fading_off

    def _undimmed(self, overrides: list[Part], when: float) -> float:
        fades = [self.fades[part] for part in overrides if self.fades[part].exists(when)]
        return min(fade.at(when) for fade in fades or [self.fades[LEVEL]])


class Shown(NamedTuple):
    """What a light shows. The level is kept while it is dark."""

    level: float
    lit: bool


def shown(parts: Parts, now: float, *without: str) -> Shown:
    """Apply the rule at this time, leaving out the parts of these kinds."""
    fades = parts.live(now, *without)
    if any(part.kind is PartKind.OVERRIDE for part in fades):
        del fades[LEVEL]
    level = min(fade.at(now) for fade in fades.values())
    lit = parts.switched_on(now) and not parts.dark
    if PartKind.SWITCH in without and not (parts.on or parts.woken):
        lit = False
    return Shown(level, lit)
