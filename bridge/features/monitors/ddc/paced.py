"""The driver of a device with a `Pace`, whose level is one code from 0 to a maximum."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bridge.chips.computed import Computed
from bridge.chips.driver import ROUNDING, Clock, Driver, Options, boot_clock
from bridge.chips.registers import Port
from bridge.common.errors import BridgeError, ChipError

_MOST_READINGS = 4


class Reading(NamedTuple):
    """A device's own code for its level, and the highest code."""

    value: int
    maximum: int


class Unbelievable(ChipError):
    """The device answers, but with no reading that counts."""

    def __init__(self, words: str, maximum: int) -> None:
        super().__init__(words)
        self.maximum = maximum


class Unsteady(Unbelievable):
    """No two readings agree, as while the device glides to a value."""


def code_ladder(maximum: int) -> Sequence[float]:
    """Return each code's light. Code 0 is among them, so that N% is N% in the device's menu."""
    return Computed(range(maximum + 1), lambda code: code / maximum)


def lowest_lit_code(maximum: int, ceiling: float) -> int:
    """Return 1, since 0 may be dark, unless even that is above the limit."""
    return 1 if 1 / maximum <= ceiling + ROUNDING else 0


class PacedDriver(Driver):
    """A device that wears, has buttons of its own, and may give false readings."""

    def __init__(
        self, port: Port, options: Options, ceiling: float, clock: Clock = boot_clock
    ) -> None:
        self.before_message: Callable[[], None] = lambda: None  # may raise, to send nothing
        self.doubted: list[Reading] = []  # what the last `confirmed_reading` did not believe
        super().__init__(port, options, ceiling, clock)

    @abstractmethod
    def get_code(self) -> Reading:
        """Ask the device once."""

    @abstractmethod
    def set_code(self, code: int) -> None:
        """Write a code, whatever the device holds."""

    @abstractmethod
    def describe(self, code: int, maximum: int, lit: bool) -> list[str]:
        """Return the notes for `status` while it holds this code."""

    def advised(self, error: BridgeError, bus: str) -> BridgeError:
        """Return the error with any further cure that a bus of this name suggests."""
        return error

    def confirmed_reading(self, expected: int | None) -> Reading:
        """Return a reading that is within the maximum, and is `expected` or comes twice running."""
        self.doubted = []
        for _ in range(_MOST_READINGS):
            reading = self.get_code()
            repeated = self.doubted[-1:] == [reading]
            possible = reading.value <= reading.maximum
            if possible and (repeated or reading.value == expected):
                self.doubted = [doubted for doubted in self.doubted if doubted != reading]
                return reading
            if repeated:
                words = f"the {self.NAME} reads {reading.value} of {reading.maximum}"
                raise Unbelievable(f"{words}; set readable = false", reading.maximum)
            self.doubted.append(reading)
        words = f"the {self.NAME}'s readings differ each time"
        raise Unsteady(f"{words}; set readable = false", reading.maximum)
