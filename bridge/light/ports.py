"""What the core asks of the features that reach into a backlight: monitors, the sensor, standby."""

from typing import Protocol

from bridge.common.curve_points import Points
from bridge.common.notes import AnyNote
from bridge.light.history import AnyCause
from bridge.light.request import Request
from bridge.writer.replies import Done


class MonitorControl(Protocol):
    """What a monitor's link offers beyond a chip's. A monitor has buttons, and may be silent."""

    @property
    def found_dark(self) -> bool:
        """Whether the monitor was found at a level that may give no light, and is still there."""

    @property
    def has_answered(self) -> bool:
        """Whether the monitor has ever answered, and has not failed since."""

    @property
    def has_ever_answered(self) -> bool:
        """Whether the monitor has ever been read or written, in this run or an earlier one."""

    @property
    def memory_is_urgent(self) -> bool:
        """Whether a power cut before the next save could leave the user in the dark."""

    @property
    def step_refusal(self) -> str | None:
        """Why there is no level for a step to count from, or None if there is one."""

    @property
    def needs_reading(self) -> bool:
        """Whether the monitor's level may have changed unseen."""

    def request_arrived(self) -> None:
        """Note a request, which may be the next chance to bring its light back."""

    def read_for_queue(self, steps: bool) -> None:
        """Read the monitor, then release the queue. With `steps`, a step is waiting."""

    def queue_released(self) -> None:
        """Go on after the queue was released without a reading."""

    def unplugged(self) -> None:
        """Note that the monitor has left its connector. The link is about to be abandoned."""

    def retry(self) -> None:
        """Try a failed monitor again, since something has been plugged in."""

    def reloaded(self) -> None:
        """Check the monitor against its limits, since the configuration has been read again."""


class AutomaticLevel(Protocol):
    """A level that follows the room, and stands in for the saved one."""

    enabled: bool
    choices: Points  # the user's levels, which bend the curve
    fraction: float | None  # of max_brightness; None while the user's level holds
    note: AnyNote

    @property
    def level(self) -> int | None:
        """The automatic level, or None while the user's level holds."""

    @property
    def room_level(self) -> int | None:
        """What the curve gives for the room as it is."""

    @property
    def reading(self) -> float | None:
        """The room's light, in lux."""

    def sense(self, lux: float | None, note: AnyNote = "") -> None:
        """Take a reading, or None and a note on why there is none."""

    def choose(self, level: int, for_now: bool, request: Request) -> None:
        """Hold a level that somebody has set, until the room changes."""

    def take_back(self) -> None:
        """Treat the level that was just set as automatic, and restore the earlier saved level."""

    def switch(self, enabled: bool, done: Done | None, cause: AnyCause) -> None:
        """Follow the room, or return to the user's level."""

    def reconsider(self) -> None:
        """Apply the configured curve, if a reload has changed it."""


class StandbyControl(Protocol):
    """Takes a display's signal away while its light is out."""

    @property
    def signal_off(self) -> bool:
        """Whether we have taken the signal away, or are about to."""
