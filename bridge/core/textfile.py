"""Reads a text file as editors on any system save it."""

import codecs
import os
import re
import stat
from pathlib import Path

from bridge.errors import InvalidValue

LARGEST_BYTES = 1_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def read_bytes(path: Path) -> bytes:
    """Raises OSError, or InvalidValue for a file that is too big or would never end."""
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
    """The text, with Unix line ends and no byte-order mark."""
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


def appended(data: bytes, paragraph: str) -> bytes:
    """The file with an ASCII paragraph after it, in the file's own encoding and line ends."""
    encoding, text = _encoding(data), decode(data)
    gap = "" if not text else "\n" if text.endswith("\n") else "\n\n"
    newline = "\r\n" if "\r\n".encode(encoding) in data else "\n"
    addition = f"{gap}{paragraph}\n".replace("\n", newline).encode(encoding)
    return data.removesuffix("\x1a".encode(encoding)) + addition


def replace(path: Path, data: bytes) -> None:
    """After a crash or a power cut the file is the old one or the new one, whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.new")
    with scratch.open("wb") as file:
        mode = stat.S_IMODE(path.stat().st_mode) if path.is_file() else 0o644
        os.fchmod(file.fileno(), mode)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    scratch.replace(path)
