"""The one rule for the level at which a backlight starts. It has no side effect."""

from enum import Enum, auto
from typing import NamedTuple

from bridge.common import levels
from bridge.config.settings import Settings


class StartReason(Enum):
    """Where a start's level comes from. The first that applies wins."""

    FADE = auto()  # a slow fade that a restart has cut
    SHOWN = auto()  # what its class device or its former entry showed
    SAVED = auto()
    FOUND = auto()  # what the device itself shows
    DEFAULT = auto()
    ASK = auto()  # the device has still to be read


class Evidence(NamedTuple):
    """All that is known at a start. Each level is on the backlight's present scale."""

    fade_target: int | None = None
    shown: int | None = None  # newer than `saved`, but it may be off, or an automatic level
    saved: int | None = None
    follows_the_room: bool = False
    first_of_this_boot: bool = False
    has_been_read: bool = False
    found: int | None = None  # None if the device is dark, or cannot be read


class Start(NamedTuple):
    """The user's level, which is always lit, and why."""

    level: int
    source: StartReason

    @property
    def by_default(self) -> bool:
        return self.source is StartReason.DEFAULT


def on_scale(settings: Settings, level: int, maximum: int) -> int:
    """Rescale a level for `Evidence`. Rounding does not turn a lit one into off."""
    rescaled = levels.rescaled(level, maximum, settings.max_brightness)
    return max(rescaled, settings.lowest_lit_level) if level else 0


def _restores(settings: Settings) -> bool:
    """Whether the saved level is used at a start.

    A monitor's own level wins anyway. The saved one only undoes a dim that it still holds.
    """
    return settings.restore or (settings.is_monitor and not settings.write_only)


def decide(settings: Settings, evidence: Evidence) -> Start:
    """Return the level to start at. After `ASK`, call it again once the device is read."""
    lowest = settings.lowest_lit_level
    shown = evidence.shown
    fade = evidence.fade_target
    if fade is not None and fade >= lowest and shown in (None, fade):
        return Start(fade, StartReason.FADE)
    if settings.boots_at_default and evidence.first_of_this_boot and shown is None:
        return Start(settings.start_level(None), StartReason.DEFAULT)
    saved = evidence.saved if _restores(settings) else None
    is_the_users = shown is not None and shown >= lowest and not evidence.follows_the_room
    if shown is not None and (is_the_users or saved is None):
        return Start(settings.start_level(shown), StartReason.SHOWN)
    if saved is not None:
        return Start(settings.start_level(saved), StartReason.SAVED)
    if evidence.found is not None:
        return Start(settings.start_level(evidence.found), StartReason.FOUND)
    source = StartReason.DEFAULT if evidence.has_been_read else StartReason.ASK
    return Start(settings.start_level(None), source)


def after_reading(settings: Settings, found: int | None) -> Start:
    """Like `decide`, for a backlight that had to ask its device."""
    return decide(settings, Evidence(has_been_read=True, found=found))
