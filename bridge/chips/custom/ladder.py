"""A described chip's codes, in the order of their light. Nothing here grows with their number."""

from bisect import bisect_right
from collections.abc import Sequence

from bridge.chips.computed import Computed
from bridge.chips.driver import ROUNDING, Options
from bridge.common.errors import InvalidValue


class Ladder:
    """The usable codes and their lights.

    A code's *strength* counts from dark, whether or not the chip inverts its codes.
    """

    lights: Sequence[float]

    def __init__(self, options: Options, ceiling: float) -> None:
        fields = options["level"]
        self._ones = (1 << max(field.from_bit + field.width for field in fields)) - 1
        self._direction = -1 if options.get("inverted") else 1
        usual_dark = self._ones if options.get("inverted") else 0
        self.dark: int = options.get("dark_code", usual_dark)
        self._brightest = self._ones - usual_dark
        self._ratio: float | None = options.get("exponential")
        self._table: dict[int, float] = {
            code: percent / 100 for code, percent in options.get("codes", ())
        }
        self.ceiling = ceiling
        self._floor = options.get("dimmest", 0) / 100
        self.over_the_limit = self._floor > ceiling + ROUNDING
        seams = {field.from_bit for field in fields} - {0}  # where a further register begins
        if self.dark > self._ones:
            raise InvalidValue(f"dark_code: the level's bits hold {self._ones} at most")
        if seams and self.dark != usual_dark:
            raise InvalidValue("dark_code: between two fields, the chip could pass max_output")
        if self._table:
            self._check_table(options, split=bool(seams))
            self._codes: Sequence[int] = list(self._table)
            self.lights = list(self._table.values())
        else:
            self._fill_range(options, seams)

    def _fill_range(self, options: Options, seams: set[int]) -> None:
        lowest_code, highest_code = options.get("range", sorted((self.dark, self._brightest)))
        weakest, self._full = sorted(map(self._strength, (lowest_code, highest_code)))
        if "dark_code" in options and (weakest < 0 or not self._full):
            raise InvalidValue(
                f"dark_code: {self.dark} must be at the dim end of the codes; "
                "check range and inverted, or write it in off"
            )
        if not lowest_code < highest_code <= self._ones:
            raise InvalidValue(
                f"range: give the lowest code, then the highest, which is {self._ones} at most"
            )
        self._low = max(weakest, 1)
        if self._floor and self._ratio:
            raise InvalidValue("dimmest: exponential gives that already; remove one")
        if self.over_the_limit:
            self._codes = [self._code_of(self._low)]
            self.lights = [self.ceiling]
            return
        strengths = range(self._full + 1)
        within_limit = bisect_right(strengths, self.ceiling + ROUNDING, key=self._light_of)
        # Between two writes, new low bits meet old high ones: the limit must hold for any of them.
        block = max((1 << seam for seam in seams if 1 << seam < within_limit), default=1)
        usable = strengths[self._low : within_limit - within_limit % block]
        self._codes = Computed(usable, self._code_of)
        self.lights = Computed(usable, self._light_of)

    def code(self, setting: int) -> int:
        """Return the code for an index into `lights`."""
        return self._codes[setting]

    def nearest(self, code: int) -> int:
        """Return the table's nearest code, unless this one is dark or there is no table."""
        if not self._table or code == self.dark:
            return code
        return min(self._table, key=lambda listed: abs(listed - code))

    def light(self, code: int) -> float | None:
        """Return a code's light, or None if it is dark or not in the table."""
        if self._table:
            return self._table.get(code)
        return self._light_of(max(self._strength(code), 0)) or None

    def _strength(self, code: int) -> int:
        return (code - self.dark) * self._direction

    def _code_of(self, strength: int) -> int:
        return self.dark + strength * self._direction

    def _light_of(self, strength: int) -> float:
        if self._ratio and strength:
            steps = max(1, self._strength(self._brightest) - 1)
            return float(self._ratio ** ((strength - self._full) / steps))
        if self._floor and strength:
            above = max(strength - self._low, 0) / max(1, self._full - self._low)
            return float(self._floor + (1 - self._floor) * above)
        return float(strength / self._full)

    def _check_table(self, options: Options, split: bool) -> None:
        if split:
            raise InvalidValue("codes: between two fields, the chip would show a code of any light")
        for key in ("range", "exponential"):
            if key in options:
                raise InvalidValue(f"codes: the table leaves nothing for {key} to say; remove one")
        if max(self._table) > self._ones:
            raise InvalidValue(f"codes: the level's bits hold {self._ones} at most")
        if self.dark in self._table and not options.get("off"):
            raise InvalidValue(f"off: missing; code {self.dark} is lit, so it cannot serve")
