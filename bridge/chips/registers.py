"""The one way from a driver to its chip: a cache, and a guard against undeclared transfers."""

import time
from collections.abc import Callable, Container, Iterable, Mapping
from enum import Enum, Flag, auto
from typing import Literal, NamedTuple, Protocol

from bridge.common.errors import ChipError


class Port(Protocol):
    """One address on one bus. Every call blocks, and raises OSError or ChipError."""

    def read(self, register: int) -> int: ...

    def write(self, register: int, value: int) -> None: ...

    def read_word(self, register: int) -> int: ...

    def write_word(self, register: int, value: int) -> None: ...

    def send(self, value: int) -> None: ...

    def write_bytes(self, message: bytes) -> None: ...


def register_address(parts: bytes) -> int:
    """Encode a register's address bytes as one number.

    An address of several bytes gets a leading 1, so that its leading zeros are kept.
    """
    return int.from_bytes(parts if len(parts) == 1 else b"\1" + parts)


def is_long(address: int) -> bool:
    """Whether an address has several bytes. SMBus can write such a register, but not read it."""
    return address > 0xFF


def address_bytes(address: int) -> bytes:
    """Return an address as it is sent."""
    return address.to_bytes((address.bit_length() + 7) // 8)[1:] or bytes([address])


def shown_bytes(data: bytes) -> str:
    """Format bytes as a TOML list."""
    return f"[{', '.join(f'{byte:#04x}' for byte in data)}]"


def shown_address(address: int) -> str:
    """Format an address as TOML."""
    return shown_bytes(address_bytes(address)) if is_long(address) else f"{address:#04x}"


class Transfer(Enum):
    """How a value travels. The last two are for chips that have no registers."""

    BYTE = "byte"
    WORD = "word"  # low byte first, as SMBus has it
    WORD_SWAPPED = "word-swapped"
    SEND_BYTE = "send-byte"
    TWO_BYTES = "two-bytes"  # the high byte goes where a register's address would

    @property
    def all_ones(self) -> int:
        return 0xFF if self in (Transfer.BYTE, Transfer.SEND_BYTE) else 0xFFFF

    @property
    def addressed(self) -> bool:
        return self not in (Transfer.SEND_BYTE, Transfer.TWO_BYTES)

    @property
    def _length(self) -> int:
        return self.all_ones.bit_length() // 8

    @property
    def _byte_order(self) -> Literal["little", "big"]:
        return "little" if self is Transfer.WORD else "big"

    def message(self, address: int, value: int) -> bytes:
        """Return the bytes of a write."""
        data = value.to_bytes(self._length, self._byte_order)
        return address_bytes(address) + data if self.addressed else data

    def value_in(self, message: bytes, address: int) -> int | None:
        """Return the value that a message writes to this register, if it is such a write."""
        value = int.from_bytes(message[-self._length :], self._byte_order)
        return value if message == self.message(address, value) else None

    def first_byte(self, address: int, value: int) -> int:
        """Return the byte that a write begins with, which a chip may take for a command."""
        return self.message(address, value)[0]


def _swapped(word: int) -> int:
    return word >> 8 | (word & 0xFF) << 8


class Access(Flag):
    """What a driver may do with a register."""

    READ = auto()
    WRITE = auto()
    GUARDED = auto()  # backed by EEPROM: only `write_guarded` reaches it
    READ_WRITE = READ | WRITE


class Register(NamedTuple):
    """One register, as a driver declares it."""

    address: int
    name: str
    access: Access = Access.READ_WRITE
    fields: Mapping[str, int] = {}  # name -> mask
    mask: int = 0xFF  # the bits that read back as written
    transfer: Transfer = Transfer.BYTE

    def decode(self, value: int) -> str:
        """Format each field of a value as NAME=NUMBER."""
        return " ".join(
            f"{name}={(value & mask) // (mask & -mask)}" for name, mask in self.fields.items()
        )


class Forbidden(ChipError):
    """A driver asked for a transfer that it has not declared."""


class Mismatch(ChipError):
    """A register does not hold what was written: the chip has reset, or ignores writes."""

    level: int | None = None  # what the chip shows instead, once somebody has looked

    @classmethod
    def of(cls, what: str, found: int, written: int) -> "Mismatch":
        return cls(
            f"{what} reads {found:#04x} after {written:#04x} was written; "
            "check that the right chip is configured, and its power supply"
        )


class Registers:
    """Remembers what each register holds, so that only changes cost a transfer."""

    def __init__(self, port: Port, declared: Iterable[Register]) -> None:
        self.careful = False  # read each write back
        self.pause: Callable[[float], None] = time.sleep
        self._port = port
        self._cache: dict[int, int] = {}
        self._last_written: dict[int, int] = {}  # unlike the cache, this is never forgotten
        self._lost: set[int] = set()  # registers that were read without what we had written
        self._repaired = False
        self.declare(declared)

    def declare(
        self,
        declared: Iterable[Register],
        never: Container[int] = (),
        messages: Container[bytes] = (),
    ) -> None:
        """Allow these registers and plain messages, unless they begin with a byte in `never`."""
        self._never = never
        self._messages = messages
        self.declared = {register.address: register for register in declared}
        self._readable = self._addresses_with(Access.READ)
        self._writable = self._addresses_with(Access.WRITE)
        self._guarded = self._addresses_with(Access.GUARDED)

    def forget(self) -> None:
        """Empty the cache."""
        self._cache.clear()

    def take_repairs(self) -> bool:
        """Whether, since the last call, a register lost our value and had to be written again."""
        repaired = self._repaired
        self._repaired = False
        self._lost.clear()
        return repaired

    def read(self, address: int) -> int:
        """Ask the chip, and keep the bits that read back as written."""
        return self.read_whole(address) & self.declared[address].mask

    def read_whole(self, address: int) -> int:
        """Like `read`, with the bits that the driver ignores, for what is shown to a person."""
        if address not in self._readable or address in self._never:
            raise Forbidden(f"refused to read register {address:#04x}: not declared readable")
        register = self.declared[address]
        if register.transfer is Transfer.BYTE:
            value = self._port.read(address)
        elif register.transfer is Transfer.WORD_SWAPPED:
            value = _swapped(self._port.read_word(address))
        else:
            value = self._port.read_word(address)
        self._cache[address] = value & register.mask
        if (self._last_written.get(address, value) ^ value) & register.mask:
            self._lost.add(address)
        return value

    def get(self, address: int) -> int:
        """Like `read`, but from the cache if the value is there."""
        value = self._cache.get(address)
        return self.read(address) if value is None else value

    def known(self, address: int) -> int | None:
        """Like `get`, but None for a register that may not be read and has not been written."""
        return self.get(address) if address in self._readable else self._cache.get(address)

    def write(self, address: int, value: int, *, check: bool = True) -> None:
        """Write a register, and while `careful` read it back, unless `check` is false."""
        self._send(address, value, self._writable)
        if not check:  # it does not read back as written
            del self._last_written[address]
        elif self.careful and address in self._readable:
            self.confirm(address)

    def write_bytes(self, message: bytes) -> None:
        """Send one of the declared plain messages."""
        if message not in self._messages or message[0] in self._never:
            raise Forbidden(f"refused to write {message.hex(' ')}")
        self._port.write_bytes(message)

    def update(self, address: int, value: int) -> bool:
        """Write unless the register already holds the value. Returns whether it wrote."""
        if self.known(address) == value:
            return False
        self.write(address, value)
        return True

    def write_guarded(self, address: int, value: int, guard: int, guard_value: int) -> None:
        """Write an EEPROM-backed register directly after the one that protects it.

        The guard is proved first, since a lost write to it would wear or spoil the EEPROM.
        """
        self._send(guard, guard_value, self._writable)
        self.confirm(guard)
        self._send(guard, guard_value, self._writable)
        self._send(address, value, self._guarded)

    def confirm(self, address: int) -> None:
        """Read a register, and raise Mismatch unless it holds what the cache says."""
        mask = self.declared[address].mask
        expected = self._cache[address] & mask
        found = self.read_whole(address)
        if found & mask != expected:
            raise Mismatch.of(f"register {address:#04x}", found, expected)

    def _addresses_with(self, access: Access) -> set[int]:
        return {address for address, register in self.declared.items() if access in register.access}

    def _may_send(self, address: int, value: int) -> bool:
        transfer = self.declared[address].transfer
        fits = 0 <= value <= transfer.all_ones
        return fits and not (self._never and transfer.first_byte(address, value) in self._never)

    def _send(self, address: int, value: int, allowed: set[int]) -> None:
        if address not in allowed or not self._may_send(address, value):
            raise Forbidden(f"refused to write {value:#04x} to register {shown_address(address)}")
        transfer = self.declared[address].transfer
        self._cache.pop(address, None)  # a failed write may or may not have arrived
        if is_long(address):
            self._port.write_bytes(transfer.message(address, value))
        elif transfer is Transfer.BYTE:
            self._port.write(address, value)
        elif transfer is Transfer.TWO_BYTES:
            self._port.write(value >> 8, value & 0xFF)
        elif transfer is Transfer.SEND_BYTE:
            self._port.send(value)
        elif transfer is Transfer.WORD_SWAPPED:
            self._port.write_word(address, _swapped(value))
        else:
            self._port.write_word(address, value)
        self._cache[address] = value
        self._last_written[address] = value
        if address in self._lost:
            self._repaired = True
