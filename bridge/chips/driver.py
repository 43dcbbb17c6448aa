"""What every chip driver provides."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple

from bridge.chips.registers import Access, Port, Register, Registers
from bridge.common.errors import Unsupported
from bridge.common.faults import Fault
from bridge.common.notes import AnyNote
from bridge.common.values import Parser

Options = Mapping[str, Any]
Clock = Callable[[], float]

DAILY_WRITE_LIMIT = 100  # for automatic levels, on a device that wears
ROUNDING = 1e-9  # slack when a light is compared with a limit
THIS_BOOT = "boot."  # keys of `memory` that begin so are forgotten at a reboot
IN_USE_BEFORE = "in_use_before"  # in `memory`: a release that needed no `confirmed` drove this chip


def boot_clock() -> float:
    """Return seconds that go on counting while the machine sleeps, as lamps go on cooling."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


class Power(Enum):
    """The power state that a chip should be in."""

    ON = auto()
    OFF = auto()
    SLEEP = auto()  # off, and the machine is about to suspend


class DumpRow(NamedTuple):
    """One register, as `chip NAME dump` prints it."""

    address: int
    name: str
    value: int
    fields: str


class Lead(NamedTuple):
    """What the first chip of a cascade shows, for those that take their duty from its pin."""

    current: int  # the chip's own code
    ceiling: float  # that no current can pass at this duty


class DeviceKind(ABC):
    """What the configuration needs to know of a kind of device: a chip, or a monitor."""

    NAME: ClassVar[str]
    TITLE: ClassVar[str] = ""
    PART_NUMBER: ClassVar[str]  # a pattern for the names on the package, in lower case
    ADDRESSES: ClassVar[tuple[int, ...]]
    OPTIONS: ClassVar[Mapping[str, Parser[Any]]] = {}
    DEFAULT_MAX_OUTPUT: ClassVar[float] = 100
    DEFAULT_CURVE: ClassVar[str] = "perceptual"
    IS_MONITOR: ClassVar[bool] = False  # it is found through its connector, and not by a bus

    @classmethod
    @abstractmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        """Return the light of each lit setting, rising. Raises InvalidValue if options conflict."""

    @classmethod
    @abstractmethod
    def readable(cls, options: Options) -> bool:
        """Whether the device may be read at all."""

    @classmethod
    def wears(cls, options: Options) -> bool:
        """Whether the device may store each level, so that writes wear it out."""
        return cls.IS_MONITOR


class Driver(DeviceKind):
    """A chip's registers and the order in which to write them.

    Light is a fraction of the chip's full light. A *setting* is an index into `lights`.
    """

    REGISTERS: ClassVar[Sequence[Register]] = ()
    POWERS_UP_LIT: ClassVar[bool] = False  # so it needs watching while it is off, too
    LEADS: ClassVar[bool] = False  # it can give its duty to receivers

    options: Options
    ceiling: float
    lights: Sequence[float]  # of each lit setting, rising; `inspect` may replace it
    frame_s = 1 / 60  # the shortest useful time between the frames of a fade
    stores = 0  # how many levels a chip that wears has been sent
    receiver = False  # its duty comes from another chip; `inspect` finds out
    lead: Lead | None = None  # that chip's state, for `apply`
    moved = False  # `inspect` found that the chip's own buttons have changed the level

    def __init__(self, port: Port, options: Options, ceiling: float, clock: Clock) -> None:
        self.registers = Registers(port, self.REGISTERS)
        self.clock = clock
        self.memory: dict[str, int] = {}  # what the chip cannot keep; saved with the level
        self.configure(options, ceiling)

    def configure(self, options: Options, ceiling: float) -> None:
        """Take new settings, without a transfer."""
        self.options = options
        self.ceiling = ceiling
        self.lights = self.ladder(options, ceiling)

    @abstractmethod
    def inspect(self) -> float | None:
        """Read what `apply` depends on. Returns the light, if the chip is lit and readable."""

    @abstractmethod
    def apply(self, setting: int, power: Power) -> None:
        """Bring the chip to this state from any other, writing only what differs.

        While `registers.careful` is set, the cache is fresh from `inspect` and writes are read
        back. Otherwise nothing but the setting has changed since the last call.
        """

    @classmethod
    def readable(cls, options: Options) -> bool:
        return any(Access.READ in register.access for register in cls.REGISTERS)

    @classmethod
    def recognise(cls, registers: Registers) -> str | None:
        """Return any evidence that this is such a chip. It only reads."""
        return None

    @property
    def identifies(self) -> bool:
        """Whether `doubt` or `wrong_identity` can tell this chip from another device."""
        return False

    def doubt(self) -> str | None:
        """Return why this may be some other device, which is no proof. It only reads."""
        return None

    def wrong_identity(self) -> str | None:
        """Return why this is certainly some other device. It only reads."""
        return None

    def distrust(self) -> None:
        """Note that a transfer has failed, so that the chip may have lost its power."""
        return

    def leading(self) -> Lead | None:
        """Return what this chip shows, for the chips that are cascaded from it.

        It makes no transfer.
        """
        return None

    def faults(self, lit: bool) -> list[Fault]:
        """Read the chip's faults."""
        return []

    def clear_faults(self) -> None:
        """Forget remembered faults, and have the next `apply` try again."""
        raise Unsupported("this chip has no stored faults to clear")

    @property
    def owes_registers(self) -> bool:
        """Whether there are firmware register values for `hand_back` to restore."""
        return False

    @property
    def found_dark(self) -> bool:
        """Whether `hand_back` would put the light out."""
        return False

    def hand_back(self) -> None:
        """Put back what the machine's firmware expects to find at its next boot."""
        return

    def notes(self) -> Sequence[AnyNote]:
        """Return notes for `status`, without a transfer."""
        return []

    def due_in(self) -> float | None:
        """Return the seconds until `apply` has something to do unasked, if it ever has."""
        return None

    def dump(self) -> list[DumpRow]:
        """Read every readable register."""
        rows = []
        for register in self.registers.declared.values():
            if Access.READ in register.access:
                value = self._read_for_dump(register.address)
                rows.append(DumpRow(register.address, register.name, value, register.decode(value)))
        if not rows:
            raise Unsupported(f"this {self.NAME} chip must never be read")
        return rows

    def _read_for_dump(self, address: int) -> int:
        return self.registers.read_whole(address)
