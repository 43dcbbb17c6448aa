"""Decides which chips to drive, and under which names, from the configuration and the buses."""

import zlib
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from bridge.chips import DRIVERS
from bridge.common.errors import InvalidValue
from bridge.config.config import Config, Remark
from bridge.config.settings import Settings, checked, declared_name
from bridge.light.state import NumberedBus
from bridge.linux import bindings, topology
from bridge.linux.topology import Adapter, Client


class Planned(NamedTuple):
    """A chip that should be driven, its bus, and the key of its record in the state file."""

    settings: Settings
    adapter: Adapter | None  # None for a simulated chip
    state_key: str
    unit: str = ""  # these two are as in `Placement`
    unlisted: bool = False


class _Entries(NamedTuple):
    """The configuration, and what is known of where its chips are."""

    config: Config
    adapters: Sequence[Adapter]
    numbered_buses: Mapping[str, NumberedBus]
    answered: Container[str]

    def refuse_new_owner(self, entry: Settings) -> None:
        bindings.refuse_new_owner(entry, self.numbered_buses.get(entry.name), self.adapters)

    def buses_of(self, entry: Settings) -> list[Adapter]:
        """Return the adapters that an entry's `bus` could mean."""
        try:
            self.refuse_new_owner(entry)
        except InvalidValue:
            return []
        return [] if entry.simulated else topology.matching(entry.bus, self.adapters)

    def has_found_its_chip(self, entry: Settings) -> bool:
        declared = any(_declares(adapter, entry) for adapter in self.buses_of(entry))
        return declared or entry.name in self.answered


def plan(
    config: Config,
    adapters: Sequence[Adapter],
    earlier_names: Mapping[str, str],
    monitors: Sequence[Planned] = (),
    numbered_buses: Mapping[str, NumberedBus] = {},
    answered: Container[str] = (),
) -> tuple[list[Planned], list[Remark]]:
    """Return the configured chips in order, then the others by name; and why any is left out.

    `answered` has the names of the entries whose chips are known to be there.
    """
    unlisted = {monitor.settings.name: monitor for monitor in monitors}
    entries = _Entries(config, adapters, numbered_buses, answered)
    configured, problems = _configured(entries, unlisted)
    declared = []
    for adapter in sorted(adapters, key=lambda adapter: adapter.identity):
        for client in adapter.clients:
            try:
                settings = _declared(client, adapter, entries)
                if not settings:
                    continue
                settings = _within_stray_limits(settings, adapter, entries, problems)
            except InvalidValue as error:
                problems.append(Remark("", f"{client.chip} on {adapter.name}: {error}"))
                continue
            key = _saved_as(f"{settings.name}@{adapter.identity}", earlier_names)
            declared.append(Planned(config.inherit(settings), adapter, key))
    reserved = {*config.entry_names, *unlisted}
    others = [*_named(declared, reserved, earlier_names), *unlisted.values()]
    return configured + sorted(others, key=lambda chip: chip.settings.name), problems


def _saved_as(key: str, saved: Iterable[str]) -> str:
    """Return the saved state key for the same device, in whichever release's spelling it has."""
    name, _, identity = key.partition("@")
    for saved_key in reversed(list(saved)):
        saved_name, _, saved_identity = saved_key.partition("@")
        if saved_name == name and topology.stable_identity(saved_identity) == identity:
            return saved_key
    return key


def _declares(adapter: Adapter, entry: Settings) -> bool:
    """Whether the kernel declares this entry's chip on this adapter."""
    return any(
        client.chip == entry.chip and client.address in (None, entry.address)
        for client in adapter.clients
    )


def _refuse_taken_address(entry: Settings, adapter: Adapter, adapters: Sequence[Adapter]) -> None:
    address = entry.address
    for other in filter(adapter.shares_addresses, adapters):
        driver = other.owner(address)
        if driver:
            raise InvalidValue(f"address: {_owned(address, driver)}")
        clients = [client for client in other.clients if address in client.addresses]
        if clients and other != adapter:
            cure = bindings.command_for_bus(entry.name, other, adapters)
            raise InvalidValue(
                f"address: the {clients[0].name} on {other.node} has {address:#04x}, also through "
                f"a multiplexer; if the entry is for that chip, run `{cure}`"
            )


def _planned(entry: Settings, entries: _Entries) -> Planned:
    if entry.simulated:
        return Planned(entry, None, entry.name)
    entries.refuse_new_owner(entry)
    adapter = topology.find(entry.bus, entries.adapters)
    _refuse_taken_address(entry, adapter, entries.adapters)
    if _declares(adapter, entry):
        entry = entry._replace(confirmed=True)
    return Planned(entry, adapter, entry.name)


def _rival(chip: Planned, at_its_address: Iterable[Planned]) -> Planned | None:
    """Return another entry for the same device, by another spelling or through a multiplexer."""
    for other in at_its_address:
        if other is chip or not (chip.adapter and other.adapter):
            continue
        if chip.adapter.shares_addresses(other.adapter):
            return other
    return None


def _configured(
    entries: _Entries, monitors: dict[str, Planned]
) -> tuple[list[Planned], list[Remark]]:
    """Plan each entry, and take the listed monitors out of `monitors`."""
    planned = []
    problems: list[Remark] = []
    for name, settings in entries.config.backlights.items():
        try:
            if not settings.on_display:
                planned.append(_planned(settings, entries))
            elif name in monitors:
                planned.append(monitors.pop(name))
        except InvalidValue as error:
            if settings.enabled:
                problems.append(Remark(name, str(error)))
    by_address = defaultdict(list)
    for chip in planned:
        if chip.adapter:
            by_address[chip.settings.address].append(chip)
    usable = []
    for chip in planned:
        address = chip.settings.address
        rival = _rival(chip, by_address[address])
        if rival:
            clash = (
                f"address: another entry is at {address:#04x} on the same bus, or through a "
                f"multiplexer; if it is wrong, run `sudo backlight-bridge remove {rival.state_key}`"
            )
            problems.append(Remark(chip.state_key, clash))
        elif chip.settings.enabled:
            usable.append(chip)
    return usable, problems


def _owned(address: int, driver: str) -> str:
    return f'{address:#04x} belongs to the kernel driver "{driver}", and is left alone'


def _declared(client: Client, adapter: Adapter, entries: _Entries) -> Settings | None:
    """Return the settings for a client that the kernel declares, unless an entry has it."""
    if not client.chip:
        return None
    driver = DRIVERS[client.chip]
    address = client.address
    if address is None and len(driver.ADDRESSES) == 1:
        address = driver.ADDRESSES[0]
    for entry in entries.config.backlights.values():
        same_chip = entry.chip == client.chip if address is None else entry.address == address
        if same_chip and adapter in entries.buses_of(entry):
            return None
    if address is None:
        raise InvalidValue("ACPI declares it, and Linux does not show its address; configure it")
    if client.driver:
        raise InvalidValue(_owned(address, client.driver))
    if entries.config.may_hide_an_entry(client.chip, address):
        raise InvalidValue(
            "left alone until the mistake in the configuration is corrected, since that may be in "
            "an entry with its limits; `backlight-bridge check` shows it"
        )
    if address not in driver.ADDRESSES:
        raise InvalidValue(f"{address:#04x} is not this chip's address; configure it with force")
    if not adapter.usable:
        raise InvalidValue(f"{adapter.node} is missing; run `modprobe i2c-dev`")
    name = declared_name(client.chip, address)
    limit = driver.DEFAULT_MAX_OUTPUT
    return Settings(name, client.chip, adapter.identity, address, limit, confirmed=True)


def _within_stray_limits(
    declared: Settings, adapter: Adapter, entries: _Entries, problems: list[Remark]
) -> Settings:
    """Give a declared chip the limit of each entry that looks for such a chip on another bus."""
    for entry in entries.config.backlights.values():
        is_alike = (entry.chip, entry.address) == (declared.chip, declared.address)
        if not is_alike or entry.simulated or entry.max_output >= declared.max_output:
            continue
        if entries.has_found_its_chip(entry):
            continue
        declared = checked(declared._replace(max_output=entry.max_output))
        cure = bindings.command_for_bus(entry.name, adapter, entries.adapters)
        words = (
            f"{declared.chip} on {adapter.name}: kept to {entry.max_output:g}%, the max_output of "
            f"backlight.{entry.name}, which finds no such chip on its own bus; "
            f"if that entry is for this chip, run `{cure}`"
        )
        problems.append(Remark("", words))
    return declared


def _named(
    declared: list[Planned], reserved: set[str], earlier_names: Mapping[str, str]
) -> list[Planned]:
    """Name the chips that the kernel declares.

    A chip keeps the name that it had; a newcomer whose name is taken gets a suffix.
    """
    named: dict[str, Planned] = {}
    keys: set[str] = set()
    for chip in sorted(declared, key=lambda chip: chip.state_key not in earlier_names):
        key = chip.state_key
        while key in keys:  # only for adapters that nothing tells apart
            key += "+"
        keys.add(key)
        suffixed = f"{chip.settings.name}-{zlib.crc32(key.encode()):08x}"
        for name in (earlier_names.get(key, chip.settings.name), suffixed[:-4], suffixed):
            if name not in named and name not in reserved:
                named[name] = Planned(chip.settings._replace(name=name), chip.adapter, key)
                break
    return [named[name] for name in sorted(named)]
