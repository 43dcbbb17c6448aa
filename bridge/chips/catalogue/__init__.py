"""Chips that are data: the files in this folder, and users' own. Read only when asked for."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from bridge.chips.custom import Custom
from bridge.chips.driver import DeviceKind, Options
from bridge.common import names, textfile, values
from bridge.common.errors import InvalidValue

SHIPPED = Path(__file__).parent
USERS = (Path(names.CHIPS_DIR),)
BUS_ADDRESSES = range(0x08, 0x78)  # I2C reserves the rest


class Chip(NamedTuple):
    """Anything that `chip =` can name."""

    name: str
    driver: type[DeviceKind]
    title: str
    addresses: tuple[int, ...]
    options: Options = {}
    max_output: float = 100
    parts: tuple[str, ...] = ()  # how the markings on the package begin
    compatible: tuple[str, ...] = ()  # its names in a device tree; `*` stands for anything
    source: str = ""
    unconfirmed: tuple[str, ...] = ()
    advice: str = ""
    path: Path | None = None

    @property
    def write_only(self) -> bool:
        return not self.driver.readable(self.options)


def listed_addresses(addresses: Sequence[int]) -> str:
    """Format addresses as a range, or as alternatives."""
    if len(addresses) > 2 and addresses[-1] - addresses[0] == len(addresses) - 1:
        return f"{addresses[0]:#04x} to {addresses[-1]:#04x}"
    return " or ".join(f"{address:#04x}" for address in addresses)


def _addresses(value: object) -> tuple[int, ...]:
    address = values.integer(BUS_ADDRESSES[0], BUS_ADDRESSES[-1])
    found: list[int] = []
    for item in values.list_of(lambda item: item, 0, len(BUS_ADDRESSES))(value):
        ends = item.split("-", 1) if isinstance(item, str) else [item]
        found += range(address(ends[0]), address(ends[-1]) + 1)
    return tuple(sorted(set(found)))


_texts = values.list_of(values.text, 0, 64)
HEADING: Mapping[str, values.Parser[Any]] = {
    "title": values.text,
    "addresses": _addresses,
    "max_output": values.percent(),
    "parts": _texts,
    "compatible": _texts,
    "source": values.text,
    "unconfirmed": _texts,
    "advice": values.text,
}


def files(folders: Sequence[Path] = USERS) -> dict[str, Path]:
    """Return each chip's file, by name. A user's file replaces ours of the same name."""
    found = {}
    for folder in (SHIPPED, *reversed(folders)):
        try:
            listed = os.listdir(folder)
        except OSError:  # it need not exist
            continue
        for file in listed:
            name = re.fullmatch(r"([a-z0-9][a-z0-9_.+-]{0,62})\.toml", file.lower())
            if name:
                found[name[1]] = folder / file
    return dict(sorted(found.items()))


def load(name: str, path: Path) -> Chip:
    """Read a chip's file. Raises InvalidValue, naming the file and the key."""
    try:
        outcome = _chip_or_mistake(name, path, textfile.read_bytes(path))
    except InvalidValue as error:
        outcome = str(error)
    except OSError as error:
        outcome = str(error.strerror)
    if isinstance(outcome, str):
        raise InvalidValue(f"{path}: {outcome}")
    return outcome


@lru_cache(maxsize=64)  # many entries may name one chip, and a cache keeps no exception
def _chip_or_mistake(name: str, path: Path, data: bytes) -> Chip | str:
    try:
        return _understand(name, path, data)
    except InvalidValue as error:
        return str(error)


def _understand(name: str, path: Path, data: bytes) -> Chip:
    parsers = {**HEADING, **Custom.OPTIONS}
    table = textfile.parse_toml(textfile.decode(data))
    given = {key: values.field(key, value, parsers) for key, value in table.items()}
    options = {key: given.pop(key) for key in Custom.OPTIONS if key in given}
    Custom.ladder(options, 1)
    heading: dict[str, Any] = {"title": name, "addresses": ()} | given
    return Chip(name, Custom, options=options, path=path, **heading)
