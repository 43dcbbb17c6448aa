"""`backlight-bridge rename` and `remove`."""

import contextlib
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from bridge.commands import config_file, document
from bridge.commands.editing import implicit
from bridge.commands.installing.system_files import with_sudo
from bridge.commands.setup import entries
from bridge.common import textfile, values
from bridge.common.errors import BridgeError, InvalidValue
from bridge.common.names import NAME_RULE, is_backlight_name
from bridge.config import unlisted
from bridge.config.config import Config
from bridge.config.settings import PARSERS


def _followers(text: str, leader: str) -> list[tuple[str, ...]]:
    """Return the path of each table that follows this backlight, with or without a mistake."""
    parsed = textfile.parse_toml(text)
    listed = parsed.get(document.ENTRIES, {})
    tables: dict[tuple[str, ...], object] = {(unlisted.TABLE,): parsed.get(unlisted.TABLE)}
    tables |= {(document.ENTRIES, name): table for name, table in listed.items()}
    return [
        path
        for path, table in tables.items()
        if isinstance(table, dict) and str(table.get("follows", "")).strip() == leader
    ]


def _renamed(text: str, old: str, new: str) -> str:
    text = document.with_entry_renamed(text, old, new)
    for path in _followers(text, old):
        text = document.with_key(text, (*path, "follows"), new)
    return text


def _rename(path: Path, old: str, new: str) -> None:
    before = config_file.read_sound(path)
    settings = config_file.parse(path, before)
    content = before
    if old not in settings.entry_names:
        content = implicit.with_an_entry(before, settings, old)
    if new in {*settings.entry_names, *implicit.names(settings)}:
        raise BridgeError(f'there is a backlight "{new}" already; choose another name')
    after = document.edited(path, content, lambda text: _renamed(text, old, new))
    if new not in document.refuse_new_mistakes(path, before, after).entry_names:
        raise BridgeError(f"{path} cannot be changed so; use an editor")
    config_file.write(path, after)
    print(f"Renamed {old} to {new} in {path}.")


def rename(arguments: Namespace) -> None:
    """Rename a backlight, and reload. The service then carries its saved state over."""
    if not is_backlight_name(arguments.new):
        raise InvalidValue(f"{values.brief(arguments.new)}: {NAME_RULE}")
    path = arguments.config.resolve()
    with config_file.locked(path):
        _rename(path, arguments.old, arguments.new)
        entries.reload_service(arguments)


class _Return(NamedTuple):
    """Why a removed entry's device stays a backlight, and its `max_output` then."""

    taker: str
    limit: float


def _return_of(name: str, before: Config, after: Config) -> _Return | None:
    entry = before.backlights.get(name)
    broken_monitor = any(each.name == name and each.chip == "monitor" for each in before.rejected)
    if (broken_monitor or (entry and entry.on_display)) and after.monitors == "all":
        limit = unlisted.settings(after.unlisted_monitors).max_output
        return _Return('monitors = "all" takes it', limit)
    limits_before = implicit.declared_limits(before)
    for key, limit in implicit.declared_limits(after).items():
        if limit > limits_before.get(key, -1):
            return _Return("the kernel declares this chip, so the service takes it", limit)
    return None


def _limit_of(name: str, settings: Config, content: bytes) -> float:
    """Return an entry's `max_output`. One that is misspelt or mistyped counts as the lowest."""
    if name in settings.backlights:
        return settings.backlights[name].max_output
    table = document.table_at(textfile.decode(content), (document.ENTRIES, name))
    for key, value in table.items():
        if values.nearest(key, PARSERS) == "max_output":
            with contextlib.suppress(InvalidValue):
                return values.percent()(value)
            return 0
    return 100


def _without(text: str, name: str) -> str:
    for path in _followers(text, name):
        if path[-1] != name:
            owner = f"{path[-1]} " if len(path) > 1 else f"{unlisted.TABLE}."
            cure = with_sudo(f"config {owner}follows=")
            raise BridgeError(f"{path[-1]} follows {name}; first run `{cure}`")
    return document.without_entry(text, name)


def _remove(path: Path, name: str) -> None:
    before = config_file.read_sound(path)
    old = config_file.parse(path, before)
    if name not in old.entry_names:
        if name not in implicit.names(old):
            raise implicit.no_such_backlight(name, old)
        cure = with_sudo(f"config {name} enabled=false")
        raise BridgeError(f"{name} has no entry to remove; give it enabled = false, with `{cure}`")
    after = document.edited(path, before, lambda text: _without(text, name))
    new = document.refuse_new_mistakes(path, before, after)
    comes_back = _return_of(name, old, new)
    if comes_back and comes_back.limit > _limit_of(name, old, before):
        cure = with_sudo(f"config {name} enabled=false")
        raise BridgeError(
            f"{name} would come back without its max_output: {comes_back.taker}; "
            f"to leave it alone, run `{cure}`"
        )
    config_file.write(path, after)
    print(f"Removed {name} from {path}.")
    if comes_back:
        cure = with_sudo("config NAME enabled=false")
        print(
            f"It comes back under another name, without the entry's settings: {comes_back.taker}."
        )
        print(f"To leave it alone, give it enabled = false: `{cure}`.")


def remove(arguments: Namespace) -> None:
    """Remove an entry, and reload."""
    path = arguments.config.resolve()
    with config_file.locked(path):
        _remove(path, arguments.name)
        entries.reload_service(arguments)
