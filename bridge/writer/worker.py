"""The one thread that talks to a bus, so that a slow bus holds up nothing else."""

import asyncio
import contextlib
import os
import select
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol, TypeVar

from bridge.chips.registers import Port
from bridge.writer.trace import Trace

T = TypeVar("T")

# An open bus blocks its adapter's removal, so this stays short.
LINGER_S = 0.25


class Bus(Protocol):
    """A real or a simulated I2C bus."""

    name: str
    hazard: str | None  # why an EEPROM is to be expected on it

    def port(self, address: int) -> Port: ...

    def close(self) -> None:
        """Let go of the bus until the next transfer."""


class _Job(NamedTuple):
    """The arguments of one `submit`."""

    run: Callable[[], Any]
    done: Callable[[Any], None]
    linger: bool


class Worker:
    """Runs the jobs for one bus in order, on a thread of its own."""

    def __init__(self, loop: asyncio.AbstractEventLoop, bus: Bus) -> None:
        self.bus = bus
        self.transfers = 0  # finished ones: a bus that is only slow keeps this moving
        self._loop = loop
        self._jobs: deque[_Job | None] = deque()  # None ends the thread
        # A queue would wake the thread with the GIL still held, only for it to sleep again.
        self._doorbell = os.eventfd(0, os.EFD_SEMAPHORE | os.EFD_CLOEXEC)
        weakref.finalize(self, os.close, self._doorbell).atexit = False
        # A daemon, so that a bus that never returns cannot keep the process from ending.
        threading.Thread(target=self._run, name=bus.name, daemon=True).start()

    def port(self, address: int, trace: Trace | None = None) -> Port:
        """Return the bus's port for this address, with its transfers counted and traced."""
        return _WatchedPort(self, address, trace)

    def submit(
        self, job: Callable[[], T], done: Callable[[T | Exception], None], linger: bool = False
    ) -> None:
        """Run `job` after those before it, and then `done` on the event loop.

        `linger` keeps the bus open for a moment, as for a slider or a fade more is likely to come.
        """
        self._jobs.append(_Job(job, done, linger))
        os.eventfd_write(self._doorbell, 1)

    def stop(self) -> None:
        """End the thread after the jobs already submitted."""
        self._jobs.append(None)
        os.eventfd_write(self._doorbell, 1)

    def _run(self) -> None:
        doorbell = select.poll()
        doorbell.register(self._doorbell, select.POLLIN)
        while True:
            os.eventfd_read(self._doorbell)
            job = self._jobs.popleft()
            if job is None:
                break
            linger = job.linger
            try:
                result = job.run()
            except Exception as error:
                result = error
                linger = False
            if not linger:
                self.bus.close()
            with contextlib.suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(job.done, result)
            if linger and not doorbell.poll(LINGER_S * 1000):
                self.bus.close()
        self.bus.close()


class _WatchedPort:
    """Passes each call on to the bus's port. It serves chips and monitors alike."""

    def __init__(self, worker: Worker, address: int, trace: Trace | None) -> None:
        self._worker = worker
        self._address = address
        self._trace = trace
        self._port: Any = worker.bus.port(address)

    def read(self, register: int) -> int:
        return int(self._transfer("read", register))

    def write(self, register: int, value: int) -> None:
        self._transfer("write", register, value)

    def read_word(self, register: int) -> int:
        return int(self._transfer("read_word", register))

    def write_word(self, register: int, value: int) -> None:
        self._transfer("write_word", register, value)

    def send(self, value: int) -> None:
        self._transfer("send", value)

    def write_bytes(self, message: bytes) -> None:
        self._transfer("write_bytes", message)

    def transmit(self, message: bytes) -> None:
        self._transfer("transmit", message)

    def receive(self, length: int) -> bytes:
        return bytes(self._transfer("receive", length))

    def held(self) -> AbstractContextManager[None]:
        self._worker.transfers += 1  # a wait for the lock is no stall
        lock: AbstractContextManager[None] = self._port.held()
        return lock

    def pause(self, seconds: float) -> None:
        self._port.pause(seconds)

    def _transfer(self, call: str, *arguments: object) -> Any:
        began = time.perf_counter()
        result = None
        try:
            result = getattr(self._port, call)(*arguments)
        except Exception as error:
            result = error
            raise
        finally:
            self._worker.transfers += 1
            if self._trace:
                seconds = time.perf_counter() - began
                bus = self._worker.bus.name
                self._trace.add(bus, self._address, call, arguments, result, seconds)
        return result
