"""What is saved of one backlight's following. Every brightness here is a share of `WHOLE`."""

from collections.abc import MutableMapping

from bridge.chips.driver import THIS_BOOT
from bridge.features.laptop.panel import ONE_PERCENT, WHOLE, Panel
from bridge.light.budget import DAY_S

FREE_WRITES_A_DAY = 300

_TAKEN = "panel.share"
_DEVICE = "panel.device"
_OFFSET = "panel.offset"  # plus WHOLE, since the state file holds no negative number
_OWED = "panel.owed"
_FELL_FROM = "panel.fell_from"
_FALLING = "panel.falling"
_BEFORE_FALL = "panel.level_before_fall"
_WRITES = f"{THIS_BOOT}panel.writes"
_WRITES_SINCE = f"{THIS_BOOT}panel.since"


class Memory:
    """Named access to the values that following keeps in a backlight's saved state."""

    def __init__(self, saved: MutableMapping[str, int]) -> None:
        self._saved = saved

    @property
    def taken(self) -> int | None:
        """The panel's share that the backlight's level was last derived from."""
        return self._saved.get(_TAKEN)

    @taken.setter
    def taken(self, share: int) -> None:
        self._saved[_TAKEN] = share

    @property
    def device(self) -> int | None:
        """The tag of the panel that was last followed."""
        return self._saved.get(_DEVICE)

    @property
    def offset(self) -> int:
        """How much brighter than the panel a person wants the backlight."""
        return self._saved.get(_OFFSET, WHOLE) - WHOLE

    @offset.setter
    def offset(self, share: int) -> None:
        self._put(_OFFSET, share + WHOLE if share else None)

    @property
    def owed(self) -> bool:
        """Whether the offset is to be applied again, as soon as the panel is in use."""
        return _OWED in self._saved

    @owed.setter
    def owed(self, owed: bool) -> None:
        self._put(_OWED, 1 if owed else None)

    @property
    def fell_from(self) -> int | None:
        """The panel's share before its last decrease, until it is back there."""
        return self._saved.get(_FELL_FROM)

    @property
    def falling(self) -> bool:
        """Whether the panel's last change was a decrease."""
        return bool(self._saved.get(_FALLING))

    @property
    def level_before_fall(self) -> int | None:
        """The backlight's share before that decrease, where the offset would not give it back."""
        return self._saved.get(_BEFORE_FALL)

    @level_before_fall.setter
    def level_before_fall(self, share: int | None) -> None:
        self._put(_BEFORE_FALL, share)

    def is_back(self, panel: Panel) -> bool:
        """Whether the panel is back at the level that it had before its last decrease."""
        return self.fell_from is not None and abs(panel.share - self.fell_from) <= ONE_PERCENT

    def undoes_a_fall(self, panel: Panel) -> bool:
        """Whether this increase reverses the last decrease.

        The first rise may be cut short by a slide's write, or aim at a new automatic level.
        """
        rises = self.taken is not None and panel.share > self.taken
        return rises and (self.falling or self.is_back(panel))

    def take(self, panel: Panel) -> None:
        """Note that the panel's present share has been dealt with."""
        self._saved[_DEVICE] = panel.tag
        before = self.taken
        self.taken = panel.share
        if before is None or before == panel.share:
            return
        falls = panel.share < before
        if falls and not self.falling:
            self._saved[_FELL_FROM] = before
        elif not falls and panel.share >= (self.fell_from or 0) - ONE_PERCENT:
            self._put(_FELL_FROM, None)
            self.level_before_fall = None
        self._saved[_FALLING] = int(falls)

    def spend_a_free_write(self, now_s: int) -> bool:
        """Count one of the day's writes. Returns False if none is left."""
        saved = self._saved
        if _WRITES_SINCE not in saved or now_s - saved[_WRITES_SINCE] >= DAY_S:
            saved[_WRITES_SINCE] = now_s
            saved[_WRITES] = 0
        if saved.get(_WRITES, 0) >= FREE_WRITES_A_DAY:
            return False
        saved[_WRITES] = saved.get(_WRITES, 0) + 1
        return True

    def _put(self, key: str, value: int | None) -> None:
        if value is None:
            self._saved.pop(key, None)
        else:
            self._saved[key] = value
