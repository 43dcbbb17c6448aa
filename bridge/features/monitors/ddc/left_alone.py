"""The displays that must get no message: those of left_alone.toml, and every headset."""

import tomllib
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

_BLOCK_BYTES = 128
_CTA_EXTENSION = 0x02
_DISPLAY_ID_EXTENSION = 0x70
_VENDOR_BLOCK = 3
_MICROSOFT = bytes((0x5C, 0x12, 0xCA))
_MICROSOFT_BYTES = 21
_FOR_DESKTOP_USE = 0x40
_DISPLAY_ID_2 = 0x20
_HEAD_MOUNTED = 7, 8


class Model(NamedTuple):
    """One entry of left_alone.toml, which describes the fields."""

    maker: str
    reason: str
    source: str
    products: Sequence[int] = ()
    names: Sequence[str] = ()
    headset: bool = False
    stays_if_used: bool = False


DECLARED_HEADSET = Model("", "it is a headset", "its own EDID", headset=True)


@cache
def models() -> list[Model]:
    """Return every entry of the file."""
    text = Path(__file__).with_suffix(".toml").read_text()
    return [Model(**fields) for fields in tomllib.loads(text)["model"]]


def listed(maker: str, product: int, name: str) -> Model | None:
    """Return the entry for a monitor, if it has one."""
    for model in models():
        if model.maker == maker and (product in model.products or name in model.names):
            return model
    return None


def declares_headset(edid: bytes) -> bool:
    """Whether a whole EDID says that it is no desktop's display, in either way that Linux knows."""
    for start in range(_BLOCK_BYTES, len(edid) - _BLOCK_BYTES + 1, _BLOCK_BYTES):
        extension = edid[start : start + _BLOCK_BYTES]
        if extension[0] == _CTA_EXTENSION and any(map(_is_specialised, _vendor_blocks(extension))):
            return True
        is_display_id_2 = extension[:2] == bytes((_DISPLAY_ID_EXTENSION, _DISPLAY_ID_2))
        if is_display_id_2 and extension[3] in _HEAD_MOUNTED:
            return True
    return False


def _vendor_blocks(extension: bytes) -> Iterator[bytes]:
    """Yield the payloads. Each data block begins with three bits of tag, and five of length."""
    position = 4
    end = min(extension[2], _BLOCK_BYTES - 1)
    while position < end:
        tag, length = divmod(extension[position], 32)
        if tag == _VENDOR_BLOCK:
            yield extension[position + 1 : position + 1 + length]
        position += 1 + length


def _is_specialised(payload: bytes) -> bool:
    if not payload.startswith(_MICROSOFT) or len(payload) != _MICROSOFT_BYTES:
        return False
    version, flags = payload[3:5]
    return version in (1, 2) or (version == 3 and not flags & _FOR_DESKTOP_USE)
