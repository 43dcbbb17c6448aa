"""Reads a monitor's EDID from its bus, in the ways that docks and monitors allow."""

import contextlib
from collections.abc import Iterator

from bridge.common.errors import ChipError
from bridge.features.monitors.ddc import edid
from bridge.linux.i2c import I2CBus, I2CPort
from bridge.linux.topology import Adapter

_LONGEST_READ = 255  # behind an MST dock


@contextlib.contextmanager
def _port(adapter: Adapter) -> Iterator[I2CPort]:
    """Hold the bus, under the lock that ddcutil takes."""
    with contextlib.closing(I2CBus(adapter)) as bus:
        port = bus.port(edid.ADDRESS)
        with port.held():
            yield port


def _by_offsets(port: I2CPort) -> bytes | None:
    """Read an EDID in pieces, each with its own offset.

    Some monitors forget the offset at a STOP, so it goes in one transfer with each read.
    """
    block = port.read_block(0, edid.LENGTH)
    return block if edid.is_intact(block) else None


def _in_one_read(port: I2CPort) -> bytes | None:
    """Read an EDID in one transfer, and find the block's start.

    Some docks ignore the offset, so the block may begin anywhere.
    """
    with contextlib.suppress(OSError):
        port.transmit(bytes(1))
    return edid.first_block(port.receive(_LONGEST_READ))


def read_edid(adapter: Adapter) -> bytes | None:
    """Return the first block of the EDID on a bus, or None if it has none. It blocks."""
    for read in (_by_offsets, _in_one_read):
        with contextlib.suppress(OSError, ChipError), _port(adapter) as port:
            block = read(port)
            if block:
                return block
    return None


def reads_zeros(adapter: Adapter) -> bool:
    """Whether something answers at the EDID's address, with nothing but zeros. It blocks."""
    with contextlib.suppress(OSError, ChipError), _port(adapter) as port:
        return not any(port.receive(edid.LENGTH))
    return False
