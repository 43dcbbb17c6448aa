"""An ISL97671, with the register set of its sister parts."""

from collections.abc import Callable
from functools import partial

from bridge.sim.chip import SimulatedChip


class SimulatedISL97671(SimulatedChip):
    """A simulated ISL97671. Set its attributes to give it faults, or a duty on its PWM pin."""

    pin_duty = 1.0
    dead_strings = 0
    overheated = False
    overcurrent = False
    identity = 0x80  # the real value is not known

    def reset(self) -> None:
        self.level = 0xFF
        self.control = 0x00
        self.latched = False

    def possible_faults(self) -> dict[str, Callable[[], None]]:
        return {
            "thermal-shutdown": partial(setattr, self, "overheated", True),
            "input-overcurrent": partial(setattr, self, "overcurrent", True),
            "string-dead": partial(setattr, self, "dead_strings", 1),
            "strings-dead": partial(setattr, self, "dead_strings", 2),
            "unspecified": partial(setattr, self, "latched", True),
        }

    def mend(self) -> None:
        self.overheated = False
        self.overcurrent = False
        self.dead_strings = 0

    def read(self, register: int) -> int:
        if register > 3:
            self.violations.append(f"read of unconfirmed register {register:#04x}")
            return 0
        conditions = {
            0x02: self.overheated,
            0x04: self.overcurrent,
            0x10: self.dead_strings >= 1,
            0x20: self.dead_strings >= 2,
        }
        if any(conditions.values()):
            self.latched = True
        conditions[0x01] = self.latched
        conditions[0x08] = self.light > 0
        status = sum(bit for bit, holds in conditions.items() if holds)
        return (self.level, self.control, status, self.identity)[register]

    def write(self, register: int, value: int) -> None:
        if register == 0:
            if not self.control & 2:  # ISL78171, page 21: only in a bus mode
                self.level = value
        elif register == 2:  # ISL97635, page 21
            self.latched = False
        elif register == 1 and value < 8:
            self.control = value
        else:
            self.violations.append(f"write of {value:#04x} to {register:#04x}")

    @property
    def light(self) -> float:
        if not self.control & 1 or self.overheated or self.overcurrent or self.dead_strings >= 6:
            return 0
        if self.control & 2:
            return self.pin_duty
        return self.level / 255 * (1 if self.control & 4 else self.pin_duty)
