"""What survives a restart: each backlight's level, and what its chip cannot remember."""

import json
import logging
import threading
from pathlib import Path
from typing import Any, NamedTuple

from bridge.core import textfile
from bridge.errors import InvalidValue
from bridge.names import is_backlight_name

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
MOST_RECORDS = 1024


class Record(NamedTuple):
    name: str
    chip: str
    level: int
    max_brightness: int
    memory: dict[str, int]


def _record(fields: Any) -> Record:
    record = Record(*(fields[key] for key in Record._fields))
    numbers = (record.level, record.max_brightness, *record.memory.values())
    if not (
        all(type(number) is int and 0 <= number < 2**31 for number in numbers)
        and 0 < record.max_brightness >= record.level
        and is_backlight_name(record.name)
        and isinstance(record.chip, str)
    ):
        raise InvalidValue("holds an impossible value")
    return record


def parse(data: bytes) -> dict[str, Record]:
    if not data.strip():
        raise InvalidValue("is empty")
    try:
        document = json.loads(data)
        if document["version"] != FORMAT_VERSION:
            raise InvalidValue("is of a format that this version does not know")
        return {key: _record(fields) for key, fields in document["backlights"].items()}
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InvalidValue("is damaged") from None


class StateFile:
    """Trouble with the file is never fatal, and is reported once."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "state.json"
        self.records: dict[str, Record] = {}
        self._warned = False
        self._writing = threading.Lock()
        self._saved: dict[str, Record] = {}

    def load(self) -> None:
        try:
            self.records = parse(textfile.read_bytes(self.path))
            self._saved = dict(self.records)
        except InvalidValue as error:
            self._warn(f"{self.path} {error}; starting without saved levels")
        except OSError as error:
            self._warn(f"{self.path}: {error.strerror}; starting without saved levels")

    def remember(self, key: str, record: Record) -> bool:
        """Returns whether that is news."""
        if self.records.get(key) == record:
            return False
        self.records.pop(key, None)
        self.records[key] = record
        if len(self.records) > MOST_RECORDS:
            del self.records[next(iter(self.records))]
        return True

    def save(self) -> None:
        """Blocks on the disk; any thread may call it."""
        with self._writing:
            records = dict(self.records)
            if records == self._saved:
                return
            backlights = {key: record._asdict() for key, record in records.items()}
            text = json.dumps({"version": FORMAT_VERSION, "backlights": backlights}, indent=1)
            try:
                textfile.replace(self.path, f"{text}\n".encode())
                self._saved = records
                self._warned = False
            except OSError as error:
                self._warn(f"{self.path}: {error.strerror}; levels will not survive a restart")

    def _warn(self, message: str) -> None:
        if not self._warned:
            log.warning("%s", message)
        self._warned = True
