"""Sets up the log, and changes its level by syslog's names."""

import logging
import os

from bridge.common import values
from bridge.common.errors import InvalidValue

# In the order of their priorities, from 0.
_LEVELS = {
    "emerg": logging.CRITICAL + 2,
    "alert": logging.CRITICAL + 1,
    "crit": logging.CRITICAL,
    "err": logging.ERROR,
    "warning": logging.WARNING,
    "notice": logging.INFO + 1,
    "info": logging.INFO,
    "debug": logging.DEBUG,
}

# Only our own: a library's debug log could hold a password.
_OURS = logging.getLogger("bridge")


def _priority(level: int) -> int:
    for priority, lowest in enumerate(_LEVELS.values()):
        if level >= lowest:
            return priority
    return len(_LEVELS) - 1


class _JournalFormatter(logging.Formatter):
    """Begins each line with its priority, as sd-daemon(3) describes."""

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{_priority(record.levelno)}>"
        return "\n".join(prefix + line for line in super().format(record).splitlines())


def start(debug: bool = False) -> None:
    """Log to stderr."""
    handler = logging.StreamHandler()
    if target() == "journal":
        handler.setFormatter(_JournalFormatter())
    logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[handler])
    if debug:
        set_level("debug")


def target() -> str:
    """Return where stderr leads: "journal" or "console"."""
    return "journal" if "JOURNAL_STREAM" in os.environ else "console"


def level() -> str:
    """Return the level's name, such as "info"."""
    return list(_LEVELS)[_priority(_OURS.getEffectiveLevel())]


def set_level(name: str) -> None:
    """Log this level, and those that are more urgent."""
    if name not in _LEVELS:
        raise InvalidValue(f"{values.brief(name)} is no log level; use {', '.join(_LEVELS)}")
    _OURS.setLevel(_LEVELS[name])
