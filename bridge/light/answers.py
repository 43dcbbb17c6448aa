"""Tracks which entries' chips have answered.

Until then, an entry's limit may be for another chip.
"""

from collections.abc import Callable

from bridge.config.config import Config
from bridge.light.backlight import Backlight


class Answers:
    """Observes the fleet, and notes each chip that has taken a write."""

    def __init__(self, on_first_answer: Callable[[], object]) -> None:
        self.awaited = False  # whether a first answer could change the plan
        self._on_first_answer = on_first_answer
        self._answered: set[Backlight] = set()

    def names(self, config: Config) -> set[str]:
        """Return the entries whose chip has answered at the place that they now give."""
        found = set()
        for backlight in self._answered:
            driven = backlight.settings
            entry = config.backlights.get(driven.name)
            if entry and (entry.bus, entry.address) == (driven.bus, driven.address):
                found.add(entry.name)
        return found

    def added(self, backlight: Backlight) -> None:
        self.changed(backlight)

    def changed(self, backlight: Backlight) -> None:
        if backlight in self._answered or backlight.link.failure or not backlight.actual_is_known:
            return
        self._answered.add(backlight)
        if self.awaited:
            self.awaited = False  # until the next plan, which takes all answers so far
            self._on_first_answer()

    def removed(self, backlight: Backlight) -> None:
        self._answered.discard(backlight)
