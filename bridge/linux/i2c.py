"""A real bus, through /dev/i2c-N."""

import contextlib
import ctypes
import errno
import fcntl
import os
import time
from collections.abc import Iterator

from smbus2 import I2cFunc, SMBus

from bridge.common.errors import ChipError
from bridge.linux.topology import Adapter

I2C_SLAVE = 0x0703
I2C_FUNCS = 0x0705
LOCK_WAIT_S = 2.0  # less than it takes for the bus to count as stalled
LOCK_TRY_S = 0.01
HANDOVER_S = 0.05  # the last holder may not have waited after its own message

_BLOCK_BYTES = 32  # the most that one SMBus call carries

_READ = int(I2cFunc.SMBUS_READ_BYTE_DATA)
_WRITE = int(I2cFunc.SMBUS_WRITE_BYTE_DATA)
_READ_WORD = int(I2cFunc.SMBUS_READ_WORD_DATA)
_WRITE_WORD = int(I2cFunc.SMBUS_WRITE_WORD_DATA)
_READ_BLOCK = int(I2cFunc.SMBUS_READ_I2C_BLOCK)
_WRITE_BLOCK = int(I2cFunc.SMBUS_WRITE_I2C_BLOCK)
_SEND = int(I2cFunc.SMBUS_WRITE_BYTE)
_PLAIN = int(I2cFunc.I2C)
_TRANSFERS = {
    _READ: "SMBus Read Byte",
    _WRITE: "SMBus Write Byte",
    _READ_WORD: "SMBus Read Word",
    _WRITE_WORD: "SMBus Write Word",
    _READ_BLOCK: "I2C Block Read",
    _WRITE_BLOCK: "I2C Block Write",
    _SEND: "SMBus Send Byte",
    _PLAIN: "plain I2C",
}


class I2CBus:
    """A real bus. Its device node is opened at a transfer, and closed soon after.

    An open bus blocks its adapter's removal, and the unloading of its driver.
    """

    def __init__(self, adapter: Adapter) -> None:
        self.name = adapter.name
        self.hazard = adapter.hazard
        self.gone = False
        self._node = adapter.node
        self._folder = adapter.folder
        self._instance = adapter.instance
        self._functions: int | None = None
        # Before 0.6, smbus2's own `open` overruns a buffer, which Python 3.14 refuses.
        self._smbus = SMBus()

    def port(self, address: int) -> "I2CPort":
        return I2CPort(self, address)

    def close(self) -> None:
        if self._smbus.fd is not None:
            os.close(self._smbus.fd)
            self._smbus.fd = None
            self._smbus.address = None

    def opened(self) -> SMBus:
        """Open the device node, unless it is open. Raises ChipError."""
        smbus = self._smbus
        if smbus.fd is not None:
            return smbus
        try:
            smbus.fd = os.open(self._node, os.O_RDWR)
            # Since we last looked, another adapter may have taken the number.
            if os.stat(self._folder).st_ino == self._instance:
                return smbus
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ENODEV):
                self.close()
                cure = "run this as root" if error.errno == errno.EACCES else "see the kernel's log"
                raise ChipError(f"cannot open {self._node}: {error.strerror}; {cure}") from None
        self.close()
        raise ChipError(f"{self._node} is gone; plug its adapter in again")

    def ready(self, address: int, transfer: int) -> SMBus:
        """Open the bus, check that it can make this kind of transfer, and select the address.

        That is apart from the transfer, since EBUSY means another thing in each.
        """
        smbus = self.opened()
        assert smbus.fd is not None
        if self._functions is None:
            functions = ctypes.c_ulong()
            fcntl.ioctl(smbus.fd, I2C_FUNCS, functions)
            self._functions = functions.value
        if not self._functions & transfer:
            raise ChipError(
                f"the adapter cannot make {_TRANSFERS[transfer]} transfers, "
                f"which {address:#04x} needs; use another adapter"
            )
        if smbus.address != address:
            try:
                fcntl.ioctl(smbus.fd, I2C_SLAVE, address)
            except OSError as error:
                if error.errno != errno.EBUSY:
                    raise
                raise ChipError(
                    f"a kernel driver owns {address:#04x}; `backlight-bridge detect` names it"
                ) from None
            smbus.address = address
            vars(smbus)["_force_last"] = False  # or smbus2 would select it again
        return smbus


class I2CPort:
    """SMBus calls for chips, `write` and `read` for monitors. Both respect ownership."""

    def __init__(self, bus: I2CBus, address: int) -> None:
        self._bus = bus
        self._address = address

    def read(self, register: int) -> int:
        return self._bus.ready(self._address, _READ).read_byte_data(self._address, register)

    def write(self, register: int, value: int) -> None:
        self._bus.ready(self._address, _WRITE).write_byte_data(self._address, register, value)

    def read_word(self, register: int) -> int:
        return self._bus.ready(self._address, _READ_WORD).read_word_data(self._address, register)

    def write_word(self, register: int, value: int) -> None:
        self._bus.ready(self._address, _WRITE_WORD).write_word_data(self._address, register, value)

    def read_block(self, offset: int, length: int) -> bytes:
        """Read a memory, with no STOP between an offset and its bytes."""
        smbus = self._bus.ready(self._address, _READ_BLOCK)
        data = []
        for start in range(offset, offset + length, _BLOCK_BYTES):
            data += smbus.read_i2c_block_data(self._address, start, _BLOCK_BYTES)
        return bytes(data[:length])

    def send(self, value: int) -> None:
        self._bus.ready(self._address, _SEND).write_byte(self._address, value)

    def write_bytes(self, message: bytes) -> None:
        """Send these bytes, with the most widely supported SMBus call that carries them."""
        first, *rest = message
        if not rest:
            self.send(first)
        elif len(rest) == 1:
            self.write(first, rest[0])
        elif len(rest) == 2:
            self.write_word(first, int.from_bytes(rest, "little"))
        else:
            smbus = self._bus.ready(self._address, _WRITE_BLOCK)
            smbus.write_i2c_block_data(self._address, first, rest)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Hold the lock that ddcutil takes."""
        descriptor = self._plain()
        deadline = time.monotonic() + LOCK_WAIT_S
        contended = False
        while not _lock(descriptor):
            if time.monotonic() > deadline:
                raise ChipError("another program holds the bus's lock; stop it, if it is ddcutil")
            contended = True
            time.sleep(LOCK_TRY_S)
        try:
            if contended:
                time.sleep(HANDOVER_S)
            yield
        finally:
            fcntl.flock(descriptor, fcntl.LOCK_UN)

    def transmit(self, message: bytes) -> None:
        os.write(self._plain(), message)

    def receive(self, length: int) -> bytes:
        return os.read(self._plain(), length)

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def _plain(self) -> int:
        descriptor = self._bus.ready(self._address, _PLAIN).fd
        assert descriptor is not None
        return descriptor


def _lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
