"""Who a monitor says it is. Its words are a stranger's, so only plain characters are kept."""

import re
from typing import NamedTuple

from bridge import values
from bridge.errors import InvalidValue

ADDRESS = 0x50
LENGTH = 128
_HEADER = b"\x00" + b"\xff" * 6 + b"\x00"
_DESCRIPTORS = range(54, 126, 18)
_SERIAL, _NAME = 0xFF, 0xFC

# By maker and product code, from ddcutil's reports.
_FRAGILE = {
    ("XMI", 13380): "setting any value is reported to ruin this model",
    ("BNQ", 30967): "this model is reported to lock up when it is asked",
}


class Edid(NamedTuple):
    maker: str
    product: int
    serial: str
    model: str

    @property
    def identity(self) -> str:
        """As the key `edid` takes it."""
        return f"{self.maker}-{self.product:04X}-{self.serial}".rstrip("-")

    @property
    def danger(self) -> str | None:
        return _FRAGILE.get((self.maker, self.product))

    @property
    def name(self) -> str:
        """One for its backlight."""
        return "-".join(re.findall("[a-z0-9]+", self.model.lower())) or "monitor"


def _text(block: bytes, tag: int) -> str:
    for start in _DESCRIPTORS:
        if block[start : start + 4] == bytes((0, 0, 0, tag)):
            line = block[start + 5 : start + 18].partition(b"\n")[0]
            return " ".join(re.findall(r"[A-Za-z0-9._+/()-]+", line.decode("latin-1")))
    return ""


def parse(data: bytes) -> Edid | None:
    """The kernel has checked the sum, or been told not to."""
    if len(data) < LENGTH or not data.startswith(_HEADER):
        return None
    letters = (int.from_bytes(data[8:10]) >> shift & 0x1F for shift in (10, 5, 0))
    maker = "".join(chr(64 + letter) if 1 <= letter <= 26 else "X" for letter in letters)
    product, number = int.from_bytes(data[10:12], "little"), int.from_bytes(data[12:16], "little")
    serial = re.sub("[^A-Z0-9]", "", _text(data, _SERIAL).upper()) or (f"{number:X}" * bool(number))
    return Edid(maker, product, serial, _text(data, _NAME) or f"{maker} {product:04X}")


def identity(value: object) -> str:
    word = values.text(value).upper()
    if not re.fullmatch(r"[A-Z]{3}-[0-9A-F]{4}(-[A-Z0-9]{1,13})?", word):
        raise InvalidValue(
            f'{values.brief(value)} is not like "DEL-A0EC-7XK4M13"; '
            "`backlight-bridge detect` prints each monitor's"
        )
    return word
