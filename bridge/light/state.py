"""What survives a restart: each backlight's level, and what its chip cannot remember.

state.json, format 1, is an object with these members:

- `backlights`: a `Record` for each entry's name. A declared chip's key is its name and its
  adapter's path, and an unlisted monitor's is its EDID with its first connector or its serial.
  `memory` holds latched faults, fitted lamps, the write budget, slow fades and the sources' state.
- `keys`: whether each desktop acts on each brightness key.
- `units`: what is known of each monitor, such as its last code and our last dim.
- `buses`: for each entry that names its bus by number, the adapter that had that number.
- `boot`: which boot wrote it. In any other, the memory's keys that begin with "boot." are dropped.
"""

import contextlib
import errno
import json
import logging
import os
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from bridge.chips.driver import THIS_BOOT
from bridge.common import curve_points, textfile
from bridge.common.bounded import put_newest
from bridge.common.errors import InvalidValue
from bridge.common.names import is_backlight_name

log = logging.getLogger(__name__)

T = TypeVar("T")

FORMAT_VERSION = 1
MOST_RECORDS = 1024


class Record(NamedTuple):
    """What is saved of one backlight."""

    name: str
    chip: str
    level: int
    max_brightness: int
    memory: dict[str, int]
    automatic: bool = True  # the user's switch, where ambient = true
    choices: curve_points.Points = ()  # that bend its curve
    # Where the chip is that `memory` is about. A monitor has none, nor has a record before 0.6.0.
    adapter: str = ""
    address: int = 0


class NumberedBus(NamedTuple):
    """The adapter that had a number, when an entry first named its bus by that."""

    node: str
    adapter: str


def _fit(numbers: Iterable[object]) -> bool:
    return all(type(number) is int and 0 <= number < 2**31 for number in numbers)


def _are_text(*fields: object) -> bool:
    return all(isinstance(field, str) for field in fields)


def _record(fields: Any) -> Record:
    record = Record(**{key: fields[key] for key in Record._fields if key in fields})
    record = record._replace(
        choices=curve_points.parse(record.choices, 0) if record.choices else ()
    )
    numbers_fit = _fit(
        (record.level, record.max_brightness, record.address, *record.memory.values())
    )
    level_fits = numbers_fit and record.max_brightness >= max(record.level, 1)
    types_fit = _are_text(record.chip, record.adapter) and isinstance(record.automatic, bool)
    if not (level_fits and types_fit and is_backlight_name(record.name)):
        raise InvalidValue("holds an impossible value")
    return record


def _written(record: Record) -> dict[str, Any]:
    defaults = Record._field_defaults
    return {key: value for key, value in record._asdict().items() if value != defaults.get(key)}


def _lasting(memory: Mapping[str, int]) -> dict[str, int]:
    return {key: value for key, value in memory.items() if not key.startswith(THIS_BOOT)}


class _Content(NamedTuple):
    """All that the file holds, except the boot that wrote it."""

    records: dict[str, Record]
    key_habits: dict[str, bool]
    units: dict[str, dict[str, int]]
    buses: dict[str, NumberedBus]

    def after_reboot(self) -> "_Content":
        records = {
            key: record._replace(memory=_lasting(record.memory))
            for key, record in self.records.items()
        }
        units = {key: _lasting(memory) for key, memory in self.units.items()}
        return self._replace(records=records, units=units)


def _parse(data: bytes) -> tuple[_Content, object]:
    """Return a file's content, and the boot that wrote it."""
    if not data.strip():
        raise InvalidValue("is empty")
    try:
        document = json.loads(data)
        if document["version"] != FORMAT_VERSION:
            raise InvalidValue("is of a format that this version does not know")
        records = {key: _record(fields) for key, fields in document["backlights"].items()}
        key_habits = {key: bool(acts) for key, acts in document.get("keys", {}).items()}
        units = dict(document.get("units", {}))
        buses = {name: NumberedBus(**bus) for name, bus in document.get("buses", {}).items()}
        units_fit = all(_fit(memory.values()) for memory in units.values())
        if not units_fit or not all(_are_text(*bus) for bus in buses.values()):
            raise InvalidValue("holds an impossible value")
        return _Content(records, key_habits, units, buses), document.get("boot")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InvalidValue("is damaged") from None


def parse(data: bytes) -> dict[str, Record]:
    """Return a file's records, or raise InvalidValue."""
    content, _ = _parse(data)
    return content.records


def _keep_newest(table: dict[str, T], key: str, value: T) -> bool:
    """Put a value last in a table of limited size. Returns whether it is news."""
    if table.get(key) == value:
        return False
    put_newest(table, key, value, MOST_RECORDS)
    return True


def _is_read_only(path: Path) -> bool:
    for folder in path.absolute().parents:
        with contextlib.suppress(OSError):
            return bool(os.statvfs(folder).f_flag & os.ST_RDONLY)
    return False


class StateFile:
    """state.json. Trouble with it is never fatal, and is reported once."""

    save_error: OSError | None = None  # why levels are not being saved

    def __init__(self, folder: Path, boot: str) -> None:
        self.path = folder / "state.json"
        self.records: dict[str, Record] = {}
        self.key_habits: dict[str, bool] = {}  # whether a desktop acts on a key
        self.units: dict[str, dict[str, int]] = {}  # what is known of each monitor
        self.buses: dict[str, NumberedBus] = {}  # by entry
        self._boot = boot
        self._warned = False
        self._writing = threading.Lock()
        self._saved: _Content | None = self._content()

    def load(self) -> None:
        """Read the file, and forget what held only for an earlier boot."""
        try:
            content, boot = _parse(textfile.read_bytes(self.path))
            kept = content if boot == self._boot else content.after_reboot()
            self.records, self.key_habits, self.units, self.buses = kept
            # What was forgotten may come again with the same values, but is then this boot's.
            self._saved = self._content() if kept == content else None
        except InvalidValue as error:
            self._warn(f"{self.path} {error}; starting without saved levels")
        except OSError as error:
            self._warn(f"{self.path}: {error.strerror}; starting without saved levels")
        if _is_read_only(self.path):
            self.save_error = OSError(errno.EROFS, os.strerror(errno.EROFS))

    @property
    def worth_retrying(self) -> bool:
        """Whether the last save failed for a reason that may pass, such as a full disk."""
        return self.save_error is not None and self.save_error.errno != errno.EROFS

    @property
    def note(self) -> str:
        """Why levels are not saved, if they are not."""
        if not self.save_error:
            return ""
        return f"levels are not saved: {self.path.parent}: {self.save_error.strerror}"

    def remember(self, key: str, record: Record) -> bool:
        """Keep a record for the next `save`. Returns whether it is news."""
        return _keep_newest(self.records, key, record)

    def remember_unit(self, key: str, memory: dict[str, int]) -> bool:
        """Like `remember`, for what is known of one monitor."""
        if not memory and key not in self.units:
            return False
        return _keep_newest(self.units, key, memory)

    def save(self) -> None:
        """Write the file, if anything has changed. It blocks, and any thread may call it."""
        with self._writing:
            content = self._content()
            if content == self._saved and not self.worth_retrying:
                return
            document = {
                "version": FORMAT_VERSION,
                "backlights": {key: _written(record) for key, record in content.records.items()},
                "keys": content.key_habits,
                "units": content.units,
                "buses": {name: bus._asdict() for name, bus in content.buses.items()},
                "boot": self._boot,
            }
            try:
                textfile.replace(self.path, f"{json.dumps(document, indent=1)}\n".encode())
                self._saved = content
                self._warned = False
                self.save_error = None
            except OSError as error:
                self.save_error = error
                self._warn(f"{self.path}: {error.strerror}; levels will not survive a restart")

    def _content(self) -> _Content:
        return _Content(
            dict(self.records), dict(self.key_habits), dict(self.units), dict(self.buses)
        )

    def _warn(self, message: str) -> None:
        if not self._warned:
            log.warning("%s", message)
        self._warned = True
