"""Parsers for setting values, in the forms in which people type them.

Each takes what TOML produced and returns one canonical value, or raises InvalidValue.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from bridge.errors import InvalidValue

T = TypeVar("T")
Parser = Callable[[object], T]

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

# Names that other programs use, which no spelling distance would connect with ours.
_MEANT = {
    **dict.fromkeys(("min_brightness", "min_level", "minimum", "min"), "min_output"),
    **dict.fromkeys(("maximum", "max", "limit"), "max_output"),
    **dict.fromkeys(("display", "output", "monitor"), "connector"),
    "addr": "address",
}


def shown(value: object) -> str:
    """A value as TOML would write it, with nothing in it that could disturb a log."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        import json

        return json.dumps(value)
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, int) and value.bit_length() > 64:
        return "a huge number"
    if isinstance(value, tuple) and type(value).__str__ is not tuple.__str__:  # it knows its TOML
        return str(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(shown, value))}]"
    return str(value) if isinstance(value, int) else f"a {type(value).__name__}"


def brief(value: object) -> str:
    """Like `shown`, but short enough for an error message."""
    text = shown(value)
    return text if len(text) <= 70 else f"{text[:67]}..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of an error message: the nearest valid spelling, or else all of them."""
    import difflib

    names = list(known)
    word = word[:70].lower()
    if _MEANT.get(word) in names:
        return f'did you mean "{_MEANT[word]}"?'
    # However alike the rest is, a lower limit is not an upper one.
    opposite = {"min": "max", "max": "min"}.get(word[:3], " ")
    alike = [name for name in names if not name.startswith(opposite)]
    if nearest := difflib.get_close_matches(word, alike, n=1, cutoff=0.6):
        return f'did you mean "{nearest[0]}"?'
    return f"use one of: {', '.join(names)}"


def _numeral(value: object) -> float | None:
    if isinstance(value, bool):
        return None
    if isinstance(value, int | float):
        return value
    if not isinstance(value, str):
        return None
    word = value.strip().lower()
    if digits := re.fullmatch(r"0x([0-9a-f]{1,16})|([0-9a-f]{1,16})h", word):
        return int(digits[1] or digits[2], 16)
    # "1,000" could be one or a thousand, so a decimal comma has two digits at most after it.
    if re.fullmatch(r"[-+]?[0-9]{1,18}(\.[0-9]{1,18}|,[0-9]{1,2})?", word):
        return float(word.replace(",", "."))
    return None


def _without_percent(value: object) -> object:
    return value.strip().removesuffix("%") if isinstance(value, str) else value


def number(low: float, high: float) -> Parser[float]:
    def parse(value: object) -> float:
        found = _numeral(value)
        if found is None or not low <= found <= high:
            raise InvalidValue(f"{brief(value)} is not a number from {low:g} to {high:g}")
        return float(shown(float(found)))  # no finer than `check` prints it

    return parse


def integer(low: int, high: int) -> Parser[int]:
    def parse(value: object) -> int:
        found = _numeral(value)
        # "1.000" is a thousand in much of the world.
        fraction = isinstance(value, str) and re.search("[.,]", value)
        if found is None or fraction or not low <= found <= high or found != int(found):
            raise InvalidValue(f"{brief(value)} is not a whole number from {low} to {high}")
        return int(found)

    return parse


byte = integer(0, 0xFF)


def percent(low: float = 0) -> Parser[float]:
    return lambda value: number(low, 100)(_without_percent(value))


def boolean(value: object) -> bool:
    if isinstance(value, int) and value in (0, 1):
        return bool(value)
    if isinstance(value, str) and value.strip().lower() in _BOOLEANS:
        return _BOOLEANS[value.strip().lower()]
    raise InvalidValue(f"{brief(value)} is neither true nor false")


def text(value: object) -> str:
    if isinstance(value, str) and re.search("[\udc80-\udcff]", value):
        raise InvalidValue("is in an unknown code page; save the file as UTF-8")
    if not isinstance(value, str) or not value.strip().isprintable():
        raise InvalidValue(f"{brief(value)} is not plain text in quotes")
    return value.strip()


def one_of(*choices: T) -> Parser[T]:
    """One of these words, in any case, or one of these numbers."""

    def parse(value: object) -> T:
        word = value.strip().lower() if isinstance(value, str) else None
        numeral = _numeral(_without_percent(value))
        for choice in choices:
            if choice == (word if isinstance(choice, str) else numeral):
                return choice
        words = [choice for choice in choices if isinstance(choice, str)]
        if word and len(words) == len(choices):
            raise InvalidValue(f"{brief(value)} is not known; {suggestion(word, words)}")
        raise InvalidValue(f"{brief(value)} is not one of {', '.join(map(shown, choices))}")

    return parse


def list_of(item: Parser[T], shortest: int, longest: int) -> Parser[tuple[T, ...]]:
    def parse(value: object) -> tuple[T, ...]:
        if not isinstance(value, list) or not shortest <= len(value) <= longest:
            size = shortest if shortest == longest else f"{shortest} to {longest}"
            raise InvalidValue(f"{brief(value)} is not a list of {size} values in [ ]")
        return tuple(map(item, value))

    return parse


def members(last: int) -> Parser[tuple[int, ...]]:
    """Some of the lamps or channels 1 to `last`."""
    numbers = list_of(integer(1, last), 1, last)
    return lambda value: tuple(sorted(set(numbers(value))))


def field(key: str, value: object, parsers: Mapping[str, Parser[Any]]) -> Any:
    """Parses one key of a table, and puts the key's name in any error."""
    if key not in parsers:
        raise InvalidValue(f"unknown key {brief(key)}; {suggestion(key, parsers)}")
    try:
        return parsers[key](value)
    except InvalidValue as error:
        raise InvalidValue(f"{key}: {error}") from None
