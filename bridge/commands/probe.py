"""`backlight-bridge probe`: reads the supported chips' addresses on one bus. It never writes."""

import errno
from argparse import Namespace
from pathlib import Path

from bridge import names
from bridge.chips import DRIVERS, eeprom
from bridge.chips.lt1786f import LT1786F
from bridge.chips.registers import Access, Port, Register, Registers
from bridge.core import config
from bridge.core.settings import bus_name
from bridge.linux import topology
from bridge.linux.i2c import I2CBus
from bridge.linux.topology import Adapter

ADDRESSES = sorted({address for driver in DRIVERS.values() for address in driver.ADDRESSES})


def examine(port: Port, address: int) -> tuple[str, str | None]:
    """What is at this address, in words, and the name of the chip that it is likely to be."""
    try:
        if address in eeprom.ADDRESSES and (kind := eeprom.identify(port)):
            return f"{kind}; leave it alone", None
        for driver in DRIVERS.values():
            readable = [
                register._replace(access=Access.READ)
                for register in driver.REGISTERS
                if address in driver.ADDRESSES and Access.READ in register.access
            ]
            if readable and (evidence := driver.recognise(Registers(port, readable))):
                return f"likely {driver.NAME} ({evidence})", driver.NAME
        first = Registers(port, [Register(0, "", Access.READ)]).read(0)
    except OSError as error:
        return "not read: busy" if error.errno == errno.EBUSY else "no answer", None
    return f"something unknown (register 0x00 reads {first:#04x})", None


def _write_only(adapter: Adapter) -> set[int | None]:
    """Addresses where a chip that must not be read is declared or configured."""
    configured = config.load(Path(names.CONFIG_FILE), optional=True).backlights.values()
    return {client.address for client in adapter.clients if client.chip == LT1786F.NAME} | {
        one.address
        for one in configured
        if one.write_only and topology.matching(one.bus, [adapter])
    }


def run(arguments: Namespace) -> None:
    adapter = topology.find(bus_name(arguments.bus), topology.scan())
    bus = I2CBus(adapter)
    write_only, likely = _write_only(adapter), []
    print(f"i2c-{adapter.number}  {adapter.name}")
    for address in ADDRESSES:
        if driver := adapter.owner(address):
            words = f'not read: owned by the kernel driver "{driver}"'
        elif address in write_only:
            words = "not read: a chip that must never be read is declared or configured here"
        elif address in LT1786F.ADDRESSES and not arguments.no_lt1786f:
            words = "not read: that could switch an LT1786F off; if there is none, add --no-lt1786f"
        else:
            words, chip = examine(bus.port(address), address)
            if chip:
                likely.append(f"backlight-bridge add {chip} {adapter.number} {address:#04x}")
        print(f"    {address:#04x}  {words}")
    bus.close()
    if likely:
        print("\nIf the chip's marking agrees:", *(f"    {line}" for line in likely), sep="\n")
