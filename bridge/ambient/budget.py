"""Spreads a day's allowance of changes over the day."""

DAY_S = 86_400
IN_HAND = 0.24  # of the allowance; with what a day adds, a little is left for rewrites
ADDED = 0.72
KEPT_FOR_BRIGHTENING = 3


class Budget:
    def __init__(self) -> None:
        self._spent = self._when = 0.0

    def take(self, per_day: int, now: float, darkening: bool) -> float:
        """Takes one change and returns 0, or else returns the seconds until it could."""
        rate = per_day * ADDED / DAY_S
        self._spent, self._when = max(0, self._spent - (now - self._when) * rate), now
        lacking = self._spent + 1 + darkening * KEPT_FOR_BRIGHTENING - per_day * IN_HAND
        self._spent += lacking <= 0
        return max(0, lacking / rate)
