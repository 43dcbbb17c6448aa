"""What survives a restart: each backlight's level, and what its chip cannot remember."""

import json
import logging
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from bridge import textfile
from bridge.ambient import curves
from bridge.chips.driver import THIS_BOOT
from bridge.errors import InvalidValue
from bridge.names import is_backlight_name

log = logging.getLogger(__name__)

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
    choices: curves.Points = ()  # that bend its curve


def _record(fields: Any) -> Record:
    record = Record(**{key: fields[key] for key in Record._fields if key in fields})
    record = record._replace(choices=curves.parse(record.choices, 0) if record.choices else ())
    numbers = (record.level, record.max_brightness, *record.memory.values())
    numbers_fit = all(type(number) is int and 0 <= number < 2**31 for number in numbers)
    level_fits = numbers_fit and record.max_brightness >= max(record.level, 1)
    types_fit = isinstance(record.chip, str) and isinstance(record.automatic, bool)
    if not (level_fits and types_fit and is_backlight_name(record.name)):
        raise InvalidValue("holds an impossible value")
    return record


def _written(record: Record) -> dict[str, Any]:
    defaults = Record._field_defaults
    return {key: value for key, value in record._asdict().items() if value != defaults.get(key)}


def _after_reboot(record: Record) -> Record:
    lasting = {key: value for key, value in record.memory.items() if not key.startswith(THIS_BOOT)}
    return record._replace(memory=lasting)


def _parse(data: bytes) -> tuple[dict[str, Record], dict[str, bool], object]:
    """Return a file's records, its verdicts on keys, and the boot that wrote it."""
    if not data.strip():
        raise InvalidValue("is empty")
    try:
        document = json.loads(data)
        if document["version"] != FORMAT_VERSION:
            raise InvalidValue("is of a format that this version does not know")
        records = {key: _record(fields) for key, fields in document["backlights"].items()}
        verdicts = {key: bool(acts) for key, acts in document.get("keys", {}).items()}
        return records, verdicts, document.get("boot")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InvalidValue("is damaged") from None


def parse(data: bytes) -> dict[str, Record]:
    """Return a file's records, or raise InvalidValue."""
    records, _, _ = _parse(data)
    return records


class StateFile:
    """state.json. Trouble with it is never fatal, and is reported once."""

    def __init__(self, folder: Path, boot: str = "") -> None:
        self.path = folder / "state.json"
        self.records: dict[str, Record] = {}
        self.verdicts: dict[str, bool] = {}  # whether a desktop acts on a key
        self._boot = boot
        self._warned = False
        self._writing = threading.Lock()
        self._saved: tuple[Mapping[str, Record], Mapping[str, bool]] = {}, {}

    def load(self) -> None:
        """Read the file, and forget what held only for an earlier boot."""
        try:
            records, self.verdicts, boot = _parse(textfile.read_bytes(self.path))
            self._saved = dict(records), dict(self.verdicts)
            if boot != self._boot:
                rebooted = {key: _after_reboot(record) for key, record in records.items()}
                if rebooted != records:  # the same values may come again, but are this boot's
                    records = rebooted
                    self._saved = {}, {}
            self.records = records
        except InvalidValue as error:
            self._warn(f"{self.path} {error}; starting without saved levels")
        except OSError as error:
            self._warn(f"{self.path}: {error.strerror}; starting without saved levels")

    def remember(self, key: str, record: Record) -> bool:
        """Keep a record for the next `save`. Returns whether it is news."""
        if self.records.get(key) == record:
            return False
        self.records.pop(key, None)
        self.records[key] = record
        if len(self.records) > MOST_RECORDS:
            oldest = next(iter(self.records))
            del self.records[oldest]
        return True

    def save(self) -> None:
        """Write the file, if anything has changed. It blocks, and any thread may call it."""
        with self._writing:
            records = dict(self.records)
            verdicts = dict(self.verdicts)
            if (records, verdicts) == self._saved:
                return
            backlights = {key: _written(record) for key, record in records.items()}
            document = {"version": FORMAT_VERSION, "backlights": backlights}
            text = json.dumps(document | {"keys": verdicts, "boot": self._boot}, indent=1)
            try:
                textfile.replace(self.path, f"{text}\n".encode())
                self._saved = records, verdicts
                self._warned = False
            except OSError as error:
                self._warn(f"{self.path}: {error.strerror}; levels will not survive a restart")

    def _warn(self, message: str) -> None:
        if not self._warned:
            log.warning("%s", message)
        self._warned = True
