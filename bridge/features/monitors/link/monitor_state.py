"""One physical monitor: what is known of it, and which writes it may or must be sent.

This keeps the books for the guarantees. It makes no transfer and keeps no timer.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from bridge.chips.driver import Power
from bridge.common.errors import ChipError
from bridge.features.monitors.ddc.brightness import Unbelievable
from bridge.features.monitors.ddc.driver import USUAL_MAXIMUM
from bridge.features.monitors.link import pace
from bridge.features.monitors.link.codes import Codes
from bridge.features.monitors.link.guarantees import harm, landing, own_dims
from bridge.features.monitors.link.guarantees.relight import Relight
from bridge.features.monitors.link.knowledge import Knowledge
from bridge.light.link_target import Intent, LinkTarget
from bridge.light.records import ONLY_RESTARTED
from bridge.writer.base_link import Frame

_NOT_KEPT = (
    "the monitor did not keep its brightness, or else misreads it; try another picture "
    "mode, switch HDR off, and stop other programs that set it, or if the light did "
    "change, set readable = false"
)
_IN_HDR = "its display is in HDR, where the desktop dims the picture itself; use its slider"


class Write(NamedTuple):
    """A frame, and the code that shows it."""

    frame: Frame
    intent: Intent
    code: int


class MonitorState:
    """The facts about one monitor. `known` and `drops` are saved, and the rest is not."""

    def __init__(self, target: LinkTarget, memory: Mapping[str, int]) -> None:
        self._known = Knowledge.from_memory(memory)
        self.drops = harm.Drops.from_memory(memory)
        self.relight = Relight()
        self.input_writes = harm.InputWrites()
        self.still_dark = False  # a reading since the last write has shown our dim
        self.disbelief: Unbelievable | None = None  # why its last reading did not count
        self.silenced_by_write = False  # it stopped answering just after one
        self.only_restarted = ONLY_RESTARTED in memory  # until its first reading or wake
        self.wrote_at = -math.inf
        self._target = target
        self._codes: Codes | None = None

    @property
    def known(self) -> Knowledge:
        """What is known of the monitor's codes. Only the methods of this class change that."""
        return self._known

    @property
    def memory(self) -> dict[str, int]:
        """What is to be saved."""
        return self.known.as_memory() | self.drops.as_memory()

    @property
    def codes(self) -> Codes:
        """The conversion under today's settings. Raises InvalidValue if they leave no code."""
        settings = self._target.settings
        if not self._codes or self._codes.settings is not settings:
            maximum = USUAL_MAXIMUM
            if self._codes:
                maximum = self._codes.maximum
            elif self.known.maximum and not settings.write_only:
                maximum = self.known.maximum
            self._codes = Codes(settings, maximum)
        return self._codes

    @property
    def out_of_writes(self) -> bool:
        """Whether the last code has been sent as often as it may be."""
        allowed = 1 if self.known.unkept else 1 + pace.REWRITES
        return self.known.tries >= allowed

    @property
    def why_left_alone(self) -> ChipError | None:
        """Why the monitor gets only requested writes (quarantine or HDR), or None."""
        if self.drops.quarantined:
            return harm.Quarantined()
        return ChipError(_IN_HDR) if self._target.backlight.hdr else None

    @property
    def complaint(self) -> ChipError | None:
        """What is wrong with a monitor that does answer."""
        if self.drops.quarantined:
            return harm.Quarantined()
        if self._target.backlight.hdr:  # many lock their brightness there
            return None
        if self.known.unkept and not self.disbelief:
            return ChipError(_NOT_KEPT)
        return self.disbelief

    @property
    def has_something_coming(self) -> bool:
        """Whether the monitor may have to be written when it next answers."""
        known = self.known
        reapply = self._target.settings.options.get("reapply", known.forgetful)
        goes_back = reapply or known.was_in_hdr
        unconfirmed = known.dim or known.dim_codes or known.sent is not None
        wanted = self._code_for(self._target.intent)
        return bool(goes_back or unconfirmed or not known.holds(wanted))

    def notes(self, lit: bool, since: str = "") -> list[str]:
        """Return the notes for `status`. `since` says how old our knowledge of its code is."""
        known = self.known
        notes = []
        if known.code is not None:
            brightness = f"its brightness is {known.code} of {self.codes.maximum}"
            notes.append(f"{brightness}, {since}" if since else brightness)
            if not lit:
                notes.append("off is only its dimmest light; standby = true makes it dark")
            if self._target.settings.write_only:
                notes.append("the level is remembered, not read")
        if known.forgetful and self._target.settings.options.get("reapply") is not False:
            notes.append(f"it wakes at {known.returned_at}, so its level is put back each time")
        return notes

    def take_maximum(self, maximum: int) -> None:
        """Convert by this highest code from now on. Raises InvalidValue as `codes` does."""
        self._codes = Codes(self._target.settings, maximum)

    def stand_for(self, code: int | None) -> None:
        """Record which code of ours the monitor's present code stands for. None forces a write."""
        self._known = self.known._replace(stands_for=code)

    def forget_tries(self) -> None:
        """Let the last code be written again, as often as a new one."""
        self._known = self.known._replace(tries=0)

    def set_was_in_hdr(self, was_in_hdr: bool) -> None:
        """Set or clear the flag that the level must be written again after HDR."""
        self._known = self.known._replace(was_in_hdr=was_in_hdr)

    def believe(self, code: int, judged: Knowledge) -> None:
        """Take a reading, and the knowledge that `belief.judge` has drawn from it."""
        if judged.dim and self.relight.timed_tries_ended and code == judged.dim.lit_code:
            judged = judged._replace(dim=None)  # it has never shown the dim, nor will it its end
        self._known = judged
        self.disbelief = None
        self.still_dark = own_dims.is_still_dark(code, judged, self.codes.maximum)

    def disbelieve(self, error: Unbelievable) -> None:
        """Take a reading that does not count, of which only the maximum is used."""
        self.disbelief = error
        self._known = self.known.on_scale(error.maximum)
        self.forget_tries()

    def forget_readings(self) -> None:
        """Clear the failures that readings have shown, since the monitor is no longer read."""
        self._known = self.known._replace(tries=0, unkept=False)
        self.disbelief = None

    def fell_silent(self, now: float) -> None:
        """Note that the monitor has stopped answering."""
        self.silenced_by_write = now - self.wrote_at <= landing.WATCH_S + harm.SUSPECT_S

    def returned(self) -> None:
        """Note that the monitor has woken, or answers again."""
        if self.silenced_by_write:  # or one that goes deaf at each Set would get them for ever
            self.relight.prompt()
        else:
            self.relight.restart()
        self.silenced_by_write = False
        self.only_restarted = False

    def dropped(self, now: float) -> None:
        """Note that the monitor has left its connector just after a message."""
        after_write = now - self.wrote_at <= harm.SUSPECT_S or self.known.sent is not None
        self.drops = self.drops.after_drop(now, after_write)

    def write_for(self, frame: Frame) -> Write:
        """Return the write that shows a frame. Raises InvalidValue as `codes` does."""
        assert frame.level is not None
        code = self.codes.code(frame.level, frame.power is Power.ON)
        return Write(frame, self._target.intent, code)

    def ends_dim(self, write: Write) -> bool:
        """Whether this write should bring the light back."""
        lowered = write.intent.lowered
        return own_dims.is_ended_by(write.code, self.known.dim, lowered, self.codes.maximum)

    def relight_wait_s(self, write: Write, now: float, refusing: bool) -> float | None:
        """Return the seconds until a write that ends a dim may be tried, or None if none is due."""
        dim = self.known.dim
        if not dim or not self.ends_dim(write):
            return None
        if dim.relit and not self.still_dark and not refusing:
            return None
        return self.relight.wait_s(now)

    def lacks(self, write: Write, asked: bool) -> bool:
        """Whether this write is needed and allowed. A dim's end is decided separately."""
        if self.known.holds(write.code):
            return False
        if asked or write.code != self.known.tried:
            return True
        return not (self.ends_dim(write) or self.out_of_writes)

    def sending(self, write: Write, asked: bool, now: float) -> None:
        """Note a write that begins."""
        is_repeat = write.code == self.known.tried
        dim = self.known.dim
        if not self.ends_dim(write) or (dim and dim.relit and not is_repeat):
            self.relight.restart()
        if self.ends_dim(write):
            self.relight.count_try(now)
        if is_repeat and asked:
            self.forget_tries()
        elif is_repeat:
            self._target.repeated_write()
        goal = self._code_for(write.intent)
        dips = not write.frame.last and own_dims.is_a_dip(write.code, goal, self.known)
        lowered = write.intent.lowered or dips
        known = own_dims.before_write(write.code, self.known, lowered, self.codes.maximum)
        self._known = known.sending(write.code)

    def acknowledged(self, write: Write, now: float) -> None:
        """Note a write that has ended with no error."""
        known = self.known.written(write.code)
        if known.dim and self.ends_dim(write):
            known = known._replace(dim=known.dim._replace(relit=True))
        if self._target.settings.write_only:  # no reading will ever confirm it
            dim = None if known.dim and known.dim.relit else known.dim
            known = known.with_nothing_pending()._replace(tries=0, dim=dim, dim_codes=())
        self._known = known
        self.still_dark = False
        self.wrote_at = now

    def watch_after(self, write: Write) -> landing.Watch:
        """Return the watch for the readings that follow an acknowledged write."""
        is_last = self.out_of_writes or self.ends_dim(write)
        patience_s = landing.patience_s(self.known.tries, is_last)
        return landing.Watch(self.wrote_at, self.known.origin, patience_s)

    def _code_for(self, intent: Intent) -> int:
        """Return the code that shows an intent, once any fade has ended."""
        return self.codes.code(intent.level, intent.lit)
