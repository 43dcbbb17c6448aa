"""`backlight-bridge config`: sets and removes keys."""

from argparse import Namespace
from collections.abc import Sequence
from typing import NamedTuple

import tomlkit

from bridge import textfile, values
from bridge.commands import document, frame
from bridge.commands.editing import implicit
from bridge.commands.finding import entries
from bridge.core.configuration import config, unlisted
from bridge.core.configuration.config import Config
from bridge.errors import InvalidValue

_TABLES = unlisted.TABLE, "schedule"  # a key of one of these is written TABLE.KEY


class _Change(NamedTuple):
    """One KEY=VALUE. With no text, the key is removed."""

    path: tuple[str, ...]
    text: str

    @classmethod
    def parse(cls, pair: str) -> "_Change":
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise InvalidValue(f"{values.brief(pair)} is not KEY=VALUE")
        path = []
        while key.strip().partition(".")[0] in _TABLES and "." in key:
            table, _, key = key.strip().partition(".")
            path.append(table)
        return cls((*path, key.strip().strip("\"'")), text.strip())

    @property
    def value(self) -> object:
        """As it was typed, so that 0x2c stays hexadecimal. A bare word is text."""
        typed = config.typed_value(self.text)
        if isinstance(typed, str):
            return typed
        return tomlkit.parse(f"value = {self.text}\n").item("value")


def _changed(text: str, within: Sequence[str], changes: Sequence[_Change]) -> str:
    """Make the changes in one table, or with no `within` among the general keys."""
    for change in changes:
        path = (*within, *change.path)
        if change.text:
            text = document.with_key(text, path, change.value)
            continue
        before = text
        text = document.without_key(text, path)
        if text == before:
            frame.note(f"{'.'.join(change.path)} was not set.")
    return text


def _shown(settings: Config, name: str | None) -> str:
    if name:
        return config.render_entry(settings.backlights[name])
    return config.render(settings._replace(backlights={}))


def run(arguments: Namespace) -> None:
    """Change the file and reload, or with no change print the keys in effect."""
    words = list(arguments.words)
    name = words.pop(0) if words and "=" not in words[0] else None
    changes = [_Change.parse(word) for word in words]
    path = arguments.config.resolve()
    before = document.content_of(path)
    old = config.parse(before, config.chip_folders_of(path))
    content = before
    if name and name not in old.entry_names and old.sound:
        content = implicit.with_an_entry(before, old, name)
    within = (document.ENTRIES, name) if name else ()
    after = document.edited(path, content, lambda text: _changed(text, within, changes))
    new = document.refuse_new_mistakes(path, before, after)
    for problem in new.problems:
        frame.note(f"Still wrong: {problem}")
    if not changes:
        if not name or name in new.backlights:
            print(_shown(new, name))
        return
    for note in new.notes:
        if note not in old.notes:
            frame.note(f"Note: {note}")
    textfile.replace(path, after)
    print(f"Changed {path}.")
    entries.reload_service(arguments)
