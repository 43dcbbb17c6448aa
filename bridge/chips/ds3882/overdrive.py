"""Extra lamp current for a cold start, tapering to none, with the chip's timer as the backstop."""

import math

from bridge.chips.driver import Clock, Options
from bridge.chips.ds3882.layout import LCOE
from bridge.common.errors import InvalidValue

COLD_AFTER_S = 600
TIMER_UNIT_CYCLES = 2**22  # Table 9
STEP_PERCENT = 12.5


def timer_code(options: Options) -> int:
    """Return the code of the shortest time-out that covers the taper. Code 0 would mean none."""
    unit_minutes = TIMER_UNIT_CYCLES / (options.get("lamp_khz", 50) * 1000) / 60
    code: int = math.ceil(options.get("overdrive_minutes", 1) / unit_minutes)
    if code > 15:
        longest = math.floor(150 * unit_minutes) / 10
        raise InvalidValue(f"overdrive_minutes: the chip's timer ends at {longest:g} minutes")
    return code


class Overdrive:
    """Knows whether the lamps are cold, and how far the taper has come."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._warm_at = -math.inf  # when the lamps were last known to be lit
        self._lit = False
        self._started: float | None = None
        self.next_step_at: float | None = None

    def lamps_are_warm(self) -> None:
        self._warm_at = self._clock()

    def register(self, options: Options, lit: bool, held: int) -> int:
        """Return the value that LCOC should have now, given its present value `held`."""
        now = self._clock()
        if lit and not self._lit and now - self._warm_at >= COLD_AFTER_S:
            self._started = now
        elif not lit or not held & LCOE:
            self._started = None  # what the chip's timer has ended is not started again
        if lit or self._lit:
            self._warm_at = now
        self._lit = lit

        self.next_step_at = None
        if "overdrive_percent" not in options:
            self._started = None
            return held & ~LCOE  # also one that the board has stored: it would pass the limit
        timer = timer_code(options) << 4
        if self._started is not None:
            steps: int = round(options["overdrive_percent"] / STEP_PERCENT)
            step_s = options.get("overdrive_minutes", 1) * 60 / steps
            done = int((now - self._started) / step_s)
            if done < steps:
                self.next_step_at = self._started + (done + 1) * step_s
                return timer | LCOE | (steps - done - 1)
        return timer
