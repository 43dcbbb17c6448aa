"""Takes back the writes of a trial, for a device that turns out to be some other part."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from bridge.chips.registers import Access, Port, Register

_BUSY_S = 0.02  # an EEPROM does not answer while it stores a byte
_TRIES = 3


class _Undo(NamedTuple):
    """The writes that bring one register back to what it held before."""

    register: int
    writes: tuple[Callable[[], None], ...]


class UndoablePort:
    """A port that notes what each register held before each write.

    `undo` goes back through the same states, so it keeps any order that the chip needs.
    """

    def __init__(self, port: Port) -> None:
        self.declared: Mapping[int, Register] = {}  # the driver's, since no other may be read
        self.complete = True  # false once something was written that cannot be read
        self._port = port
        self._held: dict[int, int] = {}
        self._journal: list[_Undo] = []
        self._last_write: Callable[[], None] = lambda: None

    def read(self, register: int) -> int:
        self._held[register] = self._port.read(register)
        return self._held[register]

    def read_word(self, register: int) -> int:
        self._held[register] = self._port.read_word(register)
        return self._held[register]

    def write(self, register: int, value: int) -> None:
        self._write(register, value, self.read, self._port.write)

    def write_word(self, register: int, value: int) -> None:
        self._write(register, value, self.read_word, self._port.write_word)

    def send(self, value: int) -> None:
        self.complete = False
        self._port.send(value)

    def write_bytes(self, message: bytes) -> None:
        self.complete = False
        self._port.write_bytes(message)

    def undo(self) -> None:
        """Write back what was read, the newest change first."""
        while self._journal:
            _retried(self._journal.pop())

    def _write(
        self,
        register: int,
        value: int,
        read: Callable[[int], int],
        write: Callable[[int, int], None],
    ) -> None:
        declared = self.declared.get(register)
        if not declared or Access.READ not in declared.access:
            self.complete = False
        elif not self._journal or self._journal[-1].register != register:
            before = self._held[register] if register in self._held else read(register)
            guard = (self._last_write,) if Access.GUARDED in declared.access else ()
            self._journal.append(_Undo(register, (*guard, partial(write, register, before))))
        self._held[register] = value
        self._last_write = partial(write, register, value)
        write(register, value)


def _retried(undo: _Undo) -> None:
    for tries_left in reversed(range(_TRIES)):
        try:
            for write in undo.writes:
                write()
        except OSError:
            if not tries_left:
                raise
            time.sleep(_BUSY_S)
        else:
            return
