"""The table [unlisted_monitors]: the keys of every monitor that has no entry."""

from collections.abc import Mapping
from typing import Any

from bridge.common.errors import InvalidValue
from bridge.config.settings import KEYS, Settings, parse_entry

TABLE = "unlisted_monitors"

# `force` would also let every model in that DDC/CI may harm.
_OF_ONE_MONITOR = (
    "chip",
    "edid",
    "serial_number",
    "connector",
    "bus",
    "address",
    "force",
    "confirmed",
)


def settings(keys: Mapping[str, Any], name: str = "monitor", edid: str = "ANY-0000") -> Settings:
    """Return an unlisted monitor's settings, or raise InvalidValue."""
    return parse_entry(name, {**keys, "chip": "monitor", "edid": edid})


def parse(table: object) -> dict[str, Any]:
    """Return the table with each value as it is understood, or raise InvalidValue."""
    if not isinstance(table, dict):
        raise InvalidValue(f"must be a table: write [{TABLE}] above its keys")
    for key in _OF_ONE_MONITOR:
        if key in table:
            raise InvalidValue(f"{key}: is about one monitor; give that one an entry")
    understood = settings(table)
    parsed = {key: KEYS.value(understood, key) for key in KEYS} | dict(understood.options)
    return {key: value for key, value in parsed.items() if key in table}
