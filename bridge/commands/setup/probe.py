"""`backlight-bridge probe`: reads the supported chips' addresses on one bus. It never writes."""

import contextlib
import errno
from argparse import Namespace
from collections.abc import Collection, Sequence
from pathlib import Path

from bridge.chips import DRIVERS, chip_name, eeprom, every_chip
from bridge.chips.catalogue import Chip
from bridge.chips.custom.driver import read_identity
from bridge.chips.driver import Driver
from bridge.chips.lt1786f import LT1786F
from bridge.chips.registers import Access, Port, Register, Registers
from bridge.common import names
from bridge.config import config
from bridge.config.settings import bus_name
from bridge.linux import topology
from bridge.linux.i2c import I2CBus
from bridge.linux.topology import Adapter
from bridge.writer.causes import NO_ANSWER, cause

ADDRESSES = sorted({address for driver in DRIVERS.values() for address in driver.ADDRESSES})

# hid-cp2112 reports an empty address as a time-out, and i2c-imx-lpi2c as an I/O error.
_EMPTY = (*NO_ANSWER, errno.ETIMEDOUT, errno.EIO)
_NO_ANSWER = "no answer"
_ALL_SILENT = "Nothing answered. If a chip should be there, check its power and the bus's wiring."


def _evidence(chip: Chip, port: Port) -> str | None:
    identity = chip.options.get("id")
    if identity:
        registers = Registers(port, [Register(identity.register, "", Access.READ)])
        right, found = read_identity(registers, identity)
        return f"its ID register reads {found:#04x}" if right else None
    if not issubclass(chip.driver, Driver):
        return None
    readable = [register for register in chip.driver.REGISTERS if Access.READ in register.access]
    return chip.driver.recognise(
        Registers(port, [register._replace(access=Access.READ) for register in readable])
    )


def examine(
    port: Port, address: int, chips: Sequence[Chip] | None = None
) -> tuple[str, str | None]:
    """Return what is at this address, in words, and the name of the chip that it may be."""
    here = [chip for chip in chips or every_chip()[0] if address in chip.addresses]
    try:
        kind = eeprom.identify(port) if address in eeprom.ADDRESSES else None
        if kind:
            return f"{kind}; leave it alone", None
        for chip in sorted(here, key=lambda chip: not chip.options.get("id")):  # the surest first
            evidence = _evidence(chip, port)
            if evidence:
                return f"likely {chip.name} ({evidence})", chip.name
        if address not in ADDRESSES:
            return "something unknown", None
        first = Registers(port, [Register(0, "", Access.READ)]).read(0)
    except Exception as error:
        silent = isinstance(error, OSError) and error.errno in _EMPTY
        return _NO_ANSWER if silent else f"not read: {cause(error, address)}", None
    return f"something unknown (register 0x00 reads {first:#04x})", None


def _write_only(adapter: Adapter) -> set[int]:
    """Return the addresses where a chip that must not be read is declared or configured."""
    addresses: set[int] = set()
    for client in adapter.clients:
        if client.chip == LT1786F.NAME:
            addresses.update(client.addresses)
    for settings in config.load(Path(names.CONFIG_FILE), optional=True).backlights.values():
        if settings.write_only and topology.matching(settings.bus, [adapter]):
            addresses.add(settings.address)
    return addresses


def risk(address: int, chips: Sequence[Chip], absent: Collection[str]) -> str | None:
    """Return why a read could do harm here, and the flags that rule that out."""
    here = [chip for chip in chips if address in chip.addresses and chip.name not in absent]
    unreadable = [chip.name for chip in here if chip.write_only and not chip.options.get("id")]
    if not unreadable:
        return None
    if unreadable == [LT1786F.NAME]:
        return "that could switch an LT1786F off; if there is none, add --no-lt1786f"
    flags = " ".join(f"--absent {name}" for name in unreadable)
    return f"a read could upset a {' or a '.join(unreadable)}; if there is none, add {flags}"


def _why_not_read(
    wired_together: Sequence[Adapter], address: int, chips: Sequence[Chip], absent: Collection[str]
) -> str | None:
    for adapter in wired_together:
        driver = adapter.owner(address)
        if driver:
            return f'owned by the kernel driver "{driver}"'
        if address in _write_only(adapter):
            return f"a chip that must never be read is declared or configured on {adapter.node}"
    return risk(address, chips, absent)


def run(arguments: Namespace) -> None:
    """Print what is at each address, and the command that adds each likely chip."""
    absent = set(map(chip_name, arguments.absent))
    if arguments.no_lt1786f:
        absent.add(LT1786F.NAME)
    adapters = topology.scan()
    adapter = topology.find(bus_name(arguments.bus), adapters)
    wired_together = list(filter(adapter.shares_addresses, adapters))
    chips, _ = every_chip()
    with_id = {address for chip in chips if chip.options.get("id") for address in chip.addresses}
    likely = []
    answers = set()
    with contextlib.closing(I2CBus(adapter)) as bus:
        bus.opened()
        print(f"i2c-{adapter.number}  {adapter.name}")
        for address in sorted({*ADDRESSES, *with_id}):
            reason = _why_not_read(wired_together, address, chips, absent)
            if reason:
                print(f"    {address:#04x}  not read: {reason}")
                continue
            words, chip = examine(bus.port(address), address, chips)
            print(f"    {address:#04x}  {words}")
            answers.add(words)
            if chip:
                likely.append(f"backlight-bridge add {chip} {adapter.number} {address:#04x}")
    if answers == {_NO_ANSWER}:
        print(f"\n{_ALL_SILENT}")
    if likely:
        print("\nIf the chip's marking agrees:", *(f"    {line}" for line in likely), sep="\n")
