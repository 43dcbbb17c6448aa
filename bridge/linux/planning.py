"""Decides which chips to drive, and under which names, from the configuration and the buses."""

import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from bridge.chips import DRIVERS
from bridge.core.configuration.config import Config
from bridge.core.configuration.settings import Settings, declared_name
from bridge.errors import InvalidValue
from bridge.linux import topology
from bridge.linux.topology import Adapter, Client


class Planned(NamedTuple):
    settings: Settings
    adapter: Adapter | None  # None for a simulated chip
    state_key: str


def plan(
    config: Config,
    adapters: Sequence[Adapter],
    earlier_names: Mapping[str, str],
    monitors: Sequence[Planned] = (),
) -> tuple[list[Planned], list[str]]:
    """Configured chips in their order, then the others by name; and why any is left out."""
    unlisted = {one.settings.name: one for one in monitors}
    configured, problems = _configured(config, adapters, unlisted)
    declared = []
    for adapter in sorted(adapters, key=lambda adapter: adapter.identity):
        for client in adapter.clients:
            try:
                if settings := _declared(client, adapter, adapters, config):
                    key = f"{settings.name}@{adapter.identity}"
                    declared.append(Planned(settings, adapter, _saved_as(key, earlier_names)))
            except InvalidValue as error:
                problems.append(f"{client.chip} on {adapter.name}: {error}")
    reserved = {*config.backlights, *(entry.name for entry in config.rejected), *unlisted}
    others = [*_named(declared, reserved, earlier_names), *unlisted.values()]
    return configured + sorted(others, key=lambda one: one.settings.name), problems


def _saved_as(key: str, saved: Iterable[str]) -> str:
    """The newest saved key that means the same, since earlier releases left numbers in theirs."""
    name, _, identity = key.partition("@")
    alike = [
        one
        for one in saved
        if one.startswith(f"{name}@") and topology.stable_identity(one[len(name) + 1 :]) == identity
    ]
    return alike[-1] if alike else key


def _configured(
    config: Config, adapters: Sequence[Adapter], monitors: dict[str, Planned]
) -> tuple[list[Planned], list[str]]:
    """Takes the listed ones out of `monitors`."""
    planned, problems = [], []
    for name, settings in config.backlights.items():
        if settings.on_display:
            planned += [monitors.pop(name)] if name in monitors else []
            continue
        try:
            adapter = None if settings.simulated else topology.find(settings.bus, adapters)
            if adapter and (driver := adapter.owner(settings.address)):
                raise InvalidValue(f"address: {_owned(settings.address, driver)}")
            planned.append(Planned(settings, adapter, name))
        except InvalidValue as error:
            problems.append(f"backlight.{name}: {error}")
    # Two spellings of one bus show only now.
    claims = Counter((one.adapter, one.settings.address) for one in planned if one.adapter)
    for one in list(planned):
        if one.adapter and claims[one.adapter, one.settings.address] > 1:
            planned.remove(one)
            problems.append(
                f"backlight.{one.state_key}: address: another entry is at "
                f"{one.settings.address:#04x} on the same bus"
            )
    return planned, problems


def _owned(address: int, driver: str) -> str:
    return f'{address:#04x} belongs to the kernel driver "{driver}", and is left alone'


def _declared(
    client: Client, adapter: Adapter, adapters: Sequence[Adapter], config: Config
) -> Settings | None:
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
    keys: Counter[str] = Counter()
    for one in sorted(declared, key=lambda one: one.state_key not in earlier_names):
        keys[one.state_key] += 1  # above 1 only for adapters that nothing tells apart
        key = one.state_key + "+" * (keys[one.state_key] - 1)
        suffixed = f"{one.settings.name}-{zlib.crc32(key.encode()):08x}"
        choices = earlier_names.get(key, one.settings.name), suffixed[:-4], suffixed
        name = next((name for name in choices if name not in named and name not in reserved), None)
        if name:
            named[name] = Planned(one.settings._replace(name=name), one.adapter, key)
    return [named[name] for name in sorted(named)]
