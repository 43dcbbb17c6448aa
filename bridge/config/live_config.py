"""The configuration in force: the file, and the last good one wherever the file is wrong."""

import contextlib
import threading
from collections.abc import Callable
from pathlib import Path

from bridge.chips import chip_names
from bridge.common import textfile
from bridge.config import config
from bridge.config.config import Config

_COPY = "last-good.toml"
_PRIVATE = 0o600  # the file or its folder may be, and only the service needs the copy


def _self_contained(found: Config) -> Config:
    """Return a copy of a configuration that needs no user's chip file and no time zone.

    A user's chip file can break too, so its entries become `custom` ones that say it all.
    """
    shipped = chip_names(())
    backlights = dict(found.backlights)
    for name, settings in backlights.items():
        if settings.chip not in shipped:
            backlights[name] = settings._replace(chip="custom")
    entries = found.all_features
    general = [keys.for_copy(entries) for keys in found.general_keys]
    return found._replace(backlights=backlights, features=found.features.replaced(*general))


def _is_empty(path: Path) -> bool:
    try:
        return path.is_file() and path.stat().st_size == 0
    except OSError:
        return False


def _last_good(state_dir: Path) -> Config:
    path = state_dir / _COPY
    if _is_empty(path):
        return config.unreadable(f"{path} is empty")
    return config.load(path, chip_folders=())


def emptied(path: Path, state_dir: Path) -> str | None:
    """Return the problem if the file is empty, though it had settings when the service last ran."""
    if not _is_empty(path):
        return None
    copy = _last_good(state_dir)
    if copy.problems or config.render(copy) == config.render(Config()):
        return None
    return (
        f"{path} is empty, as after a power cut, so its last good copy is in force; "
        f"restore it with `sudo cp {state_dir / _COPY} {path}`, "
        "or accept it with `sudo systemctl reload backlight-bridge`"
    )


class LiveConfig:
    """Holds the `current` configuration, and keeps a copy of it in the state folder."""

    def __init__(self, path: Path, optional: bool, state_dir: Path) -> None:
        self._path = path
        self._optional = optional
        # A typing mistake must not turn into a dark screen at the next boot.
        self._copy = state_dir / _COPY
        self._copying = threading.Lock()
        self.current = self._load()
        problem = emptied(path, state_dir)
        if problem:
            self.current = config.unreadable(problem)
        if self.current.problems:
            copy = self.last_good()
            self.current = config.merge(None if copy.problems else copy, self.current)

    def last_good(self) -> Config:
        """Return what was in force when the service last ran, until `keep_copy`."""
        return _last_good(self._copy.parent)

    def reload(self) -> Config:
        """Read the file again, and return what is now in force."""
        self.current = config.merge(self.current, self._load())
        return self.current

    def keep_copy(self, after: Callable[[], None] = lambda: None) -> None:
        """Save what is in force. It blocks on the disk, and the state file reports any trouble.

        `after` saves the state. Until then, only the old copy tells a renamed entry's former name.
        """
        with self._copying, contextlib.suppress(OSError):
            in_force = self.current
            after()
            if self._copy.exists() and self._copy.stat().st_mode & 0o077:  # from before 0.6.0
                self._copy.chmod(_PRIVATE)
            self._write_copy(in_force)

    def _write_copy(self, current: Config) -> None:
        if current.problems and not (current.backlights or current.has_monitors):
            return
        copy = _self_contained(current)
        if any(map(copy.mistake_in, copy.all_features)):
            return  # it would not open, and the last one does
        data = f"{config.render(copy)}\n".encode()
        if not self._copy.exists() or self._copy.read_bytes() != data:
            textfile.replace(self._copy, data, _PRIVATE)

    def _load(self) -> Config:
        loaded = config.load(self._path, optional=self._optional)
        self.digest = config.digest(loaded)  # of the file, as it was last read
        return loaded
