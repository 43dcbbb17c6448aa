"""`backlight-bridge config`: sets and removes keys."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import tomlkit

from bridge.commands import ambiguities, config_file, document, frame
from bridge.commands.editing import implicit
from bridge.commands.setup import entries
from bridge.common import textfile, values
from bridge.common.errors import InvalidValue
from bridge.config import config, unlisted
from bridge.features.schedule import points

_TABLES = unlisted.TABLE, "schedule"  # a key of one of these is written TABLE.KEY


class _Change(NamedTuple):
    """One KEY=VALUE. With no text, the key is removed."""

    path: tuple[str, ...]
    text: str

    @classmethod
    def parse(cls, pair: str) -> "_Change":
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise InvalidValue(f"{values.brief(pair)} is not SETTING=VALUE")
        path = []
        while key.strip().partition(".")[0] in _TABLES and "." in key:
            table, _, key = key.strip().partition(".")
            path.append(table)
        return cls((*path, key.strip().strip("\"'")), text.strip())

    def as_table(self) -> Mapping[str, object]:
        """Return the backlight settings that this change sets, with their values."""
        typed = config.typed_value(self.text)
        inner = [key for key in self.path if key != unlisted.TABLE]
        if inner:
            return {inner[0]: typed}
        return typed if isinstance(typed, dict) else {}

    @property
    def value(self) -> object:
        """Parse the value as it was typed, so that 0x2c stays hexadecimal. A bare word is text."""
        typed = config.typed_value(self.text)
        if isinstance(typed, str):
            return typed
        return tomlkit.parse(f"value = {self.text}\n").item("value")


def _as_written(text: str, path: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Return the paths under which the file has this key. A point may be spelt in many ways."""
    *tables, key = path
    table = document.table_at(text, tables)
    if tables[-1:] == ["schedule"]:
        return [(*tables, *point) for point in points.paths_of(key, table)]
    return [path] if key in table else []


def _say_points_removed(schedule: Mapping[str, object]) -> None:
    """Print a whole schedule that is being removed, so that a slip loses nothing."""
    for key, value in points.lines_of(schedule):
        print(f"Removing the point {values.shown(key)} = {values.shown(value)}")


def _changed(text: str, within: Sequence[str], changes: Sequence[_Change]) -> str:
    """Make the changes in one table, or with no `within` among the general keys."""
    for change in changes:
        path = (*within, *change.path)
        written = _as_written(text, path)
        if change.text:
            text = document.with_key(text, written.pop(0) if written else path, change.value)
        elif not written:
            frame.note(f"{'.'.join(change.path)} was not set.")
        elif path[-1] == "schedule":
            _say_points_removed(document.table_at(text, path))
        for unwanted in written:
            text = document.without_key(text, unwanted)
    return text


def _with_entry(path: Path, content: bytes, name: str | None) -> bytes:
    """Return the file with an entry for this backlight, which may have had none."""
    old = config_file.parse(path, content)
    if name and name not in old.entry_names and old.sound:
        return implicit.with_an_entry(content, old, name)
    return content


def _edited(path: Path, before: bytes, name: str | None, changes: Sequence[_Change]) -> bytes:
    """Return the file after the changes, or raise BridgeError if they bring a new mistake."""
    within = (document.ENTRIES, name) if name else ()
    content = _with_entry(path, before, name)

    def change(text: str) -> str:
        changed = _changed(text, within, changes)
        old_entry = document.table_at(text, within)
        new_entry = document.table_at(changed, within)
        ambiguities.refuse_other_address(old_entry, new_entry, config.chip_folders_of(path))
        return changed

    after = document.edited(path, content, change)
    for problem in document.refuse_new_mistakes(path, before, after).problems:
        frame.note(f"Still wrong: {problem}")
    return after


def _with_defaults_marked(rendered: str, given: Mapping[str, object]) -> str:
    """Add a comment to each line of a table whose setting the file does not give."""
    lines = []
    in_a_later_table = False
    for number, line in enumerate(rendered.splitlines()):
        setting, equals, _ = line.partition(" = ")
        in_a_later_table |= number > 0 and line.startswith("[")
        is_default = equals and setting not in given and not in_a_later_table
        lines.append(f"{line:<27} # default" if is_default else line)
    return "\n".join(lines)


def _print_settings(path: Path, name: str | None) -> None:
    content = _edited(path, config_file.read(path), name, [])
    settings = config_file.parse(path, content)
    text = textfile.decode(content)
    if not name:
        general = config.render(settings._replace(backlights={}))
        print(_with_defaults_marked(general, document.table_at(text, ())))
    elif name in settings.backlights:
        entry = config.render_entry(settings.backlights[name])
        print(_with_defaults_marked(entry, document.table_at(text, (document.ENTRIES, name))))


def _change_keys(path: Path, name: str | None, changes: Sequence[_Change]) -> None:
    for change in changes:
        ambiguities.refuse_fractions(change.as_table())
    before = config_file.read(path)
    after = _edited(path, before, name, changes)
    old_notes = config_file.parse(path, before).notes
    for note in config_file.parse(path, after).notes:
        if note not in old_notes:
            frame.note(f"Note: {note}")
    if after == before:
        print(f"{path} is unchanged.")
        return
    config_file.write(path, after)
    print(f"Changed {path}.")


def run(arguments: Namespace) -> None:
    """Change the file and reload, or with no change print the keys in effect."""
    words = list(arguments.words)
    name = words.pop(0) if words and "=" not in words[0] else None
    changes = [_Change.parse(word) for word in words]
    path = arguments.config.resolve()
    if not changes:
        _print_settings(path, name)
        return
    with config_file.locked(path):
        _change_keys(path, name, changes)
        entries.reload_service(arguments)
