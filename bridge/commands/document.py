"""Edits the configuration's TOML, and keeps its comments, layout, encoding and line ends."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit
from tomlkit import TOMLDocument
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Table

from bridge.commands import config_file
from bridge.common import textfile
from bridge.common.errors import BridgeError, InvalidValue
from bridge.config import config, unlisted

ENTRIES = "backlight"

_HEADER = re.compile(r"\s*\[[^\[\],]*\]\s*(#.*)?\s*")
_PROBE = "no-entry-has-this-name-"
_LONGEST_EDITED = 128_000  # tomlkit takes about a second for this, and much memory


def _editable(text: str) -> TOMLDocument:
    if len(text) > _LONGEST_EDITED:
        raise BridgeError(f"a file of over {_LONGEST_EDITED // 1000} kB needs an editor")
    return tomlkit.parse(text)


def _readable(text: str, data: bytes) -> str:
    """Return the text as it is if it parses as TOML, and otherwise with plain spaces."""
    plain = textfile.decode(data)
    textfile.parse_toml(plain)  # for its guards, and for its hints at mistakes
    try:
        textfile.parse_toml(text)
    except InvalidValue:
        return plain
    return text


def edited(path: Path, data: bytes, change: Callable[[str], str]) -> bytes:
    """Return a file's content after a change to its text, whose lines end in a line feed."""

    def rewrite(text: str, newline: str) -> str:
        try:
            text = _readable(textfile.with_line_feeds(text), data)
        except InvalidValue as error:
            raise BridgeError(f"{path} {error}; correct that in an editor first") from None
        if text and not text.endswith("\n"):
            text += "\n"
        try:
            return change(text).replace("\n", newline)
        except TOMLKitError as error:
            raise BridgeError(f"{path} cannot be changed so: {error}; use an editor") from None

    return textfile.edited(data, rewrite)


@contextlib.contextmanager
def above_its_last_comments(table: Any) -> Iterator[None]:
    """Have new keys go before the comments that end a table, which are about what follows it."""
    body = table.value.body if isinstance(table, Table) else []
    trailing: list[Any] = []
    while body and body[-1][0] is None:
        trailing.insert(0, body.pop())
    yield
    body += trailing


def _with_general_key(document: TOMLDocument, key: str, value: object) -> str:
    """Add a general key to a document, above the first entry and its comments.

    tomlkit would put it below the comments that are about the first entry.
    """
    line = tomlkit.dumps({key: value})
    plain = [item for name, item in document.body if name and not isinstance(item, Table | AoT)]
    if not plain:
        rest = document.as_string()
        return f"{line}\n{rest}" if rest else line
    plain[-1].trivia.trail += line
    return document.as_string()


def _with_key(text: str, path: Sequence[str], value: object, new_table: Callable[[], Any]) -> str:
    document = _editable(text)
    if len(path) == 1 and path[0] not in document:
        return _with_general_key(document, path[0], value)
    table: Any = document
    key, *inner_keys = path
    while inner_keys and key in table:
        table = table[key]
        key = inner_keys.pop(0)
    for inner_key in reversed(inner_keys):
        inner = new_table()
        inner[inner_key] = value
        value = inner
    with above_its_last_comments(table):
        table[key] = value
    return document.as_string()


def _meaning_with_key(text: str, path: Sequence[str], value: object) -> dict[str, Any]:
    """Return what the text should parse to, once the key is set."""
    document = textfile.parse_toml(text)
    table = document
    for name in path[:-1]:
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise InvalidValue(f"{name} is not a table; remove it first, with {name}=")
    table[path[-1]] = tomlkit.item(value).unwrap()
    return document


def with_key(text: str, path: Sequence[str], value: object) -> str:
    """Return the text with a key set, and with the tables that lead to it."""
    meant = _meaning_with_key(text, path, value)
    # Among dotted keys, tomlkit puts a table's header where that takes over the lines below it.
    for new_table in (tomlkit.table, tomlkit.inline_table):
        with contextlib.suppress(InvalidValue, ValueError):
            changed = _with_key(text, path, value, new_table)
            if textfile.parse_toml(changed) == meant:
                return changed
    raise BridgeError(f"{path[-1]} cannot be set in a file of this layout; use an editor")


def without_key(text: str, path: Sequence[str]) -> str:
    """Return the text with a key removed, if it is there."""
    document = _editable(text)
    *tables, key = path
    table: Any = document
    for name in tables:
        table = table.get(name) if isinstance(table, dict) else None
    if not (isinstance(table, dict) and key in table):
        return text
    del table[key]
    rest = document.as_string()
    # An old tomlkit removes only one of a table's dotted keys at a time.
    return rest if rest == text else without_key(rest, path)


def table_at(text: str, path: Sequence[str]) -> dict[str, Any]:
    """Return the keys of the table at this path, which are none if there is no such table."""
    table = textfile.parse_toml(text)
    for name in path:
        inner = table.get(name)
        table = inner if isinstance(inner, dict) else {}
    return table


class _Mentions(NamedTuple):
    """The places where a text has a backlight's name."""

    as_entry: list[re.Match[str]]
    as_leader: list[re.Match[str]]


def _replaced(text: str, replacements: Iterable[tuple[re.Match[str], str]]) -> str:
    pieces: list[str] = []
    position = 0
    for found, replacement in sorted(replacements, key=lambda pair: pair[0].start()):
        pieces += text[position : found.start()], replacement
        position = found.end()
    return "".join([*pieces, text[position:]])


def _probed(text: str, name: str, candidates: Sequence[re.Match[str]]) -> _Mentions:
    """Find which matches of a name are an entry's key, and which the value of a `follows`.

    Each match is replaced by a unique marker, and the parser shows where those end up.
    """
    markers = {f"{_PROBE}{found.start()}": found for found in candidates}
    replacements = [(found, found[0].replace(name, marker)) for marker, found in markers.items()]
    document = textfile.parse_toml(_replaced(text, replacements))
    listed = document.get(ENTRIES)
    entries = listed if isinstance(listed, dict) else {}
    tables = [*entries.values(), document.get(unlisted.TABLE)]
    leaders = [str(table.get("follows")) for table in tables if isinstance(table, dict)]
    return _Mentions(
        [markers[key] for key in entries if key in markers],
        [markers[leader] for leader in leaders if leader in markers],
    )


def _mentions(text: str, name: str) -> _Mentions:
    """Return the places where a text uses a backlight's name as an entry's key or in `follows`."""
    word = re.escape(name)
    candidates = list(re.finditer(rf""""{word}"|'{word}'|(?<![\w"'-]){word}(?![\w"'-])""", text))
    with contextlib.suppress(InvalidValue):
        at_once = _probed(text, name, candidates)
        if at_once.as_entry:
            return at_once
    # A name such as "true" or "backlight" is also a word that the file needs.
    found = _Mentions([], [])
    for candidate in candidates:
        with contextlib.suppress(InvalidValue):
            alone = _probed(text, name, [candidate])
            found = _Mentions(found.as_entry + alone.as_entry, found.as_leader + alone.as_leader)
    return found


def with_entry_renamed(text: str, old: str, new: str) -> str:
    """Return the text with an entry renamed in its place, and in each `follows` that is plain."""
    as_entry, as_leader = _mentions(text, old)
    keys = [(found, tomlkit.key(new).as_string()) for found in as_entry]
    leaders = [(found, found[0].replace(old, new)) for found in as_leader]
    return _replaced(text, keys + leaders)


def without_entry(text: str, name: str) -> str:
    """Return the text without an entry. Lines of comment stay, which tomlkit would take with it."""
    its_lines = {text.count("\n", 0, found.start()) for found in _mentions(text, name).as_entry}
    kept = []
    within = False
    for number, line in enumerate(text.splitlines(keepends=True)):
        if _HEADER.fullmatch(line):
            within = number in its_lines
        if not within or line.lstrip().startswith("#"):
            kept.append(line)
    plainly = without_key(text, (ENTRIES, name))
    with contextlib.suppress(InvalidValue):
        if textfile.parse_toml("".join(kept)) == textfile.parse_toml(plainly):
            return "".join(kept)
    return plainly  # it is an inline table, or has dotted keys


def refuse_new_mistakes(path: Path, before: bytes, after: bytes) -> config.Config:
    """Return the new configuration, or raise BridgeError if it has a mistake that is new."""
    old = config_file.parse(path, before)
    new = config_file.parse(path, after)
    for problem in new.problems:
        if problem not in old.problems:
            raise BridgeError(f"{problem}; {path} is unchanged")
    return new
