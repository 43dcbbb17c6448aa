"""A real bus, through /dev/i2c-N."""

import errno
import os

from smbus2 import SMBus

from bridge.errors import ChipError
from bridge.linux.topology import Adapter


class I2CBus:
    """Opens at a transfer, and is closed after each job.

    An open bus blocks its adapter's removal, and the unloading of its driver.
    """

    def __init__(self, adapter: Adapter) -> None:
        self.name = adapter.name
        self.hazard = adapter.hazard
        self.gone = False
        self._node = adapter.node
        self._folder = f"{adapter.parent}/i2c-{adapter.number}"
        self._instance = adapter.instance
        self._smbus: SMBus | None = None

    def port(self, address: int) -> "I2CPort":
        return I2CPort(self, address)

    def close(self) -> None:
        if self._smbus:
            self._smbus.close()
            self._smbus = None

    def opened(self) -> SMBus:
        if self._smbus:
            return self._smbus
        try:
            self._smbus = SMBus(self._node)
            # Since we last looked, another adapter may have taken the number.
            if os.stat(self._folder).st_ino == self._instance:
                return self._smbus
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ENODEV):
                cure = "; run this as root" if error.errno == errno.EACCES else ""
                raise ChipError(f"cannot open {self._node}: {error.strerror}{cure}") from None
        self.close()
        raise ChipError(f"{self._node} is gone; plug its adapter in again")


class I2CPort:
    """Byte-data calls only: they respect ownership, and SMBus-only adapters have them."""

    def __init__(self, bus: I2CBus, address: int) -> None:
        self._bus = bus
        self._address = address

    def read(self, register: int) -> int:
        return self._bus.opened().read_byte_data(self._address, register)

    def write(self, register: int, value: int) -> None:
        self._bus.opened().write_byte_data(self._address, register, value)
