"""Why the light changed: the last events, and each backlight's last transfers, in memory only."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from bridge.common import levels
from bridge.common.bounded import put_newest
from bridge.writer.trace import Trace

log = logging.getLogger(__name__)

MOST_EVENTS = 1000
_MOST_BACKLIGHTS = 512
_SAME_GESTURE_S = 2.0  # the longest pause within one drag, or one run of key presses
_NOTABLE_FADE_MS = 1000
_UNITS_OF_ONE_RUN = "app-", "run-"  # a desktop, or systemd-run, names each of these anew


class Cause(StrEnum):
    """The causes that need no detail. Others, such as a D-Bus caller, are plain text."""

    UNKNOWN = "a caller inside the service"
    SYSFS = "a write in /sys/class/backlight"
    LOGIND = "a write in /sys/class/backlight through logind"
    LOGIN_SCREEN = "the login screen"
    LOGIN = "the login screen has gone"
    SENSOR = "the light sensor"
    PANEL = "the built-in panel"
    BUTTONS = "the device's own buttons"
    MONITOR_BUTTONS = "the monitor's own buttons, or another program"
    MONITOR_RETURN = "it woke or was plugged in at that level"
    FIRST_READING = "its first reading"
    DEFAULT = "the default level"
    DISPLAY = "its display"
    SUSPEND = "the machine's sleep"
    RELOAD = "a change of the configuration"
    CALLER_GONE = "the program that asked for it has gone"
    NO_LEADER = "its leader has gone"


class Caller(NamedTuple):
    """A program that has made a request. Only its user and its process are not its own claims."""

    program: str = ""
    user: str = ""
    process: str = ""
    parent: str = ""  # the program that started it
    unit: str = ""
    route: str = ""  # how it has reached us, if not by D-Bus

    def __str__(self) -> str:
        words = self.program or "a program"
        if self.route:
            words = f"{self.route} by {words}"
        if self.user:
            process = f", process {self.process}" if self.process else ""
            words += f" (user {self.user}{process})"
        if self.parent:
            words += f", started by {self.parent}"
        return f"{words}, in {self.unit}" if self.unit else words


AnyCause = Caller | str  # a text may be one of `Cause`


class Move(StrEnum):
    """What a change of a level has moved. The value is how its event begins."""

    LEVEL = "set to"
    DIM = "dimmed to"
    OVERRIDE = "overridden to"
    FOUND = "found at"
    STARTED = "started at"


class Event(NamedTuple):
    """One line of `backlightctl history`."""

    time: float  # in seconds since 1970
    name: str
    event: str
    cause: str


@dataclass(slots=True)
class _Entry:
    """An event, which the rest of its gesture may still update. It is worded when it is read."""

    time: float
    name: str
    what: str  # a Move, or else the whole event
    cause: AnyCause
    updated_at: float
    origin: float = 0  # these two are fractions of the highest level
    target: float = 0
    fade_ms: int = 0

    def is_continued_by(self, later: "_Entry") -> bool:
        """Whether both belong to one gesture. A long fade is always an event of its own."""
        if later.what != self.what or max(self.fade_ms, later.fade_ms) > _NOTABLE_FADE_MS:
            return False
        if self._is_undone_by(later):
            return False
        is_soon = later.updated_at - self.updated_at < _SAME_GESTURE_S
        return is_soon and _same_source(self.cause, later.cause)

    def _is_undone_by(self, later: "_Entry") -> bool:
        """Whether a later entry with another cause reverses this move, so both must be shown."""
        turns_round = (self.target - self.origin) * (later.target - self.target) < 0
        return turns_round and later.cause != self.cause

    def event(self) -> Event:
        words = self.what
        if isinstance(words, Move):
            origin = levels.nearest(100 * self.origin)
            target = levels.nearest(100 * self.target)
            if words is Move.LEVEL and origin != target:
                words = f"{origin}% to {target}%"
            else:
                words = f"{words} {target}%"
        if self.fade_ms > _NOTABLE_FADE_MS:
            words += f" over {round(self.fade_ms / 1000, 1):g} s"
        return Event(self.time, self.name, str(words), str(self.cause))


def _source(caller: Caller) -> Caller:
    """Return a caller without the details, such as its process ID, that differ at each run."""
    unit = "" if caller.unit.startswith(_UNITS_OF_ONE_RUN) else caller.unit
    return caller._replace(process="", unit=unit)


def _same_source(first: AnyCause, second: AnyCause) -> bool:
    """Compare causes without their process numbers, since a held key may start many processes."""
    if isinstance(first, Caller) and isinstance(second, Caller):
        return _source(first) == _source(second)
    return first == second


class History:
    """The events of all backlights. Like events from one source in quick succession become one."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.traces: dict[str, Trace] = {}
        self._clock = clock
        self._entries: deque[_Entry] = deque(maxlen=MOST_EVENTS)
        self._latest: dict[str, _Entry] = {}

    def events(self) -> list[Event]:
        """Return the events, oldest first."""
        return [entry.event() for entry in self._entries]

    def callers(self) -> list[Caller | None]:
        """Return the caller behind each of the `events`, where there is one."""
        causes = [entry.cause for entry in self._entries]
        return [cause if isinstance(cause, Caller) else None for cause in causes]

    def record(self, name: str, event: str, cause: AnyCause, fade_ms: int = 0) -> None:
        """Add an event that has no level."""
        self._add(_Entry(time.time(), name, event, cause, self._clock(), fade_ms=fade_ms))

    def record_move(
        self, name: str, move: Move, origin: float, target: float, cause: AnyCause, fade_ms: int = 0
    ) -> None:
        """Add a change between two fractions of the highest level."""
        self._add(_Entry(time.time(), name, move, cause, self._clock(), origin, target, fade_ms))

    def trace(self, name: str) -> Trace:
        """Return a backlight's transfers. They outlast its unplugging."""
        if name not in self.traces:
            put_newest(self.traces, name, Trace(name), _MOST_BACKLIGHTS)
        return self.traces[name]

    def _add(self, entry: _Entry) -> None:
        """Append an entry, or merge it into the one that it continues."""
        entry.cause = entry.cause or Cause.UNKNOWN
        latest = self._latest.get(entry.name)
        if latest and latest.is_continued_by(entry):
            latest.updated_at = entry.updated_at
            latest.target = entry.target
            latest.fade_ms = entry.fade_ms
        else:
            self._entries.append(entry)
            put_newest(self._latest, entry.name, entry, _MOST_BACKLIGHTS)
        _log(self._latest[entry.name])


def _log(entry: _Entry) -> None:
    if log.isEnabledFor(logging.DEBUG):
        event = entry.event()
        log.debug("%s: %s: %s", event.name, event.event, event.cause)
