"""Gives each copy of a disk image a place of its own on the broker.

Copies share their machine ID and their `name`, and so want the same topics. Their hardware
differs, so each announcement carries marks of that. Whoever has entities at those topics keeps
them, and any other copy adds a suffix.
"""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from bridge.features.mqtt.settings import SERIAL_NUMBER, machine_id

NETWORK_CARDS = Path("/sys/class/net")
SUFFIX_LENGTH = 6

_PERMANENT_ADDRESS = 0


class Marks(NamedTuple):
    """What an announcement says of its sender. Releases before 0.6.0 sent less, or nothing."""

    installation: str = ""  # it stays when `name` changes, but not when any network card does
    hardware: tuple[str, ...] = ()  # one for each network card, and one for the board
    file: str = ""  # tells apart two programs on one machine


class Holder(NamedTuple):
    """The senders that have announced entities under one node ID, and whether it is online."""

    marks: frozenset[Marks]
    online: bool


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def _permanent_addresses() -> list[bytes]:
    addresses = []
    for device in sorted(NETWORK_CARDS.glob("*/device")):
        with contextlib.suppress(OSError):
            if int((device.parent / "addr_assign_type").read_text()) == _PERMANENT_ADDRESS:
                addresses.append((device.parent / "address").read_bytes())
    return addresses


def own_marks(config: Path) -> Marks:
    """Return the marks of the program that runs on this machine, from this file."""
    file = bytes(config.absolute())
    addresses = _permanent_addresses()
    parts = list(addresses)
    with contextlib.suppress(OSError):
        parts.append(SERIAL_NUMBER.read_bytes())
    return Marks(
        installation=_digest(b"installation", machine_id(), file, *addresses),
        hardware=tuple(_digest(b"hardware", part) for part in parts or [machine_id()]),
        file=_digest(file),
    )


def marks_in(announcement: bytes) -> Marks:
    """Return an announcement's marks. Anybody may have written it."""
    try:
        fields = json.loads(announcement)
        hardware = tuple(map(str, fields.get("hardware", ())))
        return Marks(str(fields.get("installation", "")), hardware, str(fields.get("file", "")))
    except (ValueError, TypeError, AttributeError, RecursionError):
        return Marks()


def _may_take_over(own: Marks, theirs: Marks, online: bool) -> bool:
    """Whether an announcement is ours, perhaps from before a new network card or a moved file."""
    if theirs.installation in ("", own.installation):
        return True
    same_machine = not set(own.hardware).isdisjoint(theirs.hardware)
    return same_machine and (theirs.file == own.file or not online)


def own_suffix(own: Marks) -> str:
    """Return the suffix for a copy that finds its topics taken."""
    return own.installation[:SUFFIX_LENGTH]


def choose_suffix(own: Marks, holders: Mapping[str, Holder]) -> str:
    """Return the suffix under which this program has entities, or else one that is free.

    `holders` is keyed by suffix, and the first copy's is empty.
    """
    suffixes = sorted(holders, reverse=True)  # so the empty one comes last
    ours = [
        suffix
        for suffix in suffixes
        if all(
            _may_take_over(own, marks, holders[suffix].online) for marks in holders[suffix].marks
        )
    ]
    for suffix in ours:
        if own in holders[suffix].marks:
            return suffix
    if ours:
        return ours[0]
    return own_suffix(own) if "" in holders else ""
