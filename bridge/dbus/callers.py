"""Names D-Bus callers for the history. A name is the caller's own claim; its user is not."""

from typing import NamedTuple

from bridge.common.bounded import put_newest
from bridge.common.origin import Origin, name_of
from bridge.common.plain_names import plain_name, plain_origin

_MOST_INTRODUCTIONS = 512


def program_name(pid: int | None) -> str:
    """Return a process's name as plain text, unless it has ended."""
    return "" if pid is None else plain_name(name_of(pid))


class _Introduction(NamedTuple):
    """What a caller has said of itself."""

    name: str = ""
    origin: Origin | None = None


_NOTHING_SAID = _Introduction()


class Introductions:
    """The names that callers have given themselves. Only the newest are kept."""

    def __init__(self) -> None:
        self._by_sender: dict[str, _Introduction] = {}

    def add(self, sender: str, name: str) -> None:
        self._put(sender, self._get(sender)._replace(name=plain_name(name)))

    def name(self, sender: str) -> str:
        return self._get(sender).name

    def add_origin(self, sender: str, origin: Origin) -> None:
        self._put(sender, self._get(sender)._replace(origin=plain_origin(origin)))

    def origin(self, sender: str) -> Origin | None:
        return self._get(sender).origin

    def _get(self, sender: str) -> _Introduction:
        return self._by_sender.get(sender, _NOTHING_SAID)

    def _put(self, sender: str, introduction: _Introduction) -> None:
        put_newest(self._by_sender, sender, introduction, _MOST_INTRODUCTIONS)
