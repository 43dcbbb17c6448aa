"""The machine's I2C adapters and declared clients, from sysfs alone."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from bridge.chips import DRIVERS
from bridge.common import values
from bridge.common.errors import InvalidValue
from bridge.linux.udev import attribute, devices, name_of

_DISPLAY_BUS = re.compile(r"\b(gmbus|DPDDC|AUX|DDC|nvkm)\b|^(AMDGPU|Radeon|NVIDIA) ", re.IGNORECASE)
_HOST_SMBUS = re.compile(r"SMBus (?!stub)")
_PCI_DISPLAY = "0x03"
_PCI_SMBUS = "0x0c05"


class Client(NamedTuple):
    """A device that the kernel declares on a bus."""

    name: str
    address: int | None  # sysfs does not show the address of one that ACPI declares
    driver: str | None

    @property
    def chip(self) -> str | None:
        """Our name for the device, if it is a chip that we drive without an entry."""
        name = self.name.lower().rpartition(",")[2].partition(":")[0]
        return name if name in DRIVERS and DRIVERS[name].ADDRESSES else None

    @property
    def addresses(self) -> tuple[int, ...]:
        """The device's address, or where that is not shown, each that such a chip may have."""
        if self.address is not None:
            return (self.address,)
        return DRIVERS[self.chip].ADDRESSES if self.chip else ()


class Adapter(NamedTuple):
    """One I2C bus."""

    number: int
    name: str
    parent: str  # its parent's path in sysfs
    mux: str = ""  # the multiplexer that it is a channel of
    hazard: str | None = None
    usable: bool = True  # i2c-dev serves it
    clients: tuple[Client, ...] = ()
    instance: int = 0  # its inode in sysfs, which is new each time that it is plugged in

    @property
    def node(self) -> str:
        return f"/dev/i2c-{self.number}"

    @property
    def folder(self) -> str:
        """The adapter's path in sysfs."""
        return f"{self.parent}/i2c-{self.number}"

    @property
    def identity(self) -> str:
        """What stays the same over reboots and replugging."""
        return f"{stable_path(f'{self.parent}/{self.mux}')}#{stable_name(self.name)}"

    def owner(self, address: int) -> str | None:
        """Return the kernel driver that is bound to this address, if any."""
        return next((client.driver for client in self.clients if client.address == address), None)

    def is_channel_of(self, other: "Adapter") -> bool:
        """Whether one or more multiplexers lead from the other adapter to this one."""
        return bool(re.fullmatch(rf"{re.escape(other.folder)}(/i2c-\d+)*", self.parent))

    def shares_addresses(self, other: "Adapter") -> bool:
        """Whether an address is one device on both, as on an adapter and on its channels."""
        return self == other or self.is_channel_of(other) or other.is_channel_of(self)


def stable_name(name: str) -> str:
    """Drop the numbers that USB adapters, multiplexers and Intel's SMBus put in a name."""
    name = re.sub(r"^(SMBus I801 adapter) at \S+$", r"\1", name)
    name = re.sub(r" at bus \d+ device \d+$| on hidraw\d+$| at (usb )?\d+-[\d.]+$", "", name)
    return re.sub(r"\bi2c-\d+\b", "i2c", name)


def stable_path(path: str) -> str:
    """Drop a path's I2C, USB and card numbers, and a HID device's instance number."""
    path = re.sub(r"/card\d+(?=[/-]|$)", "/cardN", path)
    path = re.sub(r"/(i2c-|usb)\d+(?=/|$)", r"/\1N", path.rstrip("/"))
    path = re.sub(r"/\d+-(?=[0-9a-f.:]+(/|$))", "/N-", path)
    return re.sub(r"(/[0-9A-F]{4}:[0-9A-F]{4}:[0-9A-F]{4})\.[0-9A-F]{4,}", r"\1", path)


def stable_identity(written: str) -> str:
    """Return an identity as today's rules give it, whichever release wrote it."""
    path, _, name = written.partition("#")
    return f"{stable_path(path)}#{stable_name(name)}"


def _is_placeless(parent: str) -> bool:
    """Whether an adapter below this parent may move, as on USB, or is virtual."""
    return bool(re.search(r"/usb(\d+|N)/|^/sys/devices(/virtual|$)", parent))


def is_same_adapter(identity: str, adapter: Adapter, adapters: Sequence[Adapter]) -> bool:
    """Whether this is the adapter that had this identity, though renamed or on another USB port."""
    identity = stable_identity(identity)
    if any(other.identity == identity for other in adapters):
        return adapter.identity == identity
    path, _, name = identity.partition("#")
    own_path, _, own_name = adapter.identity.partition("#")
    if _is_placeless(path) and _is_placeless(own_path):
        return name == own_name
    return path == own_path


def _hazard(folder: Path, ddc_buses: set[Path]) -> str | None:
    """Return what kind of bus this is, if EEPROMs are to be expected on it."""
    for device in (folder, *folder.parents):  # a multiplexer's channels share its dangers
        name = attribute(device / "name")
        pci_class = attribute(device / "class")
        if device in ddc_buses or pci_class.startswith(_PCI_DISPLAY) or _DISPLAY_BUS.search(name):
            return "a display connector's DDC bus"
        if pci_class.startswith(_PCI_SMBUS) or _HOST_SMBUS.match(name):
            return "the PC's host SMBus"
    return None


def _link_name(link: Path) -> str | None:
    return link.resolve().name if link.exists() else None


def _inode(folder: Path) -> int:
    try:
        return folder.stat().st_ino
    except OSError:
        return 0


def _client(folder: Path) -> Client:
    address = re.fullmatch(r"\d+-([0-9a-f]{4})", folder.name)
    number = int(address[1], 16) if address else None
    return Client(name_of(folder), number, _link_name(folder / "driver"))


def describe(i2c: Sequence[Path], drm: Iterable[Path]) -> list[Adapter]:
    """Return the adapters among these folders of the I2C subsystem, by number."""
    ddc_buses = {(connector / "ddc").resolve() for connector in drm}
    folders = [folder for folder in i2c if re.fullmatch(r"i2c-\d+", folder.name)]
    adapters = []
    for folder in folders:
        children = [child for child in i2c if child.parent == folder and child not in folders]
        adapter = Adapter(
            number=int(folder.name.removeprefix("i2c-")),
            name=name_of(folder),
            parent=str(folder.parent),
            mux=_link_name(folder / "mux_device") or "",
            hazard=_hazard(folder, ddc_buses),
            usable=(folder / "i2c-dev" / folder.name).exists(),
            clients=tuple(map(_client, children)),
            instance=_inode(folder),
        )
        adapters.append(adapter)
    return sorted(adapters, key=lambda adapter: adapter.number)


def scan() -> list[Adapter]:
    """List the machine's adapters."""
    return describe(devices("i2c"), devices("drm"))


def matching(bus: str, adapters: Sequence[Adapter]) -> list[Adapter]:
    """Return the adapters that a value of the key `bus` could mean."""
    if bus.startswith("/dev/"):
        return [adapter for adapter in adapters if adapter.node == os.path.realpath(bus)]
    if "#" in bus:
        identity = stable_identity(bus)
        found = [adapter for adapter in adapters if adapter.identity == identity]
        if found:
            return found
        path = identity.partition("#")[0]
        if re.search(r"/drm/cardN/cardN-[^/]+$", path):  # a connector's one bus, by any name
            return [adapter for adapter in adapters if stable_path(adapter.parent) == path]
    if bus.startswith("/"):
        path = stable_path(os.path.realpath(bus))
        return [adapter for adapter in adapters if stable_path(adapter.parent) == path]
    exact = [adapter for adapter in adapters if adapter.name == bus]
    return exact or [
        adapter for adapter in adapters if stable_name(adapter.name) == stable_name(bus)
    ]


def _nearest(bus: str, adapters: Sequence[Adapter]) -> str:
    """Return a "did you mean" for a bus's name, if an adapter's name is very close to it."""
    import difflib

    known = {name for adapter in adapters for name in (adapter.name, adapter.parent)}
    spellings = {name.lower(): name for name in sorted(known)}
    nearest = difflib.get_close_matches(bus[:200].lower(), spellings, n=1, cutoff=0.8)
    return f"did you mean {values.shown(spellings[nearest[0]])}? " if nearest else ""


def find(bus: str, adapters: Sequence[Adapter]) -> Adapter:
    """Return the one usable adapter that `bus` means, or raise InvalidValue."""
    found = matching(bus, adapters)
    if len(found) > 1:
        names = " or ".join(values.shown(lasting_name(adapter, adapters)) for adapter in found)
        raise InvalidValue(f"bus: {values.brief(bus)} matches {len(found)} adapters; use {names}")
    if not found:
        cure = f"{_nearest(bus, adapters)}`backlight-bridge detect` lists the buses"
        raise InvalidValue(f"bus: {values.brief(bus)} is not present; {cure}")
    if not found[0].usable:
        raise InvalidValue(f"bus: {found[0].node} is missing; run `modprobe i2c-dev`")
    return found[0]


def lasting_name(adapter: Adapter, adapters: Sequence[Adapter]) -> str:
    """Return the simplest `bus` that picks this adapter, now and after a reboot."""
    twins = [stable_name(other.name) for other in adapters].count(stable_name(adapter.name)) > 1
    # A built-in adapter stays in its place, but another may get its name, as on a Raspberry Pi 5.
    name = stable_name(adapter.name) if _is_placeless(adapter.parent) and not twins else ""
    # A multiplexer's parent has a bus number, and a graphics card gains buses with its displays.
    parent = "" if adapter.mux or adapter.hazard else adapter.parent
    for bus in (name, parent, adapter.identity):
        if bus and matching(bus, adapters) == [adapter]:
            return bus
    return adapter.node
