"""The input devices that a person uses, from udev and sysfs alone."""

from collections.abc import Collection
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from bridge.common.names import FIRST_SEAT
from bridge.common.values import with_plain_spaces
from bridge.keys.keyboards import capabilities, keys_of
from bridge.linux import udev

_POINTERS = {"TOUCHSCREEN", "TOUCHPAD", "MOUSE", "POINTINGSTICK", "TABLET"}
_KINDS = {*_POINTERS, "JOYSTICK", "KEY"}
_BUS_CEC = "001e"
_ABS_X_AND_Y = 0b11

# From linux/input-event-codes.h. A device that has only these is not what a person would try.
_INCIDENTAL_KEYS = {
    "power, sleep, wake-up and suspend": (116, 142, 143, 205),
    "a webcam's button and shutter": (212, 0x210, 0x24B, 0x24C, 0x24D),
    "a sound card's volume and headset buttons": (113, 114, 115, 164, 226, 246, 248, 0x246),
    "radio switches": (237, 238, 239, 247),
}
_INCIDENTAL = sum(1 << code for codes in _INCIDENTAL_KEYS.values() for code in codes)


class Device(NamedTuple):
    """One event device, and what it is good for."""

    folder: Path
    name: str
    touchscreen: bool
    dependable: bool  # a person could wake the panel with it
    absolute: bool = False  # udev calls it a mouse or a tablet, but it may be a touchscreen
    pointer: bool = False  # its axes are input, unlike a joystick's
    seat: str = FIRST_SEAT


def people_use(ignored: Collection[str] = ()) -> list[Device]:
    """List the devices whose events count as input, but for names that match an `ignored` glob."""
    found = []
    for folder, tags in sorted(udev.tagged("input").items()):
        kinds = {kind for kind in _KINDS if f"ID_INPUT_{kind}" in tags}
        if not kinds or not folder.name.startswith("event"):
            continue
        device = _describe(folder, kinds)
        if not any(_matches(device.name, glob) for glob in ignored):
            found.append(device)
    return found


def _matches(name: str, glob: str) -> bool:
    """Whether a glob matches. Its brackets may also be the name's own, as in "[TV] Remote"."""
    name = with_plain_spaces(name)
    glob = with_plain_spaces(glob)
    return fnmatchcase(name, glob) or fnmatchcase(name, glob.replace("[", "[[]"))


def _describe(folder: Path, kinds: set[str]) -> Device:
    name = udev.name_of(folder / "device")
    touchscreen = "TOUCHSCREEN" in kinds
    pointer = bool(kinds & _POINTERS)
    has_position = capabilities(folder, "abs") & _ABS_X_AND_Y == _ABS_X_AND_Y
    absolute = pointer and has_position and not kinds & {"TOUCHSCREEN", "TOUCHPAD"}
    # Every HDMI port has a CEC remote, and every laptop a video bus, whether or not they work.
    virtual = udev.attribute(folder / "device/id/bustype") == _BUS_CEC or name == "Video Bus"
    has_real_keys = bool(keys_of(folder) & ~_INCIDENTAL)
    dependable = touchscreen or (has_real_keys and not virtual)
    return Device(folder, name, touchscreen, dependable, absolute, pointer, udev.seat_of(folder))
