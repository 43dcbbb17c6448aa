"""What every simulated chip provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable


class SimulatedChip(ABC):
    """A chip as the bus sees it. By default, any other kind of transfer is a violation."""

    def __init__(self) -> None:
        self.violations: list[str] = []  # transfers that the datasheet warns against
        self.reset()

    @abstractmethod
    def reset(self) -> None:
        """Cycle the power."""

    @abstractmethod
    def read(self, register: int) -> int: ...

    @abstractmethod
    def write(self, register: int, value: int) -> None: ...

    def possible_faults(self) -> dict[str, Callable[[], None]]:
        """Return what causes each fault that the chip can report, by the fault's code."""
        return {}

    def mend(self) -> None:
        """Remove the cause of every fault. What the chip has latched stays."""
        return

    def read_word(self, register: int) -> int:
        self.violations.append(f"word read of {register:#04x}")
        return 0xFFFF

    def write_word(self, register: int, value: int) -> None:
        self.violations.append(f"word write to {register:#04x}")

    def send(self, value: int) -> None:
        self.violations.append(f"Send Byte of {value:#04x}")

    def hear(self, message: bytes, now: float) -> None:
        """Take a plain I2C write."""
        self.violations.append(f"plain write of {message.hex(' ')}")

    def answer(self, length: int, now: float) -> bytes:
        """Answer a plain I2C read."""
        self.violations.append("plain read")
        return b"\xff" * length

    @property
    @abstractmethod
    def light(self) -> float:
        """The brightest lamp's or string's light, as a fraction of full."""
