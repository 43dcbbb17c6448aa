"""Decides which chips to drive, and under which names, from the configuration and the buses."""

import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from bridge.chips import DRIVERS
from bridge.core.configuration.config import Config, Problem
from bridge.core.configuration.settings import Settings, declared_name
from bridge.errors import InvalidValue
from bridge.linux import topology
from bridge.linux.topology import Adapter, Client


class Planned(NamedTuple):
    """A chip that should be driven, its bus, and the key of its record in the state file."""

    settings: Settings
    adapter: Adapter | None  # None for a simulated chip
    state_key: str
    unit: str = ""  # these two are as in `Placement`
    unlisted: bool = False


def plan(
    config: Config,
    adapters: Sequence[Adapter],
    earlier_names: Mapping[str, str],
    monitors: Sequence[Planned] = (),
) -> tuple[list[Planned], list[str]]:
    """Return the configured chips in order, then the others by name; and why any is left out."""
    unlisted = {monitor.settings.name: monitor for monitor in monitors}
    configured, problems = _configured(config, adapters, unlisted)
    declared = []
    for adapter in sorted(adapters, key=lambda adapter: adapter.identity):
        for client in adapter.clients:
            try:
                settings = _declared(client, adapter, adapters, config)
            except InvalidValue as error:
                problems.append(f"{client.chip} on {adapter.name}: {error}")
                continue
            if settings:
                key = _saved_as(f"{settings.name}@{adapter.identity}", earlier_names)
                declared.append(Planned(settings, adapter, key))
    reserved = {*config.entry_names, *unlisted}
    others = [*_named(declared, reserved, earlier_names), *unlisted.values()]
    return configured + sorted(others, key=lambda chip: chip.settings.name), problems


def _saved_as(key: str, saved: Iterable[str]) -> str:
    """Return the newest saved key that means the same. Earlier releases left numbers in theirs."""
    name, _, identity = key.partition("@")
    for saved_key in reversed(list(saved)):
        saved_name, _, saved_identity = saved_key.partition("@")
        if saved_name == name and topology.stable_identity(saved_identity) == identity:
            return saved_key
    return key


def _bus_of(settings: Settings, adapters: Sequence[Adapter]) -> Adapter | None:
    if settings.simulated:
        return None
    adapter = topology.find(settings.bus, adapters)
    driver = adapter.owner(settings.address)
    if driver:
        raise InvalidValue(f"address: {_owned(settings.address, driver)}")
    return adapter


def _configured(
    config: Config, adapters: Sequence[Adapter], monitors: dict[str, Planned]
) -> tuple[list[Planned], list[str]]:
    """Plan each entry, and take the listed monitors out of `monitors`."""
    planned = []
    problems: list[str] = []
    for name, settings in config.backlights.items():
        try:
            if not settings.on_display:
                planned.append(Planned(settings, _bus_of(settings, adapters), name))
            elif name in monitors:
                planned.append(monitors.pop(name))
        except InvalidValue as error:
            if settings.enabled:
                problems.append(Problem.of(name, error))
    # Two spellings of one bus show only now.
    claims = Counter((chip.adapter, chip.settings.address) for chip in planned)
    for chip in list(planned):
        if chip.adapter and claims[chip.adapter, chip.settings.address] > 1:
            planned.remove(chip)
            clash = f"address: another entry is at {chip.settings.address:#04x} on the same bus"
            problems.append(Problem.of(chip.state_key, clash))
    return [chip for chip in planned if chip.settings.enabled], problems


def _owned(address: int, driver: str) -> str:
    return f'{address:#04x} belongs to the kernel driver "{driver}", and is left alone'


def _declared(
    client: Client, adapter: Adapter, adapters: Sequence[Adapter], config: Config
) -> Settings | None:
    """Return the settings for a client that the kernel declares, unless an entry has it."""
    if not client.chip:
        return None
    driver = DRIVERS[client.chip]
    address = client.address
    if address is None and len(driver.ADDRESSES) == 1:
        address = driver.ADDRESSES[0]
    for entry in config.backlights.values():
        same_chip = entry.chip == client.chip if address is None else entry.address == address
        if same_chip and not entry.simulated and adapter in topology.matching(entry.bus, adapters):
            return None
    if address is None:
        raise InvalidValue("ACPI declares it, and Linux does not show its address; configure it")
    if client.driver:
        raise InvalidValue(_owned(address, client.driver))
    for rejected in config.rejected:  # its limits may be all that protects the lamp
        if rejected.chip == client.chip and rejected.address in (None, address):
            raise InvalidValue("left alone until the mistake in its entry is corrected")
    if address not in driver.ADDRESSES:
        raise InvalidValue(f"{address:#04x} is not this chip's address; configure it with force")
    if not adapter.usable:
        raise InvalidValue(f"{adapter.node} is missing; run `modprobe i2c-dev`")
    name = declared_name(client.chip, address)
    return Settings(name, client.chip, adapter.identity, address, driver.DEFAULT_MAX_OUTPUT)


def _named(
    declared: list[Planned], reserved: set[str], earlier_names: Mapping[str, str]
) -> list[Planned]:
    """A chip keeps the name that it had; a newcomer whose name is taken gets a suffix."""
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
