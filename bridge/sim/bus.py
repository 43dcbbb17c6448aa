"""A simulated I2C bus that can refuse, stall, slow down and lose writes."""

import errno
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from bridge.sim.chip import SimulatedChip


class Transfer(NamedTuple):
    kind: str  # "read" or "write"
    address: int
    register: int
    value: int


class SimulatedBus:
    def __init__(self, name: str = "sim") -> None:
        self.name = name
        self.hazard: str | None = None
        self.chips: dict[int, SimulatedChip] = {}
        self.log: deque[Transfer] = deque(maxlen=1000)
        self.on_transfer: Callable[[Transfer], None] | None = None
        self.refusing = False
        self.dropping = False  # writes are acknowledged and lost
        self.delay_s = 0.0
        self._flowing = threading.Event()
        self._flowing.set()

    def stall(self) -> None:
        self._flowing.clear()

    def resume(self) -> None:
        self._flowing.set()

    def port(self, address: int) -> "SimulatedPort":
        return SimulatedPort(self, address)

    def close(self) -> None:
        """There is no handle to give back."""

    def select(self, address: int) -> SimulatedChip:
        if not self._flowing.is_set():
            self._flowing.wait()
        if self.delay_s:
            time.sleep(self.delay_s)
        if self.refusing or address not in self.chips:
            raise OSError(errno.ENXIO, os.strerror(errno.ENXIO))
        return self.chips[address]

    def record(self, transfer: Transfer) -> None:
        self.log.append(transfer)
        if self.on_transfer:
            self.on_transfer(transfer)


class SimulatedPort:
    def __init__(self, bus: SimulatedBus, address: int) -> None:
        self._bus = bus
        self._address = address

    def read(self, register: int) -> int:
        value = self._bus.select(self._address).read(register)
        self._bus.record(Transfer("read", self._address, register, value))
        return value

    def write(self, register: int, value: int) -> None:
        chip = self._bus.select(self._address)
        if not self._bus.dropping:
            chip.write(register, value)
        self._bus.record(Transfer("write", self._address, register, value))
