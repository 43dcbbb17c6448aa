"""A schedule's points, and how its table in the configuration is parsed."""

import re
from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import NamedTuple

from bridge.common import values
from bridge.common.errors import InvalidValue

MOST_POINTS = 64

_DAY_NAMES = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_NAMED_DAYS = {"weekday": range(5), "weekend": range(5, 7)}
_EVERY_DAY = frozenset(range(7))
_LONGEST_KEY = 200
_LONGEST_OFFSET_S = 12 * 3600
_DAYS_AND_TIME = re.compile(r"(.*?) ?((?:sun ?rise|sun ?set|noon|midnight|[0-9]).*)")
_SUN_TIME = re.compile(r"sun ?(rise|set)(?: ?([-+]) ?(.+))?")
_CLOCK_TIME = re.compile(r"([0-9]{1,2})(?:[:.h]([0-9]{2})(?:[:.]([0-9]{2}))?)? ?(?:([ap])\.?m\.?)?")
_NAMED_TIMES = {"noon": "12:00", "midnight": "00:00"}
_EXAMPLES = 'write it as "07:00", "9:30 pm", "sunset - 30 min" or "Mon-Fri 23:00"'


class Anchor(StrEnum):
    """What a point's time counts from."""

    MIDNIGHT = "midnight"
    SUNRISE = "sunrise"
    SUNSET = "sunset"


class Switch(StrEnum):
    """What a point does, unless it sets a level."""

    ON = "on"
    OFF = "off"


class When(NamedTuple):
    """A point's time. As text, it is a key that parses to the same."""

    days: frozenset[int]  # Monday is 0
    anchor: Anchor
    offset_s: int

    def __str__(self) -> str:
        return f"{_days_text(self.days)} {self._time_text()}".strip()

    def _time_text(self) -> str:
        minutes, seconds = divmod(abs(self.offset_s), 60)
        if self.anchor is Anchor.MIDNIGHT:
            clock = f"{minutes // 60:02}:{minutes % 60:02}"
            return f"{clock}:{seconds:02}" if seconds else clock
        if not self.offset_s:
            return str(self.anchor)
        sign = "-" if self.offset_s < 0 else "+"
        amount = f"{abs(self.offset_s)} s" if seconds else f"{minutes} min"
        return f"{self.anchor} {sign} {amount}"


class Point(NamedTuple):
    """One line of a schedule."""

    when: When
    action: float | Switch  # a number is a percentage

    @property
    def percent(self) -> float | None:
        return None if isinstance(self.action, Switch) else self.action

    @property
    def names_the_sun(self) -> bool:
        return self.when.anchor is not Anchor.MIDNIGHT

    @property
    def switches_off(self) -> bool:
        return self.action is Switch.OFF

    @property
    def ends_an_off(self) -> bool:
        """Whether this point lights a screen that the schedule has switched off.

        A level at sunset does not, since in summer it may come after the evening's off.
        """
        if self.percent is None:
            return self.action is Switch.ON
        return self.when.anchor is not Anchor.SUNSET

    @property
    def outcome(self) -> str:
        """The point's action, in a word."""
        return str(self.action) if self.percent is None else f"{self.percent:g}%"


class Schedule(tuple[Point, ...]):
    """The points, in the file's order. As text, it is an inline TOML table."""

    def __str__(self) -> str:
        pairs = [f'"{point.when}" = {values.shown(point.action)}' for point in self]
        return f"{{ {', '.join(pairs)} }}"


def _days_text(days: frozenset[int]) -> str:
    if days == _EVERY_DAY:
        return ""
    names = [_DAY_NAMES[day][:3].title() for day in sorted(days)]
    is_a_run = max(days) - min(days) == len(days) - 1
    return f"{names[0]}-{names[-1]}" if is_a_run and len(days) > 2 else ",".join(names)


def _day(word: str) -> int:
    for number, name in enumerate(_DAY_NAMES):
        if len(word) >= 2 and name.startswith(word):
            return number
    raise InvalidValue(f"{values.brief(word)} is no day; {_EXAMPLES}")


def _days(text: str) -> frozenset[int]:
    days: set[int] = set()
    for part in re.sub(r" ?(\.\.|-) ?", "-", text).replace(",", " ").split():
        if part.removesuffix("s") in _NAMED_DAYS:
            days.update(_NAMED_DAYS[part.removesuffix("s")])
            continue
        first_word, is_range, last_word = part.partition("-")
        first = _day(first_word)
        last = _day(last_word) if is_range else first
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return frozenset(days) or _EVERY_DAY


def _time_of_day_s(text: str) -> int:
    found = _CLOCK_TIME.fullmatch(_NAMED_TIMES.get(text, text))
    if not found:
        raise InvalidValue(f"is no time; {_EXAMPLES}")
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    half_day = found[4]
    if hour not in (range(1, 13) if half_day else range(24)) or max(minute, second) > 59:
        raise InvalidValue("is no time of day; those run from 00:00 to 23:59")
    if half_day:
        hour = hour % 12 + (12 if half_day == "p" else 0)
    return hour * 3600 + minute * 60 + second


def _offset_s(sign: str, amount: str) -> int:
    seconds = values.seconds_in(amount)
    if seconds is None or seconds > _LONGEST_OFFSET_S:
        raise InvalidValue('its offset needs a unit, as in "sunset - 30 min", and is 12 h at most')
    return -round(seconds) if sign == "-" else round(seconds)


def parse_when(key: str) -> When:
    """Parse a point's key, or raise InvalidValue."""
    words = re.sub("[\u2010-\u2015\u2212]", "-", " ".join(values.words_of(key).split()))
    found = _DAYS_AND_TIME.fullmatch(words) if len(words) <= _LONGEST_KEY else None
    if not found:
        raise InvalidValue(f"is no time; {_EXAMPLES}")
    days = _days(found[1])
    sun = _SUN_TIME.fullmatch(found[2])
    if not sun:
        return When(days, Anchor.MIDNIGHT, _time_of_day_s(found[2]))
    return When(days, Anchor(f"sun{sun[1]}"), _offset_s(sun[2], sun[3]) if sun[2] else 0)


def _action(value: object) -> float | Switch:
    try:
        return values.percent()(value)
    except InvalidValue:
        pass
    try:
        return Switch.ON if values.boolean(value) else Switch.OFF
    except InvalidValue:
        raise InvalidValue(f'{values.brief(value)} is not a percentage, "on" or "off"') from None


def _lines(
    table: Mapping[str, object], within: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], object]]:
    """Yield each point's path and value. TOML takes a bare 07.00 for a key 00 in a table 07."""
    for key, value in table.items():
        if isinstance(value, dict) and value and key.isdecimal() and len(within) < 2:
            yield from _lines(value, (*within, key))
        else:
            yield (*within, key), value


def lines_of(table: Mapping[str, object]) -> list[tuple[str, object]]:
    """Return each point's key and value, as a schedule's table has them."""
    return [(".".join(path), value) for path, value in _lines(table)]


def _meaning(key: str) -> When | str:
    """Return a key's time, or if it has a mistake, the key itself."""
    try:
        return parse_when(key)
    except InvalidValue:
        return key


def paths_of(key: str, table: Mapping[str, object]) -> list[tuple[str, ...]]:
    """Return where a schedule's table has this point, however it is spelt there."""
    return [path for path, _ in _lines(table) if _meaning(".".join(path)) == _meaning(key)]


def _coincide(first: When, second: When) -> bool:
    same_time = (first.anchor, first.offset_s) == (second.anchor, second.offset_s)
    return same_time and not first.days.isdisjoint(second.days)


def parse(table: object) -> Schedule:
    """Parse a schedule's table. Raises InvalidValue, naming the key, for the first mistake."""
    if isinstance(table, Schedule):
        return table
    if not isinstance(table, dict):
        raise InvalidValue(
            "must be a table: write [schedule] or [backlight.NAME.schedule] above its points"
        )
    points: dict[str, Point] = {}
    for path, value in _lines(table):
        key = ".".join(path)
        if len(points) == MOST_POINTS:
            raise InvalidValue(f"has more than the {MOST_POINTS} points allowed")
        try:
            point = Point(parse_when(key), _action(value))
        except InvalidValue as error:
            raise InvalidValue(f"{values.brief(key)}: {error}") from None
        for other_key, other in points.items():
            if _coincide(point.when, other.when):
                same = f"is the same time as {values.brief(other_key)}; remove one of the two"
                raise InvalidValue(f"{values.brief(key)}: {same}")
        points[key] = point
    offs = [key for key, point in points.items() if point.switches_off]
    if offs and not any(point.ends_an_off for point in points.values()):
        cure = 'add an "on", or a level that is not at sunset'
        raise InvalidValue(f"{values.brief(offs[0])}: nothing would end this off; {cure}")
    return Schedule(points.values())
