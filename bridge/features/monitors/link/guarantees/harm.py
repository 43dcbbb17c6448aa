"""Guarantee 3: what one unit is sent is bounded, over replugs and restarts.

Three things could go on without end. A monitor that restarts at a message comes back, is sent the
message again, and restarts: `Drops` ends that. A slow fade passes every code: `fade_gap_s` thins it
out. Automatic brightness follows every cloud: the backlight's `RateLimiter` holds it to a
budget. Nothing here delays a key, or the end of a dim.
"""

from collections.abc import Mapping
from typing import NamedTuple

from bridge.chips.driver import THIS_BOOT
from bridge.common.errors import ChipError

SUSPECT_S = 5.0  # a monitor that leaves its connector so soon after a message may have restarted
_MOST_DROPS = 3
_DROPS_WITHIN_S = 300
_MOST_FADE_FRAMES = 18  # and the last may be written twice more
_MOST_DOUBLINGS = 20
_SET_DROP = f"{THIS_BOOT}drop."
_GET_DROP = f"{THIS_BOOT}drop_at_get."


class Quarantined(ChipError):
    """The monitor seems to restart at our messages, so it gets no more than it must."""

    def __init__(self) -> None:
        super().__init__(
            "the monitor left its connector three times just after a message, so it is sent "
            "no dim, no off and nothing unasked; set a level to try it again, or switch DDC/CI "
            "off in its menu"
        )


class Drops(NamedTuple):
    """The times at which a monitor has left its connector just after our message.

    Healthy monitors leave too, around blanking. So a message that it survives clears the drops
    that such a message might have caused.
    """

    after_sets: tuple[int, ...] = ()  # the recent ones, in seconds since the boot
    after_gets: tuple[int, ...] = ()
    fatal_writes: int = 0  # since the last that it survived; it may be away for minutes each time
    quarantined: bool = False

    @classmethod
    def from_memory(cls, memory: Mapping[str, int]) -> "Drops":
        """Parse the drops from the state file's numbers."""
        after_sets = tuple(when for key, when in memory.items() if key.startswith(_SET_DROP))
        after_gets = tuple(when for key, when in memory.items() if key.startswith(_GET_DROP))
        quarantined = bool(memory.get("spared"))
        return cls(after_sets, after_gets, memory.get("fatal_writes", 0), quarantined)

    def as_memory(self) -> dict[str, int]:
        """Return the drops as the state file holds them."""
        memory = {f"{_SET_DROP}{index}": when for index, when in enumerate(self.after_sets)}
        memory |= {f"{_GET_DROP}{index}": when for index, when in enumerate(self.after_gets)}
        if self.fatal_writes:
            memory["fatal_writes"] = self.fatal_writes
        if self.quarantined:
            memory["spared"] = 1
        return memory

    @property
    def latest(self) -> int:
        """The time of the last drop, or 0 if there has been none in this boot."""
        return max((*self.after_sets, *self.after_gets), default=0)

    def after_drop(self, now: float, after_write: bool) -> "Drops":
        """Return the drops with one more counted."""
        after_sets = _recent(self.after_sets, now)
        after_gets = _recent(self.after_gets, now)
        fatal_writes = self.fatal_writes
        if after_write:
            after_sets += (round(now),)
            fatal_writes += 1
        else:
            after_gets += (round(now),)
        too_many = max(len(after_sets) + len(after_gets), fatal_writes) >= _MOST_DROPS
        return Drops(after_sets, after_gets, fatal_writes, self.quarantined or too_many)

    def after_surviving_a_get(self) -> "Drops":
        """Return the drops without those that followed Gets."""
        return self._replace(after_gets=())

    def after_surviving_a_set(self) -> "Drops":
        """Return a clean record, which also ends a quarantine."""
        return Drops()


def _recent(times: tuple[int, ...], now: float) -> tuple[int, ...]:
    return tuple(when for when in times if now - when <= _DROPS_WITHIN_S)[-_MOST_DROPS:]


class InputWrites:
    """Paces the writes with which input relights a quarantined monitor. The gaps double."""

    def __init__(self) -> None:
        self.due = False
        self._writes = 0  # since its last plug; those that made it drop are in `Drops`
        self._written_at = 0.0

    def allow(self, drops: Drops, now: float) -> bool:
        """Handle user input. Returns whether the gap since the last write or drop is over."""
        doublings = min(drops.fatal_writes + self._writes, _MOST_DOUBLINGS)
        gap_s: float = SUSPECT_S * 2**doublings
        self.due = now - max(drops.latest, self._written_at) >= gap_s
        return self.due

    def count_write(self, now: float) -> None:
        """Note a write that begins, whatever has caused it."""
        self.due = False
        self._writes += 1
        self._written_at = now


def fade_gap_s(fade_s: float) -> float:
    """Return the shortest time between the writes of a fade of this length."""
    return fade_s / (_MOST_FADE_FRAMES - 1)
