"""Guarantee 2: our own dim or off never becomes the level.

A dark reading may be the user's choice, or a dim of ours that the monitor has kept, stored or not
left yet. Being wrong towards the light costs one key press, and being wrong towards the dark costs
the screen. So a dim stays in `Knowledge` from its first write until a reading shows its end, and
until then hardly any reading is the user's. Its codes are remembered up to the next return, since
a monitor may wake with what it had stored.
"""

from bridge.features.monitors.link.guarantees import landing
from bridge.features.monitors.link.knowledge import Dim, Knowledge

SECOND_LOOK_S = 3.0  # for so long a darker code at a return must hold
_CLEAR_SHARE = 0.1  # of the highest code; a smaller rise may be drift
_MOST_DIM_CODES = 24  # enough for every frame of a fade


def is_ended_by(code: int, dim: Dim | None, lowered: bool, maximum: int) -> bool:
    """Whether writing this code ends a dim. It is `lowered` if it is a lighter dim's."""
    if not dim:
        return False
    return not lowered or code > dim.code + _CLEAR_SHARE * maximum


def is_a_dip(code: int, goal: int, known: Knowledge) -> bool:
    """Whether a fade's frame is darker than both the present code and the goal, like a dim.

    That happens when a dim fades out before it has been written.
    """
    if known.dim or known.code is None:
        return False
    return code < min(known.code, goal)


def before_write(code: int, known: Knowledge, lowered: bool, maximum: int) -> Knowledge:
    """Note a write that is about to be made, if a dim or an off has `lowered` its code."""
    if not lowered:
        return known
    known = _with_dim_code(code, known)
    if is_ended_by(code, known.dim, lowered, maximum):
        return known
    return _begun(code, known, rest=None)


def found_holding(code: int, known: Knowledge) -> Knowledge:
    """Note that the monitor has come back with a dim or an off of ours."""
    return _begun(code, _with_dim_code(code, known), rest=code)


def is_clearly_above(code: int, dim: Dim, maximum: int) -> bool:
    """Whether a code is too far above a dim for that to explain it."""
    return dim.rest is not None and code > dim.rest + _CLEAR_SHARE * maximum


def is_still_dark(code: int, known: Knowledge, maximum: int) -> bool:
    """Whether a monitor that has been written to end a dim still shows that dim."""
    dim = known.dim
    wanted = known.tried
    if not dim or wanted is None or not dim.relit:
        return bool(dim)
    if known.unkept and code == dim.rest == dim.lit_code:  # its reading says nothing either way
        return True
    as_before_the_dim = code == dim.lit_code and wanted == dim.lit_for
    if code >= wanted or as_before_the_dim:
        return False
    an_earlier_dim = code in known.dim_codes and not landing.is_rounding(code, wanted, maximum)
    if code == dim.code or an_earlier_dim:
        return True
    if _is_far_short(code, wanted, maximum):
        return True
    if is_clearly_above(code, dim, maximum):
        return False
    if code in (known.origin, dim.rest):  # it has not moved
        return True
    may_have_drifted = dim.rest is not None and code > dim.rest
    if may_have_drifted or code < dim.code:
        return not landing.is_rounding(code, wanted, maximum)
    return not landing.has_taken(code, known, maximum)


def at_rest(code: int, known: Knowledge) -> Knowledge:
    """Note where a dim has left the monitor."""
    assert known.dim
    return _with_dim_code(code, known)._replace(dim=known.dim._replace(rest=code))


def ended(code: int, known: Knowledge, lowered: bool) -> Knowledge:
    """Update what is known once a reading shows a dim's end.

    With `lowered`, a lighter dim remains.
    """
    if lowered and known.tried is not None:
        return _begun(known.tried, _with_dim_code(code, known), rest=code)
    return known._replace(dim=None)


def _is_far_short(code: int, wanted: int, maximum: int) -> bool:
    """Whether a code is too dark to pass for the monitor's own limit, however it got there.

    A rise alone proves little, since a monitor that is waking may have read lower than it was.
    """
    return code <= wanted / 2 and not landing.is_rounding(code, wanted, maximum)


def _begun(code: int, known: Knowledge, rest: int | None) -> Knowledge:
    earlier = known.dim or Dim(code, lit_code=known.code, lit_for=known.stands_for)
    return known._replace(dim=earlier._replace(code=code, rest=rest, relit=False))


def _with_dim_code(code: int, known: Knowledge) -> Knowledge:
    others = [other for other in known.dim_codes if other != code]
    return known._replace(dim_codes=(*others, code)[-_MOST_DIM_CODES:])
