"""Guarantee 4: a monitor that works is not called failed.

A monitor need not read back what it was sent. It may round the value, stop at a limit of its own,
glide there, begin late, or be too busy to answer. So a burst of writes is followed by readings
until the monitor is at rest, and only the last of them is judged. Whatever has gone the right way
has taken the value.
"""

from bridge.features.monitors.link.knowledge import Knowledge

WATCH_S = 15.0
_ROUNDING_SHARE = 0.1  # of the highest code, since some keep only every tenth


def is_rounding(code: int, sent: int, maximum: int) -> bool:
    """Whether a code is so near the one that was sent that it may be that, rounded."""
    lit = max(sent, 1)  # many show an off as their dimmest lit setting
    return abs(code - sent) <= 1 or abs(code - lit) < _ROUNDING_SHARE * maximum


def has_arrived(code: int, known: Knowledge, maximum: int) -> bool:
    """Whether the monitor is as near to our last Set as it is known to come."""
    sent = known.sent
    if sent is None:
        return False
    at_its_floor = code == known.floor and sent < code
    at_its_top = code == known.top and sent > code
    return at_its_floor or at_its_top or is_rounding(code, sent, maximum)


def is_on_the_way(code: int, known: Knowledge) -> bool:
    """Whether the monitor has moved towards our last Set, and is short of it."""
    if known.sent is None or known.origin is None:
        return False
    lower, higher = sorted((known.origin, known.sent))
    return lower < code < higher


def has_taken(code: int, known: Knowledge, maximum: int) -> bool:
    """Whether a monitor that rests at this code has taken our last Set."""
    return has_arrived(code, known, maximum) or is_on_the_way(code, known)


def after_landing(code: int, known: Knowledge, maximum: int) -> Knowledge:
    """Return what is known once the monitor has taken our last Set, and rests at this code."""
    sent = known.sent
    assert sent is not None
    moved = code != known.origin
    after = known.with_nothing_pending()._replace(code=code, stands_for=sent, tries=0)
    if moved or code == sent:
        after = after._replace(unkept=False, reached=moved or known.reached)
    if not after.reached:  # one that ignores us would seem to have a limit wherever it is
        return after
    if code > sent:
        return after._replace(floor=code)
    # A false top would pass a lost Set for a limit, which must not happen at the dark end.
    if sent > code > maximum / 2:
        return after._replace(top=code)
    return after


def patience_s(tries: int, is_last: bool) -> float:
    """Return how long to watch a monitor that has not moved, after so many writes of one code.

    A lost message is repeated at once. A slow monitor gets all the time before it counts as failed.
    """
    if is_last:
        return WATCH_S
    return 0 if tries == 1 else WATCH_S / 2


class Watch:
    """Follows the readings after one write, and tells when they may stop."""

    def __init__(self, began: float, origin: int | None, patience_s: float) -> None:
        self.moving = False  # the last two readings differed
        self.last_code = origin
        self._began = began
        self._patience_s = patience_s

    def has_run_out(self, now: float) -> bool:
        """Whether the monitor has had all the time that it gets."""
        return now - self._began >= WATCH_S

    def ends_with(self, code: int | None, known: Knowledge, maximum: int, now: float) -> bool:
        """Take a reading, or None if it changed while it was read. Returns whether it is final."""
        arrived = code is not None and code == known.sent
        self.moving = not arrived and (code is None or code != self.last_code)
        self.last_code = code
        if arrived or self.has_run_out(now):
            return True
        if code is None or self.moving:
            return False
        return has_taken(code, known, maximum) or now - self._began >= self._patience_s
