"""The one way from a driver to its chip: a cache, and a guard against undeclared transfers."""

from collections.abc import Iterable, Mapping
from enum import Flag, auto
from typing import NamedTuple, Protocol

from bridge.errors import ChipError


class Port(Protocol):
    """One address on one bus. Both calls block, and raise OSError."""

    def read(self, register: int) -> int: ...

    def write(self, register: int, value: int) -> None: ...


class Access(Flag):
    READ = auto()
    WRITE = auto()
    GUARDED = auto()  # backed by EEPROM: only `write_guarded` reaches it
    READ_WRITE = READ | WRITE


class Register(NamedTuple):
    address: int
    name: str
    access: Access = Access.READ_WRITE
    fields: Mapping[str, int] = {}  # name -> mask
    mask: int = 0xFF  # the bits that read back as written

    def decode(self, value: int) -> str:
        return " ".join(
            f"{name}={(value & mask) // (mask & -mask)}" for name, mask in self.fields.items()
        )


class Forbidden(ChipError):
    """A driver asked for a transfer that it has not declared."""


class Mismatch(ChipError):
    """A register does not hold what was written: the chip has reset, or ignores writes."""


class Registers:
    """Remembers what each register holds, so that only changes cost a transfer."""

    def __init__(self, port: Port, declared: Iterable[Register]) -> None:
        self._port = port
        self._known: dict[int, int] = {}
        self.careful = False  # read each write back
        self.declare(declared)

    def declare(self, declared: Iterable[Register]) -> None:
        self.declared = {register.address: register for register in declared}
        self._readable, self._writable, self._guarded = (
            {address for address, register in self.declared.items() if access in register.access}
            for access in (Access.READ, Access.WRITE, Access.GUARDED)
        )

    def forget(self) -> None:
        self._known.clear()

    def read(self, address: int) -> int:
        """Asks the chip."""
        if address not in self._readable:
            raise Forbidden(f"refused to read register {address:#04x}: not declared readable")
        value = self._known[address] = self._port.read(address) & self.declared[address].mask
        return value

    def get(self, address: int) -> int:
        """Asks the chip only if the value is not known."""
        value = self._known.get(address)
        return self.read(address) if value is None else value

    def write(self, address: int, value: int, *, check: bool = True) -> None:
        self._send(address, value, self._writable)
        if check and self.careful and address in self._readable:
            self.confirm(address)

    def update(self, address: int, value: int) -> bool:
        """Writes unless the register already holds the value. Returns whether it wrote."""
        held = self._known.get(address)
        if held is None and address in self._readable:
            held = self.read(address)
        if held != value:
            self.write(address, value)
        return held != value

    def write_guarded(self, address: int, value: int, guard: int, guard_value: int) -> None:
        """Writes an EEPROM-backed register directly after the one that protects it.

        The guard is proved first, since a lost write to it would wear or spoil the EEPROM.
        """
        self._send(guard, guard_value, self._writable)
        self.confirm(guard)
        self._send(guard, guard_value, self._writable)
        self._send(address, value, self._guarded)

    def confirm(self, address: int) -> None:
        expected = self._known[address] & self.declared[address].mask
        if (found := self.read(address)) != expected:
            raise Mismatch(
                f"register {address:#04x} reads {found:#04x} after {expected:#04x} was written; "
                "check that the right chip is configured, and its power supply"
            )

    def _send(self, address: int, value: int, allowed: set[int]) -> None:
        if address not in allowed or not 0 <= value <= 0xFF:
            raise Forbidden(f"refused to write {value:#04x} to register {address:#04x}")
        self._known.pop(address, None)  # a failed write may or may not have arrived
        self._port.write(address, value)
        self._known[address] = value
