"""The one thread that talks to a bus, so that a slow bus holds up nothing else."""

import asyncio
import contextlib
import os
import threading
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from bridge.chips.registers import Port

T = TypeVar("T")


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
        self._jobs: deque[tuple[Callable[[], Any], Callable[[Any], None]] | None] = deque()
        # A queue would wake the thread with the GIL still held, only for it to sleep again.
        self._bell = os.eventfd(0, os.EFD_SEMAPHORE | os.EFD_CLOEXEC)
        weakref.finalize(self, os.close, self._bell).atexit = False
        # A daemon, so that a bus that never returns cannot keep the process from ending.
        threading.Thread(target=self._run, name=bus.name, daemon=True).start()

    def port(self, address: int) -> Port:
        return _CountedPort(self, self.bus.port(address))

    def submit(self, job: Callable[[], T], done: Callable[[T | Exception], None]) -> None:
        """Runs `job` after those before it, and then `done` on the event loop."""
        self._jobs.append((job, done))
        os.eventfd_write(self._bell, 1)

    def stop(self) -> None:
        """Ends the thread after the jobs already submitted."""
        self._jobs.append(None)
        os.eventfd_write(self._bell, 1)

    def _run(self) -> None:
        while os.eventfd_read(self._bell) and (item := self._jobs.popleft()):
            job, done = item
            try:
                result = job()
            except Exception as error:
                result = error
            self.bus.close()
            with contextlib.suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(done, result)


class _CountedPort:
    def __init__(self, worker: Worker, port: Port) -> None:
        self._worker = worker
        self._port = port

    def read(self, register: int) -> int:
        try:
            return self._port.read(register)
        finally:
            self._worker.transfers += 1

    def write(self, register: int, value: int) -> None:
        try:
            self._port.write(register, value)
        finally:
            self._worker.transfers += 1
