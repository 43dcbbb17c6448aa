"""The notes on a backlight that a program acts on. It goes by their kinds, not their words."""

from enum import StrEnum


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
