"""A real bus, through /dev/i2c-N."""

import errno
import fcntl

from smbus2 import SMBus

from bridge.errors import ChipError

I2C_SLAVE = 0x0703


class I2CBus:
    """Opens on first use. An open bus blocks its adapter's removal, so `close` must follow it."""

    def __init__(self, node: str, name: str, hazard: str | None = None) -> None:
        self.name = name
        self.hazard = hazard
        self.gone = False  # its number may soon be another adapter's
        self._node = node
        self._smbus: SMBus | None = None

    def port(self, address: int) -> "I2CPort":
        return I2CPort(self, address)

    def close(self) -> None:
        if self._smbus:
            self._smbus.close()
            self._smbus = None

    def select(self, address: int) -> SMBus:
        if self.gone:
            raise ChipError("its adapter has been unplugged")
        if not self._smbus:
            try:
                self._smbus = SMBus(self._node)
            except OSError as error:
                denied = "; run this as root" if error.errno == errno.EACCES else ""
                raise ChipError(f"cannot open {self._node}: {error.strerror}{denied}") from None
        try:
            # smbus2 asks once; asking every time notices a kernel driver that has bound since.
            fcntl.ioctl(self._smbus.fd or -1, I2C_SLAVE, address)
        except OSError as error:
            if error.errno == errno.EBUSY:
                raise ChipError(f"a kernel driver owns {address:#04x}") from None
            raise
        return self._smbus


class I2CPort:
    """Byte-data calls only: they respect ownership, and SMBus-only adapters have them."""

    def __init__(self, bus: I2CBus, address: int) -> None:
        self._bus = bus
        self._address = address

    def read(self, register: int) -> int:
        return self._bus.select(self._address).read_byte_data(self._address, register)

    def write(self, register: int, value: int) -> None:
        self._bus.select(self._address).write_byte_data(self._address, register, value)
