"""A made-up /sys, with buses whose far ends are simulated."""

import errno
import os
import shutil
from collections import ChainMap

from bridge.linux import topology
from bridge.sim.bus import SimulatedBus, SimulatedPort
from bridge.sim.monitor import SimulatedMonitor
from tests.support.edid import block

EXTENSION = b"\x02\x03".ljust(127, b"\0") + b"\xfb"


def edid(clock=1, **identity):
    """Two blocks with good checksums. `clock` stands for its timings."""
    first = bytearray(block(**identity))
    first[54] = clock
    first[127] = -sum(first[:127]) % 256
    return bytes(first) + EXTENSION


def refuse(code=errno.ENXIO):
    raise OSError(code, os.strerror(code))


class Cable(SimulatedBus):
    """`offset` is what its EDID does with one: "keeps", "forgets", "ignores" or "rewinds"."""

    def __init__(self, name):
        super().__init__(name)
        self.edid = None
        self.offset = "keeps"
        self.position = 128  # as after the kernel's own read of the first block
        self.addressed = False

    def opened(self):
        """It has no device node."""

    @property
    def monitor(self):
        return self.chips[0x37]

    def port(self, address):
        return EdidPort(self, address) if address == 0x50 else super().port(address)

    def select(self, address):
        self.addressed = True
        return super().select(address)

    def read_edid(self, length, offset=None):
        self.addressed = True
        if self.edid is None:
            refuse()
        if length > 255 and self.name == "DPMST":
            refuse(errno.EIO)
        if offset is not None and self.offset != "ignores":
            self.position = offset
        if self.offset == "rewinds":
            self.position = 0
        data = (self.edid * 2)[self.position : self.position + length]
        self.position = 128 if self.offset == "forgets" else (self.position + length) % 256
        return data


class EdidPort(SimulatedPort):
    def read_block(self, offset, length):
        return b"".join(self._bus.read_edid(32, start) for start in range(offset, length, 32))

    def transmit(self, message):
        [offset] = message  # anything longer would write the EEPROM
        self._bus.read_edid(0, offset)

    def receive(self, length):
        return self._bus.read_edid(length)


class Machine:
    def __init__(self, root):
        self.root = root
        self.drm = root / "class/drm"
        self.drm.mkdir(parents=True)
        self.cables = []
        self.i2c_dev = True
        self._buses = []
        self._clients = []
        self._card = None

    def device(self, path, driver=None):
        folder = self.root / "devices" / path
        folder.mkdir(parents=True, exist_ok=True)
        if driver:
            (self.root / "drivers" / driver).mkdir(parents=True, exist_ok=True)
            (folder / "driver").symlink_to(self.root / "drivers" / driver)
        return folder

    def gpu(self, path, driver):
        """The connectors that follow are this card's."""
        folder = self.device(path, driver)
        self._card = folder / f"drm/card{len(list(self.drm.glob('card?')))}"
        self._card.mkdir(parents=True)
        (self.drm / self._card.name).symlink_to(self._card)
        return folder

    def connector(self, name, edid=None, ddc=None, lit=True):
        """With no EDID, nothing is plugged in. With `lit` None, it has never been enabled."""
        folder = self._card / f"{self._card.name}-{name}"
        folder.mkdir()
        (self.drm / folder.name).symlink_to(folder)
        (folder / "status").write_text("disconnected" if edid is None else "connected")
        (folder / "edid").write_bytes(edid or b"")
        (folder / "enabled").write_text("disabled")
        (folder / "dpms").write_text("On")  # until it has first been enabled
        if edid is not None and lit is not None:
            self.light(folder, lit)
        if ddc:
            (folder / "ddc").symlink_to(self._buses[self.cables.index(ddc)])
        return folder

    @staticmethod
    def light(connector, lit):
        (connector / "enabled").write_text("enabled" if lit else "disabled")
        (connector / "dpms").write_text("On" if lit else "Off")

    def bus(self, name, parent, edid=None, monitor=None):
        """With an EDID, it has a monitor too."""
        folder = parent / f"i2c-{len(self._buses)}"
        (folder / "i2c-dev" / folder.name).mkdir(parents=True)
        (folder / "name").write_text(name)
        self._buses.append(folder)
        cable = Cable(name)
        self.cables.append(cable)
        if edid:
            self.plug(cable, edid, monitor)
        return cable

    def channel(self, cable):
        """A multiplexer's channel, on which the chips of `cable` answer too."""
        number = self.cables.index(cable)
        name = f"i2c-{number}-mux (chan_id {len(self.cables)})"
        channel = self.bus(name, self._buses[number])
        channel.chips = ChainMap({}, cable.chips)
        return channel

    def declare(self, cable, chip, address):
        number = self.cables.index(cable)
        folder = self._buses[number] / f"{number}-{address:04x}"
        folder.mkdir()
        (folder / "name").write_text(chip)
        self._clients.append(folder)

    def unplug_all(self):
        """The next bus is number 0 again."""
        for folder in reversed(self._buses):
            shutil.rmtree(folder)
        self._buses = []
        self._clients = []
        self.cables = []

    @staticmethod
    def plug(cable, edid, monitor=None):
        cable.edid = edid
        cable.chips[0x37] = monitor or SimulatedMonitor()

    def scan(self):
        adapters = topology.describe([*self._buses, *self._clients], self.drm.iterdir())
        return [adapter._replace(usable=self.i2c_dev) for adapter in adapters]

    def open(self, adapter):
        return self.cables[adapter.number]
