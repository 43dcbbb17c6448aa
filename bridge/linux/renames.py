"""Gives a renamed entry its saved state, whether or not its device is there."""

from collections.abc import Iterable
from typing import NamedTuple

from bridge.config.config import Config
from bridge.config.settings import Settings
from bridge.light.state import StateFile


class _Device(NamedTuple):
    """The keys that say which device an entry is for."""

    chip: str
    bus: str
    address: int
    edid: object
    serial_number: object
    connector: str

    @classmethod
    def of(cls, entry: Settings) -> "_Device":
        # The copy of the last good configuration calls a user's own chip "custom".
        kind = entry.driver.__name__
        connector = entry.connector if entry.on_display else ""
        options = entry.options
        edid, number = options.get("edid"), options.get("serial_number")
        return cls(kind, entry.bus, entry.address, edid, number, connector)


def _former_key(entry: Settings, gone: Iterable[Settings], state: StateFile) -> str | None:
    """Return the key of the one record that was this entry's device's, if there is one."""
    keys = [other.name for other in gone if _Device.of(other) == _Device.of(entry)]
    if not keys and "edid" in entry.options:  # it may have been an unlisted monitor
        prefix = f"{entry.chip}@{entry.options['edid']}#"
        keys = [key for key in state.records if key.startswith(prefix)]
    return keys[0] if len(keys) == 1 else None


def carry_over(state: StateFile, before: Config, now: Config) -> dict[str, str]:
    """Copy each renamed entry's saved state to its new name. Returns the old names, by the new."""
    gone = [entry for name, entry in before.backlights.items() if name not in now.entry_names]
    renamed = {}
    for name, entry in now.backlights.items():
        former = None if name in before.entry_names else _former_key(entry, gone, state)
        if not former or (name in state.records and former not in before.backlights):
            continue
        renamed[name] = former
        if former in state.buses:
            state.buses[name] = state.buses[former]
        if former in state.records:
            state.remember(name, state.records[former]._replace(name=name))
        for key, memory in list(state.units.items()):
            if key == former or key.startswith(f"{former} "):
                state.remember_unit(name + key.removeprefix(former), memory)
    return renamed
