"""Parsers for setting values, in the forms in which people type them.

Each takes what TOML produced and returns one canonical value, or raises InvalidValue.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum
from typing import Any, TypeVar

from bridge.common.errors import InvalidValue
from bridge.common.printable import is_printable

T = TypeVar("T")
Parser = Callable[[object], T]

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LONGEST_QUOTE = 70
_SHORT_ESCAPES = {'"': '\\"', "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"}
# Web pages supply no-break spaces, also in a code page's byte. Joined files have marks inside.
_NO_BREAK_SPACES = str.maketrans({"\udca0": "\xa0", "\ufeff": None})

# Names that other programs use, which no spelling distance would connect with ours.
_OUR_KEY_FOR = {
    **dict.fromkeys(("min_brightness", "min_level", "minimum", "min"), "min_output"),
    **dict.fromkeys(("maximum", "max", "limit"), "max_output"),
    **dict.fromkeys(("display", "output", "monitor"), "connector"),
    "addr": "address",
}

# "1,000" could be one or a thousand, so a decimal comma has two digits at most after it.
_DECIMAL = r"[0-9]{1,18}(?:\.[0-9]{1,18}|,[0-9]{1,2})?"
_AMOUNT_OF_TIME = rf"({_DECIMAL}|\.[0-9]{{1,18}}) *([a-z]+) *"


class TimeUnit(Enum):
    """A unit of time. Its value is its length in seconds."""

    MILLISECONDS = 0.001
    SECONDS = 1
    MINUTES = 60
    HOURS = 3600


_TIME_UNITS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), TimeUnit.MILLISECONDS),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), TimeUnit.SECONDS),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), TimeUnit.MINUTES),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), TimeUnit.HOURS),
}


def with_plain_spaces(text: str) -> str:
    """Return the text with a space for each no-break space, and without byte-order marks."""
    return text.translate(_NO_BREAK_SPACES).replace("\xa0", " ")


def words_of(text: str) -> str:
    """Return a keyword or a number as it is compared: in lower case, with plain spaces."""
    return with_plain_spaces(text).strip().lower()


def _escape(found: re.Match[str]) -> str:
    code = ord(found[0])
    long_form = f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"
    return _SHORT_ESCAPES.get(found[0], long_form)


def _quoted(text: str) -> str:
    """Return a TOML string in ASCII, which suits a file in any encoding."""
    escaped = re.sub(r'[^ -~]|["\\]', _escape, text)
    return f'"{escaped}"'


def shown(value: object) -> str:
    """Format a value as TOML, for a file or a message. Nothing in it could disturb a log."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, int):
        return "a huge number" if value.bit_length() > 64 else str(value)
    if isinstance(value, tuple) and type(value).__str__ is not tuple.__str__:
        return str(value)  # a record that formats itself as TOML
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(shown, value))}]"
    return f"a {type(value).__name__}"


def brief(value: object) -> str:
    """Like `shown`, but short enough for an error message."""
    text = shown(value)
    if len(text) <= _LONGEST_QUOTE:
        return text
    return f"{text[: _LONGEST_QUOTE - 3]}..."


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Return the valid spelling that a word was probably meant to be, if there is one."""
    import difflib

    names = list(known)
    word = word[:_LONGEST_QUOTE].lower()
    if _OUR_KEY_FOR.get(word) in names:
        return _OUR_KEY_FOR[word]
    # However alike the rest is, a lower limit is not an upper one.
    opposite = {"min": "max", "max": "min"}.get(word[:3], " ")
    candidates = [name for name in names if not name.startswith(opposite)]
    return next(iter(difflib.get_close_matches(word, candidates, n=1, cutoff=0.6)), None)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of an error message: the nearest valid spelling, or else all of them."""
    names = list(known)
    meant = nearest(word, names)
    return f'did you mean "{meant}"?' if meant else f"use one of: {', '.join(names)}"


def _numeral(value: object) -> float | None:
    """Parse a number, or text that holds one in decimal or hexadecimal."""
    if isinstance(value, bool):
        return None
    if isinstance(value, int | float):
        return value
    if not isinstance(value, str):
        return None
    word = words_of(value)
    hexadecimal = re.fullmatch(r"0x([0-9a-f]{1,16})|([0-9a-f]{1,16})h", word)
    if hexadecimal:
        return int(hexadecimal[1] or hexadecimal[2], 16)
    if re.fullmatch(rf"[-+]?{_DECIMAL}", word):
        return float(word.replace(",", "."))
    return None


def _without_percent(value: object) -> object:
    if isinstance(value, str):
        return words_of(value).removesuffix("%")
    return value


def number(low: float, high: float) -> Parser[float]:
    """Make a parser for a number in this range."""

    def parse(value: object) -> float:
        found = _numeral(value)
        if found is None or not low <= found <= high:
            raise InvalidValue(f"{brief(value)} is not a number from {low:g} to {high:g}")
        return float(shown(float(found)))  # no finer than `check` prints it

    return parse


def integer(low: int, high: int) -> Parser[int]:
    """Make a parser for a whole number in this range."""

    def parse(value: object) -> int:
        found = _numeral(value)
        # "1.000" is a thousand in much of the world.
        if isinstance(value, str) and re.search("[.,]", value):
            found = None
        if found is None or not low <= found <= high or found != int(found):
            raise InvalidValue(f"{brief(value)} is not a whole number from {low} to {high}")
        return int(found)

    return parse


byte = integer(0, 0xFF)


def seconds_in(value: object) -> float | None:
    """Parse text with units, such as "90s", "5 min" or "1h 30m". Anything else gives None."""
    if not isinstance(value, str):
        return None
    words = words_of(value)
    if len(words) > _LONGEST_QUOTE or not re.fullmatch(f"(?:{_AMOUNT_OF_TIME})+", words):
        return None
    total = 0.0
    for amount, unit in re.findall(_AMOUNT_OF_TIME, words):
        if unit not in _TIME_UNITS:
            return None
        total += float(amount.replace(",", ".")) * _TIME_UNITS[unit].value
    return total


def _time_mistake(value: object, unit: TimeUnit, low: float, high: float) -> InvalidValue:
    return InvalidValue(
        f"{brief(value)} is not a time from {low:.10g} to {high:.10g} {unit.name.lower()}; "
        "give a number of those, or text with a unit: ms, s, min or h"
    )


def duration(unit: TimeUnit, low: float, high: float) -> Parser[float]:
    """Make a parser for a time: a number of `unit`, or text with a unit of its own."""

    def parse(value: object) -> float:
        seconds = seconds_in(value)
        amount = value if seconds is None else round(seconds / unit.value, 9)
        try:
            return number(low, high)(amount)
        except InvalidValue:
            raise _time_mistake(value, unit, low, high) from None

    return parse


def milliseconds(low: int, high: int) -> Parser[int]:
    """Like `duration`, for whole milliseconds."""

    def parse(value: object) -> int:
        seconds = seconds_in(value)
        amount = value if seconds is None else round(seconds * 1000)
        try:
            return integer(low, high)(amount)
        except InvalidValue:
            raise _time_mistake(value, TimeUnit.MILLISECONDS, low, high) from None

    return parse


def doubtful_numbers(value: object) -> Iterator[str]:
    """Yield a note for each number such as "1.800", whose point may separate thousands."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from doubtful_numbers(item)
    elif isinstance(value, str):
        found = re.fullmatch(r"([1-9][0-9]{0,2})\.([0-9]{3}) *[a-z%]*", words_of(value))
        if found:
            small = float(f"{found[1]}.{found[2]}")
            large = found[1] + found[2]
            yield f"{brief(value)} is read as {small:g}; for {large}, leave out the point"


def percent(low: float = 0) -> Parser[float]:
    """Make a parser for a percentage, with or without its sign."""
    return lambda value: number(low, 100)(_without_percent(value))


def boolean(value: object) -> bool:
    """Parse true or false, yes or no, on or off, 1 or 0."""
    if isinstance(value, int) and value in (0, 1):
        return bool(value)
    if isinstance(value, str) and words_of(value) in _BOOLEANS:
        return _BOOLEANS[words_of(value)]
    raise InvalidValue(f"{brief(value)} is neither true nor false")


def text(value: object) -> str:
    """Parse printable text, without the spaces around it."""
    not_text = InvalidValue(f"{brief(value)} is not plain text in quotes")
    if not isinstance(value, str):
        raise not_text
    stripped = value.translate(_NO_BREAK_SPACES).strip()
    if re.search("[\udc80-\udcff]", stripped):
        raise InvalidValue("is in an unknown code page; save the file as UTF-8")
    if not is_printable(stripped):
        raise not_text
    return stripped


def one_of(*choices: T) -> Parser[T]:
    """Make a parser for one of these words, in any case, or one of these numbers."""

    def parse(value: object) -> T:
        word = words_of(value) if isinstance(value, str) else None
        numeral = _numeral(_without_percent(value))
        for choice in choices:
            given = word if isinstance(choice, str) else numeral
            if choice == given:
                return choice
        words = [choice for choice in choices if isinstance(choice, str)]
        if word and len(words) == len(choices):
            raise InvalidValue(f"{brief(value)} is not known; {suggestion(word, words)}")
        raise InvalidValue(f"{brief(value)} is not one of {', '.join(map(shown, choices))}")

    return parse


def list_of(item: Parser[T], shortest: int, longest: int) -> Parser[tuple[T, ...]]:
    """Make a parser for a list whose length is in this range."""

    def parse(value: object) -> tuple[T, ...]:
        if not isinstance(value, list) or not shortest <= len(value) <= longest:
            size = shortest if shortest == longest else f"{shortest} to {longest}"
            raise InvalidValue(f"{brief(value)} is not a list of {size} values in [ ]")
        return tuple(map(item, value))

    return parse


def members(last: int) -> Parser[tuple[int, ...]]:
    """Make a parser for some of the lamps or channels 1 to `last`."""
    numbers = list_of(integer(1, last), 1, last)
    return lambda value: tuple(sorted(set(numbers(value))))


def field(key: str, value: object, parsers: Mapping[str, Parser[Any]]) -> Any:
    """Parse one key of a table, and put the key's name in any error."""
    if key not in parsers:
        raise InvalidValue(f"unknown setting {brief(key)}; {suggestion(key, parsers)}")
    try:
        return parsers[key](value)
    except InvalidValue as error:
        raise InvalidValue(f"{key}: {error}") from None
