"""Converts between a backlight's levels and a monitor's own codes."""

import math

from bridge.chips.driver import ROUNDING
from bridge.chips.scale import Scale
from bridge.common import levels
from bridge.config.settings import Settings
from bridge.features.monitors.ddc.brightness import code_ladder, lowest_lit_code


class Codes:
    """The conversion for one set of settings and one highest code."""

    def __init__(self, settings: Settings, maximum: int) -> None:
        """Build the scale. Raises InvalidValue if the monitor has no code within the limits."""
        self.settings = settings
        self.maximum = maximum
        self.limit = math.floor(maximum * (settings.ceiling + ROUNDING))
        self.scale = Scale(
            code_ladder(maximum),
            settings.max_brightness,
            settings.curve,
            settings.min_output / 100,
            settings.ceiling,
        )

    def code(self, level: int, lit: bool = True) -> int:
        """Return the code for a level. Off is 0, and level 0 is 1."""
        if not lit:
            return 0
        return max(self.scale.setting(level), lowest_lit_code(self.maximum, self.settings.ceiling))

    def level(self, code: int) -> int:
        """Return the level for a code: the same percentage, where the scale allows."""
        light = code / self.maximum
        same_percentage = levels.nearest(light * self.settings.max_brightness)
        nearest = self.scale.level(light)
        return same_percentage if same_percentage in self.scale.span(nearest) else nearest
