"""Rewrites a command line so that argparse reads it as brightnessctl's getopt would.

There, -n and -e take a value only sometimes, short flags may be joined, and -10% is no flag.
"""

from collections.abc import Callable
from typing import NamedTuple


class _Optional(NamedTuple):
    """A flag whose value may be left out."""

    long: str
    bare_value: str


_OPTIONAL = {"n": _Optional("--min-value", "1"), "e": _Optional("--exponent", "4")}
_SHORT_WITH_VALUE = "dc"
_LONG_WITH_VALUE = "--device", "--class", "--fade"
_AMBIGUOUS = "--m"  # it could also be --machine-readable


class Rewriter:
    """Rewrites one command line: first the flags, each with its value, and then the operands."""

    def __init__(
        self, argv: list[str], is_value: Callable[[str], bool], needs_value: Callable[[str], bool]
    ) -> None:
        """Prepare to rewrite a command line.

        `is_value` recognises a level such as 10%. `needs_value` is asked about an operation.
        """
        self._rest = list(argv)
        self._is_value = is_value
        self._needs_value = needs_value
        self._flags: list[str] = []
        self._operands: list[str] = []

    def rewritten(self) -> list[str]:
        while self._rest:
            word = self._rest.pop(0)
            if word == "--":
                self._operands += self._rest
                break
            if len(word) < 2 or word[0] != "-" or word[1] in "0123456789.":
                self._operands.append(word)
            elif word.startswith("--"):
                self._take_long(word)
            else:
                self._take_short(word[1:])
        if not self._operands:
            return self._flags
        return [*self._flags, "--", *self._operands]

    def _take_long(self, word: str) -> None:
        for optional in _OPTIONAL.values():
            if optional.long.startswith(word) and word != _AMBIGUOUS:
                self._take_optional(optional, "")
                return
        if self._rest and any(long.startswith(word) for long in _LONG_WITH_VALUE):
            word = f"{word}={self._rest.pop(0)}"
        self._flags.append(word)

    def _take_short(self, letters: str) -> None:
        for index, letter in enumerate(letters):
            attached = letters[index + 1 :]
            if letter in _OPTIONAL:
                self._take_optional(_OPTIONAL[letter], attached)
                return
            if letter in _SHORT_WITH_VALUE:
                if not attached and self._rest:
                    attached = self._rest.pop(0)
                self._flags.append(f"-{letter}{attached}")
                return
            self._flags.append(f"-{letter}")

    def _take_optional(self, optional: _Optional, attached: str) -> None:
        if not attached and self._next_word_is_spare_value():
            attached = self._rest.pop(0)
        value = attached.removeprefix("=") or optional.bare_value
        self._flags.append(f"{optional.long}={value}")

    def _next_word_is_spare_value(self) -> bool:
        """Whether the next word is a value that no operation needs. In `set -n 5%`, `set` does."""
        if not self._rest or not self._is_value(self._rest[0]):
            return False
        is_the_last_value = not any(map(self._is_value, self._rest[1:]))
        operation_waits = len(self._operands) == 1 and self._needs_value(self._operands[0])
        return not (is_the_last_value and operation_waits)
