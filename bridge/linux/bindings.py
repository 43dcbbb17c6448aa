"""Ties the saved state to adapters, whose numbers and ports change."""

import re
import shlex
from collections.abc import Iterable, Sequence
from typing import Protocol

from bridge.common.errors import InvalidValue
from bridge.config.config import Config
from bridge.config.settings import Settings
from bridge.light.state import NumberedBus, StateFile
from bridge.linux import topology
from bridge.linux.topology import Adapter

_NOWHERE = "unknown"  # as a record's `adapter`


class _Chip(Protocol):
    """What this module needs of a `Planned`."""

    @property
    def settings(self) -> Settings: ...

    @property
    def adapter(self) -> Adapter | None: ...

    @property
    def state_key(self) -> str: ...


def command_for_bus(name: str, adapter: Adapter, adapters: Sequence[Adapter]) -> str:
    """Return the command that moves an entry to this adapter."""
    change = shlex.quote(f"bus={topology.lasting_name(adapter, adapters)}")
    return f"sudo backlight-bridge config {name} {change}"


def refuse_new_owner(
    settings: Settings, recorded: NumberedBus | None, adapters: Sequence[Adapter]
) -> None:
    """Raise InvalidValue if an entry names its bus by a number that another adapter has taken."""
    if not recorded or recorded.node != settings.bus:
        return
    for adapter in topology.matching(settings.bus, adapters):
        if topology.is_same_adapter(recorded.adapter, adapter, adapters):
            continue
        old = [
            each for each in adapters if topology.is_same_adapter(recorded.adapter, each, adapters)
        ]
        if old:
            cure = f"run `{command_for_bus(settings.name, old[0], adapters)}`"
        else:
            command = command_for_bus(settings.name, adapter, adapters)
            cure = f"plug the old one in, or if the chip is on this one, run `{command}`"
        raise InvalidValue(f'bus: {adapter.node} is now another adapter, "{adapter.name}"; {cure}')


def record_numbers(state: StateFile, config: Config, planned: Iterable[_Chip]) -> bool:
    """Note the adapter of each entry that has a numbered bus. Returns whether that is news."""
    buses = dict(state.buses)
    for name, recorded in state.buses.items():
        entry = config.backlights.get(name)
        is_removed = config.sound and name not in config.entry_names
        if is_removed or (entry and entry.bus != recorded.node):
            del buses[name]
    for chip in planned:
        settings = chip.settings
        is_numbered = re.fullmatch(r"/dev/i2c-\d+", settings.bus)
        if chip.adapter and is_numbered and not settings.on_display:  # a monitor has its EDID
            buses[settings.name] = NumberedBus(settings.bus, chip.adapter.identity)
    changed = buses != state.buses
    state.buses = buses
    return changed


def follow_adapters(
    state: StateFile, planned: Iterable[_Chip], adapters: Sequence[Adapter]
) -> None:
    """Keep each record with its adapter, when that has a new name or is on another USB port."""
    for chip in planned:
        record = state.records.get(chip.state_key)
        if not (chip.adapter and record and record.adapter):
            continue
        if topology.is_same_adapter(record.adapter, chip.adapter, adapters):
            state.remember(chip.state_key, record._replace(adapter=chip.adapter.identity))


def disown_old_records(state: StateFile, before: Config, now: Config) -> None:
    """Stop a record from before 0.6.0 from being applied to another chip of the same name.

    `before` is the configuration that was in force when the record was saved.
    """
    for key, record in list(state.records.items()):
        if record.adapter or record.chip == "monitor" or "@" in key or not now.sound:
            continue
        old_entry = before.backlights.get(key)
        new_entry = now.backlights.get(key)
        has_moved = old_entry and new_entry and old_entry.address != new_entry.address
        if has_moved or key not in now.entry_names:
            state.records[key] = record._replace(adapter=_NOWHERE)
