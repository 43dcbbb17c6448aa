"""Decides whose code a monitor holds, and what to do about it. docs/rare-cases.md has the table.

A monitor's level is changed by us, by its buttons, by other programs and computers, and by the
monitor itself when it wakes. A reading does not say by whom. `judge` works that out from what we
know of earlier codes, and from the occasion of the reading. It has no side effects.

It goes in three steps: do our own writes explain the code; does a dim of ours explain it, which
outranks the rest; and otherwise, is it the user's or does our level go back.
"""

from enum import Enum, auto
from typing import NamedTuple

from bridge.features.monitors.link.guarantees import landing, own_dims
from bridge.features.monitors.link.knowledge import Knowledge


class Occasion(Enum):
    """Why the monitor was read."""

    RETURN = auto()  # a start, a plug, a wake, or its first answer after a failure
    RELOAD = auto()
    CHECK = auto()  # it has come to rest after a burst of our writes
    IN_USE = auto()  # before a request that follows a silence


class Pending(Enum):
    """The state of a request that has still to be written to the monitor."""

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
    OUR_OFF = auto()  # it shows an earlier dim or off of ours
    POWER_UP = auto()  # for these five, our level goes back
    ABOVE_LIMIT = auto()
    REAPPLY = auto()
    FOLLOWER = auto()
    DIM_GOES_ON = auto()
    LOOK_AGAIN = auto()  # it is darker than we left it, and may still be waking
    LEFT_HDR = auto()  # our level goes back


class Situation(NamedTuple):
    """The circumstances of a reading, which `judge` needs beside the code and what is known."""

    occasion: Occasion
    request: Pending = Pending.NONE
    maximum: int = 100  # the monitor's highest code
    limit: int = 100  # the highest within `max_output`
    level_known: bool = True
    reapply: bool | None = None  # the key, where it is given
    follower: bool = False
    zero_is_ours: bool = False  # its settings make a 0 our own off, rather than anyone's choice
    has_held: bool = True  # an earlier look found the same code
    wanted: int = 0  # the code of the level, if that is known
    lowered: bool = False  # a dim or an off is asked for
    fading: bool = False  # more frames are to come
    moving: bool = False  # a check has run out of time before the monitor came to rest
    deliberate: bool = False  # a step or `refresh` has asked what the monitor shows
    last_try: bool = False  # a check that fails now is final
    only_restarted: bool = False  # it is read as at a return, but only the service was away


class Judgement(NamedTuple):
    """The verdict on a reading, and what is known after it."""

    verdict: Verdict
    knowledge: Knowledge


class _Source(Enum):
    """How far our own writes explain a code."""

    EXPECTED = auto()  # it holds what it held, or has taken our last Set
    SET_LOST = auto()  # our last Set has not arrived, or was cut short
    FOREIGN = auto()


def judge(code: int, known: Knowledge, situation: Situation) -> Judgement:
    """Decide what a code that was read means, and update what is known of the monitor.

    The reading must be in range and, if it is a new code, have been read twice.
    """
    if situation.occasion is Occasion.IN_USE and known.maximum not in (None, situation.maximum):
        situation = situation._replace(occasion=Occasion.RELOAD)  # its limit has moved
    known = known.on_scale(situation.maximum)
    if known.was_in_hdr and situation.level_known:
        after = known.with_nothing_pending()._replace(code=code, tries=0, was_in_hdr=False)
        return Judgement(Verdict.LEFT_HDR, after._replace(stands_for=None))
    known = known._replace(was_in_hdr=False)
    source = _source(code, known, situation)
    if _is_our_dim_again(code, known, situation, source):
        after = _after_reading(code, own_dims.found_holding(code, known), situation, source)
        return Judgement(Verdict.OUR_OFF, after._replace(stands_for=code))
    after = _after_reading(code, known, situation, source)
    if known.dim and not _ends_dim_by_hand(code, known, situation, source):
        return _judge_beneath_dim(code, known, after, situation, source)
    if situation.occasion is Occasion.RETURN and not situation.only_restarted:
        after = after._replace(dim_codes=())
    judgement = _judge_by_the_table(code, known, after, situation, source)
    if judgement.verdict in (Verdict.USERS, Verdict.SWITCHED_ON):
        return judgement._replace(knowledge=judgement.knowledge._replace(dim=None))
    return judgement


# Our own writes


def _source(code: int, known: Knowledge, situation: Situation) -> _Source:
    if known.sent is None:
        late = known.tries > 0 and code == known.tried
        as_before = code in (known.code, known.stands_for)
        return _Source.EXPECTED if as_before or late else _Source.FOREIGN
    if landing.has_arrived(code, known, situation.maximum):
        return _Source.EXPECTED
    if landing.is_on_the_way(code, known):  # at a return, nothing shows that it stopped by itself
        return _Source.SET_LOST if situation.occasion is Occasion.RETURN else _Source.EXPECTED
    return _Source.SET_LOST if code in (known.before_sent, known.origin) else _Source.FOREIGN


def _after_reading(code: int, known: Knowledge, situation: Situation, source: _Source) -> Knowledge:
    if source is _Source.EXPECTED:
        return _after_expected(code, known, situation)
    after = known._replace(code=code, stands_for=code, found_at_zero=False)
    if code != known.origin:
        after = after.with_nothing_pending()._replace(reached=False)
    if situation.occasion is Occasion.CHECK:
        if not situation.last_try:
            return after
        # A dim's end may still come late, and must not pass for the user's buttons.
        return (after if known.dim else after.with_nothing_pending())._replace(unkept=True)
    if source is _Source.FOREIGN:
        return after._replace(tried=None, tries=0, unkept=False)
    return after


def _after_expected(code: int, known: Knowledge, situation: Situation) -> Knowledge:
    if situation.moving:
        return known._replace(code=code, tries=0, unkept=False)
    if known.sent is not None:
        return landing.after_landing(code, known, situation.maximum)
    if known.tries and code == known.tried:
        return known._replace(code=code, stands_for=code, tries=0, unkept=False)
    return known._replace(code=code)


# Our own dims


def _is_our_dim_again(code: int, known: Knowledge, situation: Situation, source: _Source) -> bool:
    """Whether the monitor shows a dim of ours that had ended, or that we could not save."""
    if situation.occasion is Occasion.CHECK or known.dim:
        return False
    by_our_set = source is _Source.EXPECTED and known.reached
    if code == 0 and situation.zero_is_ours and not by_our_set:
        return True
    if situation.occasion is not Occasion.RETURN:
        return False
    stored = code in known.dim_codes and situation.reapply is not False
    return stored and source is not _Source.EXPECTED and _is_darker(code, known, situation)


def _ends_dim_by_hand(code: int, known: Knowledge, situation: Situation, source: _Source) -> bool:
    """Whether the user has lit a dimmed monitor with its buttons.

    A code below the level may only have drifted there, so it needs a step or `refresh`.
    """
    assert known.dim
    in_use = situation.occasion in (Occasion.IN_USE, Occasion.RELOAD)
    clearly_above = own_dims.is_clearly_above(code, known.dim, situation.maximum)
    may_be_drift = code < situation.wanted or bool(situation.reapply)
    counts = situation.deliberate or not may_be_drift
    return in_use and source is _Source.FOREIGN and clearly_above and counts


def _judge_beneath_dim(
    code: int, known: Knowledge, after: Knowledge, situation: Situation, source: _Source
) -> Judgement:
    """Judge a reading while a dim of ours is in force.

    No reading is the user's here. It may show where the dim rests, or that it has ended.
    """
    dim = known.dim
    assert dim
    at_check = situation.occasion is Occasion.CHECK
    if own_dims.is_still_dark(code, known, situation.maximum):
        if at_check and (dim.rest is None or not dim.relit):
            after = own_dims.at_rest(code, after)
        elif dim.rest is None:  # a monitor that is waking may read lower than it is
            after = own_dims.at_rest(max(code, dim.code), after)
    elif not situation.fading:
        after = own_dims.ended(code, after, situation.lowered)

    if not situation.level_known:
        return Judgement(Verdict.OUR_OFF, after._replace(stands_for=code))
    if at_check or source is not _Source.FOREIGN:
        return _judge_by_the_table(code, known, after, situation, source)
    if situation.occasion is not Occasion.RETURN:  # it has drifted
        return Judgement(Verdict.OURS, after._replace(stands_for=known.stands_for))
    if own_dims.is_clearly_above(code, dim, situation.maximum) and situation.reapply is not False:
        after = _after_foreign_return(code, after)
    return Judgement(Verdict.DIM_GOES_ON, after)


def _is_darker(code: int, known: Knowledge, situation: Situation) -> bool:
    if not situation.level_known:
        return code == 0 or code in known.dim_codes
    return code < (situation.wanted if known.code is None else known.code)


# Everything else


def _judge_by_the_table(
    code: int, known: Knowledge, after: Knowledge, situation: Situation, source: _Source
) -> Judgement:
    at_return = situation.occasion is Occasion.RETURN
    if at_return and source is _Source.FOREIGN:
        doubtful = _is_darker(code, known, situation) and not situation.has_held
        if doubtful and not _level_goes_back_anyway(code, known, situation):
            return Judgement(Verdict.LOOK_AGAIN, known)
        if situation.reapply is not False and not doubtful:
            after = _after_foreign_return(code, after)

    if not situation.level_known:
        return Judgement(Verdict.FIRST_LEVEL, after._replace(found_at_zero=code == 0))
    if situation.occasion is Occasion.CHECK:
        kept = source is _Source.EXPECTED
        return Judgement(Verdict.OURS if kept else Verdict.NOT_KEPT, after)
    if _exceeds_limit(code, known, situation, source):
        return Judgement(Verdict.ABOVE_LIMIT, after._replace(stands_for=code))
    changed_unasked = source is _Source.FOREIGN and not situation.deliberate
    if situation.reapply and (at_return or changed_unasked):
        return Judgement(Verdict.REAPPLY, after._replace(stands_for=None))
    if source is _Source.FOREIGN:
        return Judgement(_verdict_on_foreign_code(code, after, situation), after)
    if known.tries and _is_power_up(code, after, situation):  # it lost our level last time
        return Judgement(Verdict.POWER_UP, after)
    return Judgement(Verdict.OURS, after)


def _level_goes_back_anyway(code: int, known: Knowledge, situation: Situation) -> bool:
    if not situation.level_known:
        return False
    overruled = situation.follower or situation.request is Pending.WAITING
    return bool(situation.reapply) or overruled or _is_power_up(code, known, situation)


def _is_power_up(code: int, known: Knowledge, situation: Situation) -> bool:
    if situation.occasion is not Occasion.RETURN or situation.reapply is False:
        return False
    return known.forgetful and code == known.returned_at


def _exceeds_limit(code: int, known: Knowledge, situation: Situation, source: _Source) -> bool:
    """Whether a code must be brought down. In use, the buttons may go above `max_output`."""
    if situation.occasion not in (Occasion.RETURN, Occasion.RELOAD) or code <= situation.limit:
        return False
    within_limit = known.stands_for is not None and known.stands_for <= situation.limit
    if source is not _Source.EXPECTED or not within_limit:
        return True
    goes_no_lower = code == known.floor or code - situation.limit <= 1
    return not goes_no_lower


def _after_foreign_return(code: int, known: Knowledge) -> Knowledge:
    """Learn a power-up value at the second return with one code, and forget it at another."""
    if code != known.returned_at:
        return known._replace(returned_at=code, set_since=False, forgetful=False)
    return known._replace(forgetful=known.forgetful or known.set_since)


def _verdict_on_foreign_code(code: int, known: Knowledge, situation: Situation) -> Verdict:
    if situation.follower:
        return Verdict.FOLLOWER
    if _is_power_up(code, known, situation):
        return Verdict.POWER_UP
    if situation.request is Pending.WAITING:
        return Verdict.REQUEST_WINS
    if situation.request is Pending.WAITING_WHILE_OFF:
        return Verdict.SWITCHED_ON
    return Verdict.USERS_AT_RETURN if situation.occasion is Occasion.RETURN else Verdict.USERS
