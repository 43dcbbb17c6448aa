"""Reads a text file as editors on any system save it, and TOML as people type it."""

import codecs
import contextlib
import os
import re
import stat
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bridge.errors import InvalidValue
from bridge.values import seconds_in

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

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def read_bytes(path: Path) -> bytes:
    """Read a file. Raises OSError, or InvalidValue for one that is too big or never ends."""
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
        if stat.S_ISFIFO(os.fstat(file.fileno()).st_mode):
            os.set_blocking(file.fileno(), True)
        data = file.read(LARGEST_BYTES + 1) or b""
    if len(data) > LARGEST_BYTES:
        raise InvalidValue("is larger than 1 MB")
    return data


def _encoding(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def decode(data: bytes) -> str:
    """Return the text, with Unix line ends and no byte-order mark."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InvalidValue(f"is damaged {encoding.upper()}; save it as UTF-8") from None
        # The code page is not guessed: stray bytes do no harm in a comment, and fail in a value.
        text = data.decode(errors="surrogateescape").replace("\udca0", " ")
    # Joined files have marks inside; DOS editors end with Ctrl-Z; web pages supply odd spaces.
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a\0")
    return re.sub(r"\r+\n?", "\n", text) if "\r\n" in text else text.replace("\r", "\n")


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
    example = word if word.isprintable() and len(word) < 40 else "80%"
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
    """Return the file with an ASCII paragraph after it, in its own encoding and line ends."""
    encoding = _encoding(data)
    text = decode(data)
    gap = ""
    if text:
        gap = "\n" if text.endswith("\n") else "\n\n"
    newline = "\r\n" if "\r\n".encode(encoding) in data else "\n"
    addition = f"{gap}{paragraph}\n".replace("\n", newline).encode(encoding)
    return data.removesuffix("\x1a".encode(encoding)) + addition


def edited(data: bytes, change: Callable[[str, str], str]) -> bytes:
    """Return the file after `change(text, newline)`, in its own encoding."""
    encoding = _encoding(data)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    text = data.decode(encoding, errors)
    mark = "\ufeff" if text.startswith("\ufeff") else ""
    changed = change(text.removeprefix(mark), "\r\n" if "\r\n" in text else "\n")
    return (mark + changed).encode(encoding, errors)


def _keep_owner(descriptor: int, old: os.stat_result) -> None:
    new = os.fstat(descriptor)
    if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
        with contextlib.suppress(PermissionError):  # only root may give a file away
            os.fchown(descriptor, old.st_uid, old.st_gid)


def replace(path: Path, data: bytes) -> None:
    """Write a file atomically: after a power cut, it is the old one or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.new")
    try:
        with scratch.open("wb") as file:
            mode = stat.S_IMODE(path.stat().st_mode) if path.is_file() else 0o644
            os.fchmod(file.fileno(), mode)
            if path.is_file():
                _keep_owner(file.fileno(), path.stat())
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            scratch.unlink()
        raise
