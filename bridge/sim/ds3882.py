"""A DS3882, from Tables 1 to 9 and the fault-handling section of its datasheet."""

import errno
import os
import time
from collections.abc import Callable, Collection
from functools import partial

from bridge.sim.chip import SimulatedChip

_FACTORY = dict(enumerate(bytes.fromhex("2143657700080000") + bytes(8), start=0xF0))
_LATCH = {"strike": 0x04, "overvoltage": 0x08, "out": 0x10, "overcurrent": 0x20}
_LATCH_OF_CODE = {
    "no-strike": 0x04,
    "overvoltage": 0x08,
    "out": 0x10,
    "overcurrent": 0x20,
    "stopped": 0,
}


class SimulatedDS3882(SimulatedChip):
    """Has two lamps that can break, and counts its strikes and its EEPROM writes."""

    bright_pin_duty = 0.6
    psync_duty = 1.0  # what a DPWM receiver is sent
    external_clocks = False  # whether anything drives LSYNC and POSC
    supply = "good"  # or "low", or "high"
    lamp_hz = 50_000
    blc_at_power_up = 0x1F  # the datasheet also gives 00h

    def __init__(
        self, fitted: Collection[int] = (1, 2), clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.broken = {lamp: "strike" for lamp in (1, 2) if lamp not in fitted}
        self.eeprom = dict(_FACTORY)
        self.eeprom_writes = 0
        self.strikes = {1: 0, 2: 0}
        self._clock = clock
        super().__init__()

    def reset(self) -> None:
        self.registers = {0xE2: 0x00, 0xE3: self.blc_at_power_up, **self.eeprom}
        self._latched = {1: 0, 2: 0}
        self._stopped: set[int] = set()
        self._busy_until = 0.0
        self._overdrive_since = 0.0
        self._previous: tuple[int, int] | None = None
        self._switch(before=set())

    def break_lamp(self, lamp: int, how: str = "out") -> None:
        """Break a lamp: "strike", "overvoltage", "out" or "overcurrent"."""
        self.broken[lamp] = how
        if lamp in self._enabled():
            self._fail(lamp, how)

    def possible_faults(self) -> dict[str, Callable[[], None]]:
        faults: dict[str, Callable[[], None]] = {}
        for lamp in (1, 2):
            for code, latch in _LATCH_OF_CODE.items():
                faults[f"lamp{lamp}-{code}"] = partial(self._stop, lamp, latch)
        for supply in ("low", "high"):
            faults[f"supply-{supply}"] = partial(setattr, self, "supply", supply)
        return faults

    def mend(self) -> None:
        self.broken = {}
        self.supply = "good"

    def read(self, register: int) -> int:
        self._answer()
        self._previous = None
        if register not in (0xE0, 0xE1):
            return self.registers.get(register, 0xFF)
        lamp = register - 0xDF
        latched = self._latched[lamp]
        self._latched[lamp] = 0
        high_bits = {"good": 0, "low": 0x40, "high": 0x80}[self.supply] if lamp == 1 else 0xC0
        fault_now = 0x01 if lamp in self._stopped else 0
        return high_bits | latched | fault_now

    def write(self, register: int, value: int) -> None:
        self._answer()
        before = self._enabled()
        if register >= 0xF0:
            self._write_shadowed(register, value)
        elif register in (0xE2, 0xE3):
            if register == 0xE2 and not 1 <= value <= 127:
                self.violations.append(f"BPWM {value:#04x} is no burst code")
            self.registers[register] = value
        else:
            self.violations.append(f"write to {register:#04x}")
        self._previous = register, value
        self._switch(before)

    def _answer(self) -> None:
        if self._clock() < self._busy_until:
            raise OSError(errno.ENXIO, os.strerror(errno.ENXIO))

    def _write_shadowed(self, register: int, value: int) -> None:
        changed = self.registers[register] ^ value
        if not self._previous or self._previous[0] != 0xE3:
            self.violations.append(f"no BLC write directly before {register:#04x}")
        if register <= 0xF5 and changed & ~(0x80 if register == 0xF5 else 0) and self._enabled():
            self.violations.append(f"{register:#04x} changed with a lamp on")
        if register == 0xF0 and value & 0x88 == 0x88:
            self.violations.append("reserved strike time-out")
        if register == 0xF7 and value & 0x08:
            if not value >> 4:
                self.violations.append("overdrive without the timer")
            if changed & 0x08:
                self._overdrive_since = self._clock()
        if register >= 0xF8 and not self.registers[0xF5] & 0x01:
            return
        self.registers[register] = value
        if not self.registers[0xE3] & 0x80:
            if value & {0xF5: 0x80, 0xF7: 0x08}.get(register, 0):
                self.violations.append("power-down or overdrive stored as on")
            self.eeprom[register] = value
            self.eeprom_writes += 1
            self._busy_until = self._clock() + 0.02

    def _enabled(self) -> set[int]:
        if self.registers[0xF5] & 0x80:
            return set()
        return {lamp for lamp in (1, 2) if not self.registers[0xE3] & (0x10 << lamp)}

    def _switch(self, before: set[int]) -> None:
        now = self._enabled()
        for lamp in before - now:
            self._stopped.discard(lamp)
            self._latched[lamp] = 0
        for lamp in now - before:
            self.strikes[lamp] += 1
            how = self.broken.get(lamp)
            if how:
                self._fail(lamp, "strike" if how == "out" else how)

    def _fail(self, lamp: int, how: str) -> None:
        if how != "overcurrent" or self.registers[0xF4] & 0x01:
            self._stop(lamp, _LATCH[how])

    def _stop(self, lamp: int, latch: int) -> None:
        self._latched[lamp] |= 0x02 | latch
        self._stopped.add(lamp)

    @property
    def lit_lamps(self) -> set[int]:
        control = self.registers[0xF4]
        unclocked = control & 0x06 and not self.external_clocks
        if self.supply != "good" or unclocked or (self._stopped and control & 0x40):
            return set()
        return self._enabled() - self._stopped

    @property
    def overdrive(self) -> float:
        """The factor on the lamp current."""
        control = self.registers[0xF7]
        limit_s = (control >> 4) * 2**22 / self.lamp_hz
        expired = limit_s and self._clock() - self._overdrive_since >= limit_s
        return 1 + ((control & 7) + 1) / 8 if control & 0x08 and not expired else 1

    @property
    def light(self) -> float:
        if not self.lit_lamps:
            return 0
        if self.registers[0xF4] & 0x80:
            duty = 1.0
        elif self.registers[0xF4] & 0x08:
            duty = self.psync_duty
        else:
            duty = self.registers[0xE2] / 127 or self.bright_pin_duty
        current = 0.35 + (1 - 0.35) * (31 - self.registers[0xE3] % 32) / 31
        return duty * current * self.overdrive
