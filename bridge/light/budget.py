"""Spreads a day's allowance of writes over the day, as a token bucket does."""

DAY_S = 86_400
IN_HAND = 0.24  # the share of the allowance that may be spent at once
ADDED = 0.72  # the share that a day adds; what is left over covers a last change's repeats
KEPT_FOR_BRIGHTENING = 3


class Budget:
    """A token bucket. Its whole state is `full_at`, when all that was spent is earned back."""

    def __init__(self, full_at: float = 0) -> None:
        self.full_at = full_at

    def take(self, per_day: int, now: float, darkening: bool) -> float:
        """Spend one write and return 0, or else return the seconds until one could be spent."""
        seconds_each = _seconds_each(per_day)
        spent = max(0, self.full_at - now) / seconds_each
        available = per_day * IN_HAND - spent
        needed = 1 + KEPT_FOR_BRIGHTENING if darkening else 1
        if available < needed:
            return (needed - available) * seconds_each
        self.spend(per_day, now)
        return 0

    def spend(self, per_day: int, now: float) -> None:
        """Count a write that has been made, whether or not one was available."""
        self.full_at = max(self.full_at, now) + _seconds_each(per_day)


def _seconds_each(per_day: int) -> float:
    return DAY_S / (per_day * ADDED)
