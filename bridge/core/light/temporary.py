"""A level that hides the user's own for a while, and is never saved."""

from typing import NamedTuple


class Temporary(NamedTuple):
    level: int
    owner: str = ""  # the desktop's part that set it, and with whose death it ends
