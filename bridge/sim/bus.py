"""A simulated I2C bus that can refuse, stall, slow down and lose writes."""

import contextlib
import errno
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from bridge.sim.chip import SimulatedChip


class Transfer(NamedTuple):
    """One entry of the bus's log."""

    kind: str  # the port's method: such as "read", "write_word" or "send"
    address: int
    register: int  # 0 for "send"
    value: int


class SimulatedBus:
    """Holds simulated chips by address, and logs every transfer to them."""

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
        """Block every transfer until `resume`."""
        self._flowing.clear()

    def resume(self) -> None:
        self._flowing.set()

    def port(self, address: int) -> "SimulatedPort":
        return SimulatedPort(self, address)

    def close(self) -> None:
        """Do nothing, since there is no handle to give back."""

    def now(self) -> float:
        return time.monotonic()

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def select(self, address: int) -> SimulatedChip:
        """Begin a transfer: return the chip, or raise OSError as an adapter would."""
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
    """One address on a simulated bus."""

    def __init__(self, bus: SimulatedBus, address: int) -> None:
        self._bus = bus
        self._address = address

    def read(self, register: int) -> int:
        return self._read("read", register)

    def read_word(self, register: int) -> int:
        return self._read("read_word", register)

    def write(self, register: int, value: int) -> None:
        self._write("write", register, value)

    def write_word(self, register: int, value: int) -> None:
        self._write("write_word", register, value)

    def send(self, value: int) -> None:
        self._write("send", value)

    def write_bytes(self, message: bytes) -> None:
        chip = self._bus.select(self._address)
        if not self._bus.dropping:
            chip.hear(message, self._bus.now())
        self._bus.record(Transfer("write_bytes", self._address, message[0], message[-1]))

    def held(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()  # no other program can reach this bus

    def transmit(self, message: bytes) -> None:
        """Send a message. A Set is logged as a write of its code, and a Get as a read."""
        self._bus.select(self._address).hear(message, self._bus.now())
        is_set = len(message) > 5
        value = int.from_bytes(message[4:6]) if is_set else 0
        self._bus.record(Transfer("write" if is_set else "read", self._address, message[3], value))

    def receive(self, length: int) -> bytes:
        return self._bus.select(self._address).answer(length, self._bus.now())

    def pause(self, seconds: float) -> None:
        self._bus.pause(seconds)

    def _read(self, kind: str, register: int) -> int:
        value: int = getattr(self._bus.select(self._address), kind)(register)
        self._bus.record(Transfer(kind, self._address, register, value))
        return value

    def _write(self, kind: str, *data: int) -> None:
        chip = self._bus.select(self._address)
        if not self._bus.dropping:
            getattr(chip, kind)(*data)
        register = 0 if kind == "send" else data[0]
        self._bus.record(Transfer(kind, self._address, register, data[-1]))
