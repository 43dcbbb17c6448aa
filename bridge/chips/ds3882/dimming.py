"""The DS3882's settings: pairs of a burst code (BPWM) and a current code (LC)."""

from bridge.chips.driver import ROUNDING
from bridge.chips.ds3882.layout import LC

FULL_BURST = 127  # and 0 is not off: it hands the brightness to the BRIGHT pin

_CURRENT_RANGE = 0.65  # LC takes the current from 100% down to 35%


def light(burst: int, current: int) -> float:
    """Return the light of a pair of codes, as a fraction of full."""
    return burst / FULL_BURST * (1 - _CURRENT_RANGE * current / LC)


def steps(ceiling: float, own_bursts: bool) -> list[tuple[int, int]]:
    """List the pairs from dim to bright. Current fills the gap below each burst code.

    Without bursts of its own, the chip has current alone, and the duty is taken to be full.
    The last burst code is within the ceiling at full current, so that a lost write, which pairs
    an old code with a new current, cannot pass it.
    """
    if not own_bursts:
        return [(FULL_BURST, current) for current in range(LC, -1, -1)]
    highest_burst = max(1, int(ceiling * FULL_BURST + ROUNDING))
    pairs = []
    for burst in range(1, highest_burst + 1):
        weakest_current = min(LC, int(LC / _CURRENT_RANGE / burst))
        pairs += [(burst, current) for current in range(weakest_current, -1, -1)]
    return pairs
