"""Which backlights the configuration covers, whether or not their devices are there now."""

from collections.abc import Callable, Mapping, Sequence

from bridge.common.names import is_backlight_name
from bridge.config.config import Config
from bridge.config.settings import declared_name
from bridge.linux import topology
from bridge.linux.topology import Adapter


def _entry_has_chip(key: str, config: Config, adapters: Sequence[Adapter]) -> bool:
    """Whether an entry has taken over the declared chip of this state key."""
    name, _, identity = key.partition("@")
    identity = topology.stable_identity(identity)
    for entry in config.backlights.values():
        if declared_name(entry.chip, entry.address) != name or entry.simulated:
            continue
        if any(adapter.identity == identity for adapter in topology.matching(entry.bus, adapters)):
            return True
    return False


def _is_covered(
    key: str, config: Config, adapters: Sequence[Adapter], monitor_has_entry: Callable[[str], bool]
) -> bool:
    """Whether the configuration would still drive an unlisted monitor or a declared chip."""
    if not key.startswith("monitor@"):
        return "@" in key and not _entry_has_chip(key, config, adapters)
    return config.monitors == "all" and not monitor_has_entry(key)


def expected_names(
    config: Config,
    adapters: Sequence[Adapter],
    known: Mapping[str, str],
    monitor_has_entry: Callable[[str], bool],
) -> list[str]:
    """Return the names that the configuration covers. `known` maps state keys to names."""
    names = set(config.entry_names)
    for key, name in known.items():
        if not config.sound or _is_covered(key, config, adapters, monitor_has_entry):
            names.add(name)
    return sorted(filter(is_backlight_name, names.difference(config.disabled)))
