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
_DROP = f"{THIS_BOOT}drop."


class Quarantined(ChipError):
    """The monitor seems to restart at our messages, so it gets no more than it must."""

    def __init__(self) -> None:
        super().__init__(
            "the monitor left its connector three times just after a message, so it is sent "
            "no dim, no off and nothing unasked; set a level to try it again, or switch DDC/CI "
            "off in its menu"
        )


class Drops(NamedTuple):
    """The times at which a monitor has left its connector just after our message."""

    times: tuple[int, ...] = ()  # the recent ones, in seconds since the boot
    fatal_writes: int = 0  # since the last that it survived; it may be away for minutes each time
    quarantined: bool = False

    @classmethod
    def from_memory(cls, memory: Mapping[str, int]) -> "Drops":
        """Parse the drops from the state file's numbers."""
        times = tuple(when for key, when in memory.items() if key.startswith(_DROP))
        return cls(times, memory.get("fatal_writes", 0), bool(memory.get("spared")))

    def as_memory(self) -> dict[str, int]:
        """Return the drops as the state file holds them."""
        memory = {f"{_DROP}{index}": when for index, when in enumerate(self.times)}
        if self.fatal_writes:
            memory["fatal_writes"] = self.fatal_writes
        if self.quarantined:
            memory["spared"] = 1
        return memory

    @property
    def on_probation(self) -> bool:
        """Whether surviving its next write would clear the monitor's record."""
        return self.quarantined or self.fatal_writes > 0

    def after_drop(self, now: float, after_write: bool) -> "Drops":
        """Return the drops with one more counted."""
        recent = [when for when in self.times if now - when <= _DROPS_WITHIN_S]
        times = (*recent, round(now))[-_MOST_DROPS:]
        fatal_writes = self.fatal_writes + 1 if after_write else self.fatal_writes
        too_many = max(len(times), fatal_writes) >= _MOST_DROPS
        return Drops(times, fatal_writes, self.quarantined or too_many)

    def after_survival(self) -> "Drops":
        """Return the drops after a write that the monitor has survived."""
        return Drops() if self.quarantined else self._replace(fatal_writes=0)


def fade_gap_s(fade_s: float) -> float:
    """Return the shortest time between the writes of a fade of this length."""
    return fade_s / (_MOST_FADE_FRAMES - 1)
