"""The one thread that talks to a bus, so that a slow bus holds up nothing else."""

import asyncio
import contextlib
import os
import select
import threading
import weakref
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

from bridge.chips.registers import Port

T = TypeVar("T")

# An open bus blocks its adapter's removal, so this stays short.
LINGER_S = 0.25


class Bus(Protocol):
    name: str
    hazard: str | None  # why an EEPROM is to be expected on it

    def port(self, address: int) -> Port: ...

    def close(self) -> None:
        """Lets go of the bus until the next transfer."""


class Worker:
    def __init__(self, loop: asyncio.AbstractEventLoop, bus: Bus) -> None:
        self.bus = bus
        self.transfers = 0  # finished ones: a bus that is only slow keeps this moving
        self._loop = loop
        self._jobs: deque[tuple[Callable[[], Any], Callable[[Any], None], bool] | None] = deque()
        # A queue would wake the thread with the GIL still held, only for it to sleep again.
        self._bell = os.eventfd(0, os.EFD_SEMAPHORE | os.EFD_CLOEXEC)
        weakref.finalize(self, os.close, self._bell).atexit = False
        # A daemon, so that a bus that never returns cannot keep the process from ending.
        threading.Thread(target=self._run, name=bus.name, daemon=True).start()

    def port(self, address: int) -> Port:
        return _CountedPort(self, self.bus.port(address))

    def submit(
        self, job: Callable[[], T], done: Callable[[T | Exception], None], linger: bool = False
    ) -> None:
        """Runs `job` after those before it, and then `done` on the event loop.

        `linger` keeps the bus open for a moment, as for a slider or a fade more is likely to come.
        """
        self._jobs.append((job, done, linger))
        os.eventfd_write(self._bell, 1)

    def stop(self) -> None:
        """Ends the thread after the jobs already submitted."""
        self._jobs.append(None)
        os.eventfd_write(self._bell, 1)

    def _run(self) -> None:
        bell = select.poll()
        bell.register(self._bell, select.POLLIN)
        while os.eventfd_read(self._bell) and (item := self._jobs.popleft()):
            job, done, linger = item
            try:
                result = job()
            except Exception as error:
                result, linger = error, False
            if not linger:
                self.bus.close()
            with contextlib.suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(done, result)
            if linger and not bell.poll(LINGER_S * 1000):
                self.bus.close()
        self.bus.close()


class _CountedPort:
    def __init__(self, worker: Worker, port: Port) -> None:
        self._worker = worker
        self._port = port

    def read(self, register: int) -> int:
        return self._counted(self._port.read, register)

    def write(self, register: int, value: int) -> None:
        self._counted(self._port.write, register, value)

    def read_word(self, register: int) -> int:
        return self._counted(self._port.read_word, register)

    def write_word(self, register: int, value: int) -> None:
        self._counted(self._port.write_word, register, value)

    def send(self, value: int) -> None:
        self._counted(self._port.send, value)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """What a port for plain messages has besides."""
        return partial(self._counted, getattr(self._port, name))

    def _counted(self, transfer: Callable[..., T], *data: object) -> T:
        try:
            return transfer(*data)
        finally:
            self._worker.transfers += 1
