"""A described chip's codes, in the order of their light. Nothing here grows with their number."""

from bisect import bisect_right
from collections.abc import Sequence

from bridge.chips.computed import Computed
from bridge.chips.driver import ROUNDING, Options
from bridge.errors import InvalidValue


class Ladder:
    """A code's *strength* counts from dark, whether or not the chip inverts its codes."""

    lights: Sequence[float]

    def __init__(self, options: Options, ceiling: float) -> None:
        fields = options["level"]
        self._ones = (1 << max(field.from_bit + field.width for field in fields)) - 1
        self.dark = self._ones if options.get("inverted") else 0
        self._ratio: float | None = options.get("exponential")
        self._table: dict[int, float] = {
            code: percent / 100 for code, percent in options.get("codes", ())
        }
        self.ceiling = ceiling
        self._floor = options.get("dimmest", 0) / 100
        self.over_the_limit = self._floor > ceiling + ROUNDING
        seams = {field.from_bit for field in fields} - {0}
        if self._table:
            self._check_table(options, bool(seams))
            self._codes: Sequence[int] = list(self._table)
            self.lights = list(self._table.values())
            return

        low, high = options.get("range", (0, self._ones))
        if not low < high <= self._ones:
            raise InvalidValue(
                f"range: give the lowest code, then the highest, which is {self._ones} at most"
            )
        low, self._full = sorted((low ^ self.dark, high ^ self.dark))
        self._low = max(low, 1)
        if self._floor and self._ratio:
            raise InvalidValue("dimmest: exponential gives that already; remove one")
        if self.over_the_limit:
            self._codes, self.lights = [self._low ^ self.dark], [ceiling]
            return
        strengths = range(self._full + 1)
        top = bisect_right(strengths, ceiling + ROUNDING, key=self._light_of) - 1
        # Between two writes, new low bits meet old high ones: the limit must hold for any of them.
        below = max((1 << seam for seam in seams if 1 << seam <= top), default=1)
        usable = strengths[max(low, 1) : top + 1 - (top + 1) % below]
        self._codes = Computed(usable, lambda strength: strength ^ self.dark)
        self.lights = Computed(usable, self._light_of)

    def code(self, setting: int) -> int:
        return self._codes[setting]

    def nearest(self, code: int) -> int:
        """The code of the table that comes nearest, unless this one is dark."""
        if not self._table or code == self.dark:
            return code
        return min(self._table, key=lambda listed: abs(listed - code))

    def light(self, code: int) -> float | None:
        """None if the code is dark, or not in the table."""
        if self._table:
            return self._table.get(code)
        return self._light_of(code ^ self.dark) or None

    def _light_of(self, strength: int) -> float:
        if self._ratio and strength:
            return float(self._ratio ** ((strength - self._full) / max(1, self._ones - 1)))
        if self._floor and strength:
            above = max(strength - self._low, 0) / max(1, self._full - self._low)
            return float(self._floor + (1 - self._floor) * above)
        return float(strength / self._full)

    def _check_table(self, options: Options, split: bool) -> None:
        if split:
            raise InvalidValue("codes: between two parts, the chip would show a code of any light")
        if other := next((key for key in ("range", "exponential") if key in options), None):
            raise InvalidValue(f"codes: the table leaves nothing for {other} to say; remove one")
        if max(self._table) > self._ones:
            raise InvalidValue(f"codes: the level's bits hold {self._ones} at most")
        if self.dark in self._table and not options.get("off"):
            raise InvalidValue(f"off: missing; code {self.dark} is lit, so it cannot serve")
