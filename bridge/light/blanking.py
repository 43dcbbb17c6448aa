"""Whether to believe that a display is blank. docs/rare-cases.md states the rule."""

import math

STEADY_S = 10  # a display that shows as lit for so long is believed again
WATCHED_S = 30  # whoever asks for light so soon after it went out was looking at the screen
MOST_MISTAKES = 2


class Blanking:
    """Tracks whether a display is blank, and whether the user has overruled that.

    `dpms` also reads Off for a panel that refreshes itself, which is why the user may.
    """

    def __init__(self) -> None:
        self.dark = False
        self.overruled = False
        self._mistakes = 0
        self._blank = False
        self._since = -math.inf

    def report(self, blank: bool, now: float, certain: bool = False) -> None:
        """Take a reading of `dpms`. It is `certain` if the desktop says that it has blanked."""
        if blank != self._blank:
            self._blank = blank
            self._since = now
        steadily_lit = not blank and now - self._since >= STEADY_S
        if certain or (steadily_lit and self._mistakes < MOST_MISTAKES):
            self.overruled = False
        self.dark = blank and not self.overruled

    def overrule(self, now: float) -> None:
        """Ignore `dpms` for now, because the user has asked for light."""
        if not self.dark:
            return
        self.dark = False
        self.overruled = True
        if now - self._since < WATCHED_S:
            self._mistakes += 1
