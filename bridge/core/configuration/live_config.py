"""The configuration in force: the file, and the last good one wherever the file is wrong."""

import contextlib
import threading
from pathlib import Path

from bridge import textfile
from bridge.chips import chip_names
from bridge.core.configuration import config
from bridge.core.configuration.config import Config


def _self_contained(found: Config) -> Config:
    """A user's chip file can break too, so its entries become `custom` ones that say it all."""
    shipped = chip_names(())
    backlights = dict(found.backlights)
    for name, settings in backlights.items():
        if settings.chip not in shipped:
            backlights[name] = settings._replace(chip="custom")
    if any(settings.names_the_sun for settings in found.all_settings):
        from bridge.schedule.place import located

        # The next boot may be in a time zone that has no city.
        found = found._replace(location=located(found.location) or ())
    return found._replace(backlights=backlights)


class LiveConfig:
    """Holds the `current` configuration, and keeps a copy of it in the state folder."""

    def __init__(self, path: Path, optional: bool, state_dir: Path) -> None:
        self._path = path
        self._optional = optional
        # A typing mistake must not turn into a dark screen at the next boot.
        self._copy = state_dir / "last-good.toml"
        self._copying = threading.Lock()
        self.current = self._load()
        if self.current.problems:
            copy = self.last_good()
            self.current = config.merge(None if copy.problems else copy, self.current)

    def last_good(self) -> Config:
        """Return what was in force when the service last ran, until `keep_copy`."""
        return config.load(self._copy, chip_folders=())

    def reload(self) -> Config:
        """Read the file again, and return what is now in force."""
        self.current = config.merge(self.current, self._load())
        return self.current

    def keep_copy(self) -> None:
        """Save what is in force. It blocks on the disk, and the state file reports any trouble."""
        if self.current.problems and not (self.current.backlights or self.current.has_monitors):
            return
        copy = _self_contained(self.current)
        if not copy.location and any(settings.names_the_sun for settings in copy.all_settings):
            return  # it would not open, and the last one does
        data = f"{config.render(copy)}\n".encode()
        with self._copying, contextlib.suppress(OSError):
            if not self._copy.exists() or self._copy.read_bytes() != data:
                textfile.replace(self._copy, data)

    def _load(self) -> Config:
        loaded = config.load(self._path, optional=self._optional)
        self.digest = config.digest(loaded)  # of the file, as it was last read
        return loaded
