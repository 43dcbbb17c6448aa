"""Decides whose code a monitor holds, and what to do about it. docs/chips/monitor.md has the table.

A monitor's level is changed by us, by its buttons, by other programs and computers, and by the
monitor itself when it wakes. A reading does not say by whom. `judge` works that out from what we
know of earlier codes, and from the occasion of the reading. It has no side effects.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

# Some monitors keep only every second or fifth code. The share is of the highest code.
_ROUNDING_SHARE = 0.05


class Occasion(Enum):
    """Why the monitor was read."""

    RETURN = auto()  # a start, a plug, a wake, or its first answer after a failure
    RELOAD = auto()
    CHECK = auto()  # just after a burst of our writes
    IN_USE = auto()  # before a request that follows a silence


class Request(Enum):
    """Whether something that was asked for has still to be written."""

    NONE = auto()
    WAITING = auto()
    WAITING_WHILE_OFF = auto()  # only a new level, for a light that we have switched off
    REFUSED = auto()  # the monitor did not answer when its turn came


class Verdict(Enum):
    """What a reading means."""

    OURS = auto()
    NOT_KEPT = auto()  # it has not kept what we just wrote
    REQUEST_WINS = auto()
    SWITCHED_ON = auto()  # by its buttons; the level that is waiting then applies
    USERS = auto()  # the code becomes the level
    USERS_AT_RETURN = auto()  # the same, but the ambient curve learns nothing
    FIRST_LEVEL = auto()  # no level was known, so the code becomes it
    OUR_OFF = auto()  # no level was known, and the 0 is taken for our own off
    POWER_UP = auto()  # for these four, our level goes back
    ABOVE_LIMIT = auto()
    REAPPLY = auto()
    FOLLOWER = auto()


class Knowledge(NamedTuple):
    """What we know of a monitor's codes. It is saved with the level."""

    code: int | None = None  # the last that we wrote or read
    # The code of ours that `code` stands for, as 34 for a 33 that was rounded. None: write anyway.
    stands_for: int | None = None
    sent: int | None = None  # our last Set, until a reading shows what became of it
    before_sent: int | None = None  # what it held before that
    returned_at: int | None = None  # the last code that was not ours at a return
    set_since: bool = False  # we have set another code since then
    forgetful: bool = False  # `returned_at` is its power-up value
    found_at_zero: bool = False  # its first reading was 0, and it has stayed there

    @classmethod
    def from_memory(cls, memory: Mapping[str, int]) -> "Knowledge":
        """Read it from a state record. One of 0.3.0 has only `code`."""
        known = cls()
        for field, default in cls._field_defaults.items():
            if field in memory:
                value = bool(memory[field]) if default is False else memory[field]
                known = known._replace(**{field: value})  # type: ignore[arg-type]
        return known

    def as_memory(self) -> dict[str, int]:
        """Return it in the form of a state record's `memory`."""
        fields = self._asdict().items()
        return {
            key: int(value) for key, value in fields if value is not None and value is not False
        }

    def sending(self, code: int) -> "Knowledge":
        """Return what is known once a Set has begun, which may or may not arrive."""
        before = self.before_sent if code == self.code else self.code
        return self._replace(sent=code, before_sent=before)

    def written(self, code: int) -> "Knowledge":
        """Return what is known once a Set has been acknowledged."""
        set_since = self.set_since or self.returned_at not in (None, code)
        return self._replace(code=code, stands_for=code, set_since=set_since, found_at_zero=False)


class Situation(NamedTuple):
    """Everything else that `judge` goes by."""

    occasion: Occasion
    request: Request = Request.NONE
    maximum: int = 100  # the monitor's highest code
    limit: int = 100  # the highest within `max_output`
    level_known: bool = True
    reapply: bool | None = None  # the key, where it is given
    follower: bool = False
    zero_is_ours: bool = False  # its settings make a 0 our own off, rather than anyone's choice


class Judgement(NamedTuple):
    """The verdict on a reading, and what is known after it."""

    verdict: Verdict
    knowledge: Knowledge


def judge(code: int, known: Knowledge, situation: Situation) -> Judgement:
    """Judge a reading that counts: one that is in range and, if it is news, was read twice."""
    at_return = situation.occasion is Occasion.RETURN
    rounded = code != known.code and _is_near(code, known.sent, situation.maximum)
    set_was_lost = known.sent is not None and code == known.before_sent
    as_expected = code == known.code or rounded
    ours = as_expected or set_was_lost

    after = known._replace(code=code, sent=None, before_sent=None)
    if rounded:
        after = after._replace(stands_for=known.sent)
    elif not as_expected:
        after = after._replace(stands_for=code, found_at_zero=False)
    if at_return and not ours and situation.reapply is not False:
        after = _after_foreign_return(code, after)

    if not situation.level_known:
        if code == 0 and situation.zero_is_ours:
            return Judgement(Verdict.OUR_OFF, after._replace(stands_for=0))
        return Judgement(Verdict.FIRST_LEVEL, after._replace(found_at_zero=code == 0))
    if situation.occasion is Occasion.CHECK:
        return Judgement(Verdict.OURS if as_expected else Verdict.NOT_KEPT, after)
    if _exceeds_limit(code, after, situation, ours):
        return Judgement(Verdict.ABOVE_LIMIT, after._replace(stands_for=code))
    if at_return and situation.reapply:
        return Judgement(Verdict.REAPPLY, after._replace(stands_for=None))
    if ours:
        return Judgement(Verdict.OURS, after)
    return Judgement(_verdict_on_foreign_code(after, situation), after)


def _exceeds_limit(code: int, known: Knowledge, situation: Situation, ours: bool) -> bool:
    """Whether a code must be brought down. In use, the buttons may go above `max_output`."""
    if situation.occasion not in (Occasion.RETURN, Occasion.RELOAD) or code <= situation.limit:
        return False
    within_limit = known.stands_for is not None and known.stands_for <= situation.limit
    rounded_up = ours and within_limit and code - situation.limit <= 1
    return not rounded_up


def _is_near(code: int, sent: int | None, maximum: int) -> bool:
    if sent is None:
        return False
    return abs(code - sent) <= 1 or abs(code - sent) < _ROUNDING_SHARE * maximum


def _after_foreign_return(code: int, known: Knowledge) -> Knowledge:
    """Learn a power-up value at the second return with one code, and forget it at another."""
    if code != known.returned_at:
        return known._replace(returned_at=code, set_since=False, forgetful=False)
    return known._replace(forgetful=known.forgetful or known.set_since)


def _verdict_on_foreign_code(known: Knowledge, situation: Situation) -> Verdict:
    at_return = situation.occasion is Occasion.RETURN
    if situation.follower:
        return Verdict.FOLLOWER
    if at_return and known.forgetful and situation.reapply is not False:
        return Verdict.POWER_UP
    if situation.request is Request.WAITING:
        return Verdict.REQUEST_WINS
    if situation.request is Request.WAITING_WHILE_OFF:
        return Verdict.SWITCHED_ON
    return Verdict.USERS_AT_RETURN if at_return else Verdict.USERS
