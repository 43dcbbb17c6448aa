"""Makes the names that a process has chosen safe for the history."""

import re

from bridge.common.origin import Origin
from bridge.common.printable import printable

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
