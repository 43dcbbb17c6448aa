"""How far one backlight has come in its schedule, as it is saved with its level."""

import zlib
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from bridge.chips.driver import THIS_BOOT


class ScheduleProgress(NamedTuple):
    """Which points have been applied to a backlight, in the state file's 31-bit integers."""

    signature: int = 0  # of the schedule that the rest is about
    minute: int = 0  # the time of the last point that was applied, since the year 1
    second: int = 0
    level_point: int = 0  # signatures of the level that was last applied, and of its day
    level_moment: int = 0
    switch_point: int = 0  # the same for the last point that switched off, or ended an off
    switch_moment: int = 0
    fade_from: int = 0  # the level's origin in millionths, plus 1, until somebody sets a level
    night: int = 0  # 1 while an off is in force
    overruled: int = 0  # 1 if a person has switched the light on since it began
    off: int = 0  # 1 while the light is to go off, or is off and is to be lit at the night's end
    paused: int = 0  # 1 from a pause until the schedule has been applied again

    @property
    def reached(self) -> datetime:
        return datetime.min + timedelta(minutes=self.minute, seconds=self.second % 60)

    def up_to(self, local: datetime) -> "ScheduleProgress":
        """Return the progress with every point up to this time counted as applied."""
        minute = (local - datetime.min) // timedelta(minutes=1)
        return self._replace(minute=minute, second=local.second)


def signature_of(description: str) -> int:
    """Return a number that changes with the text, and is never 0."""
    return zlib.crc32(description.encode()) % (2**31 - 1) + 1


def _prefix(lasting: bool) -> str:
    return "schedule." if lasting else f"{THIS_BOOT}schedule."


def load(kept: Mapping[str, int], lasting: bool) -> ScheduleProgress:
    """Read the progress that `store` has put in a backlight's saved state."""
    return ScheduleProgress(
        *(kept.get(_prefix(lasting) + field, 0) for field in ScheduleProgress._fields)
    )


def store(kept: dict[str, int], progress: ScheduleProgress, lasting: bool) -> None:
    """Store the progress with a backlight's saved state. Unless `lasting`, a reboot forgets it."""
    for field, number in progress._asdict().items():
        kept.pop(_prefix(not lasting) + field, None)
        if number:
            kept[_prefix(lasting) + field] = number
        else:
            kept.pop(_prefix(lasting) + field, None)
