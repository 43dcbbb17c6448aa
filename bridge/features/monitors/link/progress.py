"""How far a monitor has been brought towards what is asked of it.

Whether a request waits is not kept as a flag. It is the difference between the backlight's
`Intent` now and the one that was last served.
"""

from bridge.features.monitors.link.belief import Pending
from bridge.light.link_target import Intent, LinkTarget


class WriteProgress:
    """Tracks which request was last written to a monitor, and which one it failed to take."""

    def __init__(self, target: LinkTarget, left_with: Intent | None = None) -> None:
        """Start with nothing to write but what has been asked for.

        After a replug, that is what has been asked for since the monitor `left_with` an intent.
        """
        intent = target.intent
        self.served = intent._replace(level_serial=0, on_serial=0)
        self.base = target.backlight.base  # the level that a step would then have counted from
        self.mid_fade = False
        self.refused: Intent | None = None
        if left_with:
            self.served = intent._replace(
                level_serial=left_with.level_serial, on_serial=left_with.on_serial
            )
            self.refused = None if intent == self.served else intent
        self._target = target

    @property
    def request(self) -> Pending:
        """Whether a request has still to be written, and why it waits."""
        target = self._target
        intent = target.intent
        if intent == self.served and not self.mid_fade:
            return Pending.NONE
        if intent == self.refused:
            return Pending.REFUSED
        stays_off = not (target.backlight.powered or intent.lit or self.served.lit)
        level_gives_light = intent.level >= target.settings.lowest_lit_level
        if stays_off and level_gives_light and self.has_new_level(intent):
            return Pending.WAITING_WHILE_OFF
        return Pending.WAITING

    @property
    def only_fading(self) -> bool:
        """Whether nothing waits but the later frames of a fade."""
        return self.mid_fade and self._target.intent == self.served

    def has_new_level(self, intent: Intent) -> bool:
        """Whether a level has been asked for since the last intent was served."""
        return intent.level_serial != self.served.level_serial

    def is_asked_for(self, intent: Intent) -> bool:
        """Like `has_new_level`, but `on` counts too."""
        return self.has_new_level(intent) or intent.on_serial != self.served.on_serial

    def serve(self, intent: Intent, base: int, mid_fade: bool = False) -> None:
        """Note that nothing more is to be written for this intent, but a fade's later frames."""
        self.served = intent
        self.base = base
        self.mid_fade = mid_fade
        self.refused = None

    def refuse(self) -> None:
        """Note that the monitor has not answered."""
        if self.request is not Pending.NONE:
            self.refused = self._target.intent

    def withdraw_refused_level(self) -> None:
        """Put the level back to the last one that the monitor took."""
        target = self._target
        if target.backlight.base != self.base:
            cause = "it had not taken the last request"
            target.adopt_device_level(self.base, by_a_person=False, cause=cause)
            self.served = target.intent
