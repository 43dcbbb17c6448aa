"""The only code that programs the DS3882's EEPROM, which it does only on the user's request."""

import time
from collections.abc import Mapping

from bridge.chips.ds3882.layout import (
    BLC,
    CONFIGURATION,
    CR2,
    LAMPS_OFF,
    LCOC,
    LCOE,
    PDNE,
    SEEB,
    UMWP,
    USER,
)
from bridge.chips.registers import Mismatch, Registers
from bridge.common.errors import InvalidValue

WRITE_TIME_S = 0.03  # tW, at most
CLOSE_ATTEMPTS = 5
NEVER_STORED = {CR2: PDNE, LCOC: LCOE}


class Storage:
    """The chip's EEPROM. The lamps are off while it is programmed."""

    def __init__(self, registers: Registers) -> None:
        self._registers = registers
        self._stored: dict[int, int] = {}  # bytes known to be in the EEPROM itself

    def remember_stored(self) -> None:
        """Record the EEPROM's configuration, which can be read only until SEEB is first set."""
        self._stored = {at: self._registers.get(at) for at in CONFIGURATION}
        if self._registers.read(BLC) & SEEB:
            self._stored = {}

    def plan(self) -> dict[int, int]:
        """Return the bytes that would make the running settings the power-up ones."""
        wanted = {at: self._registers.read(at) & ~NEVER_STORED.get(at, 0) for at in CONFIGURATION}
        return {at: value for at, value in wanted.items() if self._stored.get(at) != value}

    def commit(self, plan: Mapping[int, int]) -> None:
        """Program a `plan`, unless the settings have changed since."""
        if plan != self.plan():
            raise InvalidValue("the settings have changed since they were shown; commit again")
        if plan:
            self._program(plan, self._registers.get(BLC) | SEEB | LAMPS_OFF)

    def read_user(self) -> bytes:
        """Read the 8 user bytes."""
        return bytes(map(self._registers.read, USER))

    def write_user(self, data: bytes) -> None:
        """Program the 8 user bytes."""
        if len(data) != len(USER):
            raise InvalidValue(f"the user memory takes exactly {len(USER)} bytes")
        registers = self._registers
        closed = registers.get(BLC) | SEEB | LAMPS_OFF
        control = registers.get(CR2)
        registers.write_guarded(CR2, control | UMWP, BLC, closed)
        try:
            self._program(dict(zip(USER, data, strict=True)), closed)
        finally:
            registers.write_guarded(CR2, control, BLC, closed)

    def _program(self, content: Mapping[int, int], closed: int) -> None:
        try:
            for at, value in content.items():
                self._stored.pop(at, None)
                self._registers.write_guarded(at, value, BLC, closed & ~SEEB)
                time.sleep(WRITE_TIME_S)
                self._registers.confirm(at)
        finally:
            self._close(closed)

    def _close(self, closed: int) -> None:
        """Set SEEB again, which protects the EEPROM."""
        for attempts_left in reversed(range(CLOSE_ATTEMPTS)):
            try:
                self._registers.write(BLC, closed, check=False)
                self._registers.confirm(BLC)
                return
            except (OSError, Mismatch):
                if not attempts_left:
                    raise
                time.sleep(WRITE_TIME_S)  # it does not answer while it programs
