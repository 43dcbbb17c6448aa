"""Parses a monitor's identity from its EDID.

The text in an EDID is untrusted, so only plain characters are kept.
"""

import re
import unicodedata
from typing import NamedTuple

from bridge.common import values
from bridge.common.errors import InvalidValue

ADDRESS = 0x50
LENGTH = 128
_HEADER = b"\x00" + b"\xff" * 6 + b"\x00"
_DESCRIPTORS = range(54, 126, 18)
_SERIAL = 0xFF
_NAME = 0xFC

_SHORTEST_SERIAL = 4
_PLACEHOLDERS = re.compile(r".*SERIAL.*|0?1234.*|H1AK500000|DEMOSET.*|DEFAULT.*")


class Edid(NamedTuple):
    """What names a monitor. `serial` is its text serial number, or else its numeric one."""

    maker: str
    product: int
    serial: str
    model: str

    @property
    def identity(self) -> str:
        """The monitor's identity, in the form that the key `edid` takes."""
        return f"{self.maker}-{self.product:04X}-{self.serial}".rstrip("-")

    @property
    def name(self) -> str:
        """A name for its backlight, made from its model."""
        return "-".join(re.findall("[a-z0-9]+", self.model.lower())) or "monitor"


def _descriptor(block: bytes, tag: int) -> bytes:
    for start in _DESCRIPTORS:
        if block[start : start + 4] == bytes((0, 0, 0, tag)):
            return block[start + 5 : start + 18].partition(b"\n")[0]
    return b""


def _model(block: bytes) -> str:
    """Decode the model's name.

    The standard asks for code page 437, and makers also use UTF-8 and Latin-1.
    """
    line = _descriptor(block, _NAME).replace(b"\xff", b" ")
    try:
        text = line.decode()
    except UnicodeDecodeError:
        text = line.decode("cp437" if re.search(rb"[\x80-\x9f]", line) else "latin-1")
    parts = unicodedata.normalize("NFKD", text)
    without_accents = "".join(part for part in parts if not unicodedata.combining(part))
    return " ".join(re.findall(r"[A-Za-z0-9._+/()-]+", without_accents))


def _maker(block: bytes) -> str:
    """Decode the maker's ID: three letters of five bits each, where 1 is A."""
    packed = int.from_bytes(block[8:10])
    numbers = [packed >> shift & 0x1F for shift in (10, 5, 0)]
    return "".join(chr(ord("A") + number - 1) if 1 <= number <= 26 else "X" for number in numbers)


def serial_number(block: bytes) -> int:
    """Return the numeric serial number, which can tell apart units that share the text one."""
    return int.from_bytes(block[12:16], "little")


def parse(data: bytes) -> Edid | None:
    """Parse an EDID's first block. The kernel has checked its checksum, or been told not to."""
    if len(data) < LENGTH or not data.startswith(_HEADER):
        return None
    maker = _maker(data)
    product = int.from_bytes(data[10:12], "little")
    serial = re.sub("[^A-Z0-9]", "", _descriptor(data, _SERIAL).upper().decode("latin-1"))
    if not serial and serial_number(data):
        serial = f"{serial_number(data):X}"
    model = _model(data) or f"{maker} {product:04X}"
    return Edid(maker, product, serial, model)


def is_intact(block: bytes) -> bool:
    """Whether these bytes are a whole first EDID block with a good checksum."""
    return len(block) == LENGTH and block.startswith(_HEADER) and sum(block) % 256 == 0


def first_block(data: bytes) -> bytes | None:
    """Find the first block in an EDID's 256 bytes, which may have been read from any offset.

    The last of them may be missing, since a dock gives 255 at most. The checksum then supplies it.
    """
    unread = len(data) if len(data) == 2 * LENGTH - 1 else None
    ring = data if unread is None else data + bytes(1)
    start = (ring + ring).find(_HEADER)
    block = bytearray((ring + ring)[start : start + LENGTH])
    if start < 0 or len(block) < LENGTH:
        return None
    if unread is None:
        return bytes(block)
    if unread - start < LENGTH:
        block[unread - start] = -sum(block) % 256
    return bytes(block) if is_intact(bytes(block)) else None


def same_unit(first: str, second: str) -> bool:
    """Whether two identities are one monitor's, which may have a product code for each input."""
    maker, _, serial = (*first.split("-"), "", "")[:3]
    other_maker, _, other_serial = (*second.split("-"), "", "")[:3]
    return maker == other_maker and serial == other_serial and _is_real(serial)


def _is_real(serial: str) -> bool:
    """Whether the serial number is unique, and not a placeholder such as 0x01010101."""
    if len(serial) < _SHORTEST_SERIAL or len(set(serial)) <= 2:
        return False
    return not _PLACEHOLDERS.fullmatch(serial)


def identity(value: object) -> str:
    """Parse the key `edid`."""
    word = values.text(value).upper()
    if not re.fullmatch(r"[A-Z]{3}-[0-9A-F]{4}(-[A-Z0-9]{1,13})?", word):
        raise InvalidValue(
            f'{values.brief(value)} is not like "DEL-A0EC-7XK4M13"; '
            "`backlight-bridge detect` prints each monitor's"
        )
    return word
