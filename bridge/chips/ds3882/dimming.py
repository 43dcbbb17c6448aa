"""The DS3882's settings: pairs of a burst code (BPWM) and a current code (LC)."""

from bridge.chips.driver import ROUNDING
from bridge.chips.ds3882.layout import LC

FULL_BURST = 127  # and 0 is not off: it hands the brightness to the BRIGHT pin


def light(burst: int, current: int) -> float:
    return burst / FULL_BURST * (1 - 0.65 * current / LC)


def steps(ceiling: float, own_bursts: bool) -> list[tuple[int, int]]:
    """Current fills the gap below each burst code. Without bursts of its own, the chip has
    current alone, and the duty is taken to be full.

    The last burst code is within the ceiling at full current, so that a lost write, which pairs
    an old code with a new current, cannot pass it.
    """
    if not own_bursts:
        return [(FULL_BURST, current) for current in range(LC, -1, -1)]
    return [
        (burst, current)
        for burst in range(1, max(1, int(ceiling * FULL_BURST + ROUNDING)) + 1)
        for current in range(min(LC, int(LC / 0.65 / burst)), -1, -1)
    ]
