"""What can be asked of a backlight, who can ask, and what each author's requests may do."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

from bridge.light.history import AnyCause
from bridge.light.rule import Owner, Part

LONGEST_HUMAN_FADE_MS = 10_000  # nobody waits for a longer one, so it is a script's

next_serial = itertools.count(1).__next__


class Author(StrEnum):
    """Who makes a request."""

    PERSON = auto()  # through a key, a slider or a command
    PROGRAM = auto()  # a level that its caller marks as nobody's choice, as `backlightctl -s` does
    SCRIPT = auto()  # a level with a fade beyond LONGEST_HUMAN_FADE_MS, such as a sunrise
    RELAYED_KEY = auto()  # a source that passes on the effect of a brightness key
    SOURCE = auto()  # the light sensor, a laptop's panel, or any other automatic level
    SCHEDULE = auto()  # its points are few, so it needs no budget
    DESKTOP = auto()  # a desktop's automatic brightness
    SERVICE = auto()  # idleness, and cleaning up after callers that have gone


class Powers(NamedTuple):
    """What an author's levels and switches do, beyond moving the light."""

    ends_dims: bool = False  # and overrides, and a rising `on`
    ends_idleness: bool = False
    teaches: bool = False  # the ambient curve learns from the level
    insists: bool = False  # a monitor is sent it even where it is otherwise left alone
    budgeted: bool = False  # a monitor gets it only as the daily write limit allows
    pausable: bool = False  # it is dropped while the backlight is paused


POWERS = {
    Author.PERSON: Powers(ends_dims=True, ends_idleness=True, teaches=True, insists=True),
    Author.PROGRAM: Powers(ends_dims=True, ends_idleness=True, insists=True),
    Author.SCRIPT: Powers(ends_dims=True, insists=True),
    Author.RELAYED_KEY: Powers(insists=True),
    Author.SOURCE: Powers(budgeted=True, pausable=True),
    Author.SCHEDULE: Powers(pausable=True),
    Author.DESKTOP: Powers(budgeted=True),
    Author.SERVICE: Powers(),
}


def author_of_level(fade_ms: int, teach: bool = True) -> Author:
    """Return the author of a level that a caller has asked for."""
    if fade_ms > LONGEST_HUMAN_FADE_MS:
        return Author.SCRIPT
    return Author.PERSON if teach else Author.PROGRAM


class SetLevel(NamedTuple):
    """Set the level that is saved."""

    level: int
    override: "Override | None" = None  # starts at the same moment
    switches_on: bool = False
    for_now: bool = False  # `RestoreAutomatic` goes back to the level before it
    origin: float | None = None  # where a source's fade starts, if not at the present level
    is_key_step: bool = False  # the next step counts from its target, however slow its fade


class AdoptLevel(NamedTuple):
    """Take over a level that the device already shows, and switch the light on."""

    level: int
    for_now: bool = False


class ShowAutomatic(NamedTuple):
    """Head for the automatic level, or without one for the saved level."""

    level: float = 0  # what the automatic level will be, for the budget to judge


class Override(NamedTuple):
    """Show a temporary level in place of the saved one."""

    level: int
    owner: Owner = ""


class Dim(NamedTuple):
    """Keep the light at or below a level. An owner's second dim only lowers its first."""

    level: int
    owner: Owner = ""


class Lift(NamedTuple):
    """End the dims and overrides that `which` picks. By default, that is all of them."""

    which: Callable[[Part], bool] = lambda part: True


class SetPower(NamedTuple):
    """Move the switch, and keep the level."""

    on: bool


class SetIdleDark(NamedTuple):
    """Begin or end the darkness of idleness. Its beginning cancels a temporary wake."""

    dark: bool


class EndIdleness(NamedTuple):
    """End the idle dim and the idle darkness, and restart their timers."""


class SetWoken(NamedTuple):
    """Light a panel that is switched off, without moving the switch; or end that."""

    woken: bool


class Pause(NamedTuple):
    """Stop the sources for so long, or with None until `Resume`. The level stays where it is."""

    seconds: float | None = None


class Resume(NamedTuple):
    """End any pause, and have the sources apply what they say now."""


class Forget(NamedTuple):
    """Have the sources forget what they have learnt from a person's levels."""


SourceChange = Pause | Resume | Forget
LevelChange = SetLevel | ShowAutomatic | Override | Dim
IdleChange = SetIdleDark | EndIdleness | SetWoken
AnyChange = LevelChange | IdleChange | SourceChange | AdoptLevel | Lift | SetPower


@dataclass(slots=True)
class Request:
    """One change to a backlight. `Backlight.submit` takes it."""

    change: AnyChange
    author: Author
    cause: AnyCause  # for the history
    fade_ms: int = 0
    # Orders requests by their arrival. A caller that waits before it submits takes one earlier.
    serial: int = field(default_factory=next_serial)
    exempt: bool = False  # from the budget
    # Is called in the request's turn, and returns the change that is right by then, or None.
    revise: Callable[[], AnyChange | None] | None = None

    @property
    def powers(self) -> Powers:
        return POWERS[self.author]

    @property
    def waits_for_reading(self) -> bool:
        """Whether a silent monitor is read first. Facts and the light's return never wait."""
        match self.change:
            case AdoptLevel() | Pause():
                return False
            case EndIdleness() | SetIdleDark(dark=False) | SetWoken(woken=True):
                return False
        return True
