"""The notes on a backlight that a program acts on. It goes by their kinds, not their words."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any


class Kind(StrEnum):
    """The keys of the D-Bus property NotesByKind."""

    UNRECOGNISED = "unrecognised"
    KEPT_DESPITE = "kept-despite"
    NO_SENSOR_SERVICE = "no-sensor-service"
    NO_SENSOR = "no-sensor"
    NO_READING_YET = "no-reading-yet"
    FOLLOWS_PANEL = "follows-panel"


class Note(str):
    """A note's words, and its `kind`."""

    kind: Kind

    @classmethod
    def of(cls, kind: Kind, words: str) -> "Note":
        """Make one."""
        note = cls(words)
        note.kind = kind
        return note


def by_kind(light: Mapping[str, Any]) -> Mapping[str, str]:
    """Return such notes from a backlight's properties. An older service gives none."""
    found: Mapping[str, str] = light.get("NotesByKind", {})
    return found
