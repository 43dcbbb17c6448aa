"""The notes that `status` shows for a backlight."""

from enum import StrEnum
from typing import NamedTuple


class NoteKind(StrEnum):
    """The keys of the D-Bus property NotesByKind."""

    UNRECOGNISED = "unrecognised"
    KEPT_DESPITE = "kept-despite"
    NO_SENSOR_SERVICE = "no-sensor-service"
    NO_SENSOR = "no-sensor"
    NO_READING_YET = "no-reading-yet"
    FOLLOWS_PANEL = "follows-panel"
    SCHEDULE = "schedule"
    IGNORED_SET_UP = "ignored-set-up"
    NO_STANDBY = "no-standby"


class Note(NamedTuple):
    """A note that programs act on. They go by its kind, since the words may change."""

    kind: NoteKind
    words: str

    def __str__(self) -> str:
        return self.words


AnyNote = Note | str  # plain text is for people only, and an empty text is no note
