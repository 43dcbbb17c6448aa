"""A chip's fault: words for people, and a code for programs."""

import re


class Fault(str):
    """The words. Unlike them, its `code` never changes."""

    code: str

    @classmethod
    def of(cls, code: str, words: str) -> "Fault":
        """Make one."""
        fault = cls(words)
        fault.code = code
        return fault


def code_for(words: str) -> str:
    """Return the code of a fault that a chip's file describes: its words, with hyphens."""
    return "-".join(re.findall(r"\w+", words.lower())) or "unspecified"


def code_of(fault: str) -> str:
    """Return a fault's code. A driver from outside the project may give plain words."""
    return fault.code if isinstance(fault, Fault) else code_for(fault)
