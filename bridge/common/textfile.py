"""Reads a text file as editors on any system save it, and TOML as people type it."""

import codecs
import contextlib
import json
import os
import re
import stat
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bridge.common.errors import InvalidValue
from bridge.common.values import seconds_in, with_plain_spaces

LARGEST_BYTES = 1_000_000

_MOST_DOTS_IN_A_KEY = 10
_MOST_DOTS = 50_000
# No closing quote is needed, so that no search has to go back.
_STRING_OR_COMMENT = re.compile(
    r"""
    "{3} (?: [^"\\] | \\. | "(?!"") )*+ "{0,5}
    | '{3} (?: [^'] | '(?!'') )*+ '{0,5}
    | " (?: [^"\\\n] | \\[^\n] )*+ "?
    | ' [^'\n]*+ '?
    | \# [^\n]*+
    """,
    re.VERBOSE | re.DOTALL,
)
_DOTTED_KEY = re.compile(r"(?<![\w-])[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++){2,}+")  # a float has one

_QUOTED_OR_ODD = re.compile(
    f"{_STRING_OR_COMMENT.pattern} | [\ufeff\xa0\udca0]", re.VERBOSE | re.DOTALL
)
_DOS_END = "\x1a"
_ZEROED = "is damaged: it holds NUL bytes, as after a power cut; write it again"


def read_bytes(path: Path) -> bytes:
    """Read a file. Raises OSError, or InvalidValue for one that is too big or never ends."""
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
        if stat.S_ISFIFO(os.fstat(file.fileno()).st_mode):
            os.set_blocking(file.fileno(), True)
        data = file.read(LARGEST_BYTES + 1) or b""
    if len(data) > LARGEST_BYTES:
        raise InvalidValue("is larger than 1 MB")
    return data


def _text(data: bytes) -> str:
    """Decode a file. A code page's bytes are kept: harmless in a comment, refused in a value."""
    try:
        return data.decode(json.detect_encoding(data), "surrogateescape")
    except UnicodeDecodeError:
        raise InvalidValue("is damaged, or in no encoding that we read; save it as UTF-8") from None


def _encoded_like(data: bytes, text: str) -> bytes:
    """Encode text as this file is encoded, with its byte-order mark."""
    encoding: str = json.detect_encoding(data)
    if data.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):  # Python writes its own order
        encoding += "-be"
        text = f"\ufeff{text}"
    try:
        return text.encode(encoding, "surrogateescape")
    except UnicodeEncodeError:
        raise InvalidValue("the new text is not valid UTF-8") from None


def _without_dos_end(text: str) -> str:
    """Drop a final Ctrl-Z, and the padding after it."""
    unpadded = text.rstrip("\0" + _DOS_END)
    return unpadded if text.startswith(_DOS_END, len(unpadded)) else text


def _line_end(text: str) -> str:
    if "\r\n" in text:
        return "\r\n"
    return "\r" if "\r" in text and "\n" not in text else "\n"


def with_line_feeds(text: str) -> str:
    """Return the text with Unix line ends."""
    return re.sub(r"\r+\n?", "\n", text) if "\r\n" in text else text.replace("\r", "\n")


def _tidied(found: re.Match[str]) -> str:
    is_quoted_or_comment = found[0][0] in "\"'#"
    return found[0] if is_quoted_or_comment else with_plain_spaces(found[0])


def decode(data: bytes) -> str:
    """Return a TOML file's text, with Unix line ends, and plain spaces between its tokens."""
    if data and not data.strip(b"\0"):
        raise InvalidValue(_ZEROED)
    text = _without_dos_end(_text(data))
    if "\0" in text:
        raise InvalidValue(_ZEROED)
    return _QUOTED_OR_ODD.sub(_tidied, with_line_feeds(text))


def _hint(text: str, complaint: str) -> str:
    """Guess what is wrong with the line that tomllib complains of."""
    place = re.search(r"line (\d+), column (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    start = int(place[2]) - 1 if place else len(line)
    # tomllib may point into the value: 0X2C is a fine 0 up to its X.
    before = re.split(r"[\s=,\[{]", line[:start])[-1]
    word = before + re.split(r"[\s,\]}#]", line[start:])[0]
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return 'use straight quotes, "like these"'
    if "password" in line.lower():
        return "text needs quotes"
    whole_value = line.partition("=")[2].partition("#")[0].strip()
    if seconds_in(whole_value) is not None:
        return f'text needs quotes, as in "{whole_value}"'
    if word.lower() in ("true", "false") or re.fullmatch(r"0[XOB][0-9A-Fa-f]+", word):
        return f"write {word.lower()}, in lower case"
    if re.fullmatch(r"0[0-9]+", word):
        return "a number cannot begin with 0; hexadecimal begins with 0x"
    if re.fullmatch(r"[0-9]+,[0-9]+", whole_value):
        return "a decimal needs a point, as in 2.5"
    if word.startswith((";", "//")):
        return "a comment begins with #"
    if not word:
        return "a value is missing"
    may_be_quoted = word.isprintable() and len(word) < 40
    example = word if may_be_quoted else "80%"
    return f'text needs quotes, as in "{example}"'


def check_nesting(text: str) -> None:
    """Raise InvalidValue for dotted keys, on which tomllib's time and memory grow as a square."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else "s", text)
    dots = [key.count(".") for key in _DOTTED_KEY.findall(bare)]
    if max(dots, default=0) > _MOST_DOTS_IN_A_KEY or sum(dots) > _MOST_DOTS:
        raise InvalidValue("is nested too deeply")


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, or raise InvalidValue with a hint at the mistake."""
    check_nesting(text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InvalidValue("is nested too deeply") from None
    except ValueError as error:
        cause = str(error)[:200]
        if cause.startswith(("Invalid value", "Expected newline")):
            cause += f"; {_hint(text, cause)}"
        raise InvalidValue(f"is not valid TOML: {cause}") from None


def appended(data: bytes, paragraph: str) -> bytes:
    """Return the file with a paragraph after it, in its own encoding and line ends."""

    def append(text: str, newline: str) -> str:
        text = _without_dos_end(text)
        gap = ""
        if text:
            gap = "\n" if text.endswith(("\n", "\r")) else "\n\n"
        return text + f"{gap}{paragraph}\n".replace("\n", newline)

    return edited(data, append)


def edited(data: bytes, change: Callable[[str, str], str]) -> bytes:
    """Return the file after `change(text, newline)`, in its own encoding."""
    text = _text(data)
    return _encoded_like(data, change(text, _line_end(text)))


def _keep_owner(descriptor: int, old: os.stat_result) -> None:
    new = os.fstat(descriptor)
    if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
        with contextlib.suppress(PermissionError):  # only root may give a file away
            os.fchown(descriptor, old.st_uid, old.st_gid)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def replace(path: Path, data: bytes, mode: int | None = None) -> None:
    """Write a file atomically: after a power cut, it is the old one or the new one.

    It keeps the old file's owner, and unless one is given, its mode.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    old = path.stat() if path.is_file() else None
    if mode is None:
        mode = stat.S_IMODE(old.st_mode) if old else 0o644
    scratch = path.with_name(f".{path.name}.{os.urandom(6).hex()}")
    descriptor = os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        with open(descriptor, "wb") as file:
            if old:
                _keep_owner(descriptor, old)
            os.fchmod(descriptor, mode)
            file.write(data)
            file.flush()
            os.fsync(descriptor)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
    _sync_folder(path.parent)
