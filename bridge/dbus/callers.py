"""Names D-Bus callers for the history. A name is the caller's own claim; its user is not."""

import re
from typing import NamedTuple

from bridge.common.bounded import put_newest
from bridge.common.origin import Origin, name_of
from bridge.common.printable import printable

_MOST_INTRODUCTIONS = 512
_LONGEST_NAME = 64


def plain_name(text: str) -> str:
    """Keep only what is safe on a terminal, and cannot pass for the details that we add."""
    safe = printable(text[: 4 * _LONGEST_NAME], " ")
    words = re.sub(r"[()\uff08\uff09]", " ", safe).split()
    return " ".join(words)[:_LONGEST_NAME]


def _unescaped(unit: str) -> str:
    """Decode the bytes that systemd writes in hexadecimal in a unit's name."""
    data = re.sub(rb"\\x([0-9a-f]{2})", lambda byte: bytes([int(byte[1], 16)]), unit.encode())
    return data.decode(errors="replace")


def plain_origin(origin: Origin) -> Origin:
    """Like `plain_name`, for each of its fields."""
    return Origin(plain_name(origin.parent), plain_name(_unescaped(origin.unit)))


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
