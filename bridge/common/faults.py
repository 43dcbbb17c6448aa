"""A fault that a chip reports."""

import re
from typing import NamedTuple


class Fault(NamedTuple):
    """A code for programs, which never changes, and words for people."""

    code: str
    words: str


def code_for(words: str) -> str:
    """Return the code of a fault that a chip's file describes: its words, with hyphens."""
    return "-".join(re.findall(r"\w+", words.lower())) or "unspecified"
