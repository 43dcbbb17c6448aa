"""One device in /sys/class/backlight, through the module's interface (kernel/ubacklight.h)."""

import os
import struct
from pathlib import Path
from typing import NamedTuple

CONTROL_NODE = "/dev/ubacklight"
CLASS = Path("/sys/class/backlight")

_CREATE, _UPDATE, _DESTROY = 1, 2, 3
_ANNOUNCE = 1
_BRIGHTNESS_WRITTEN, _POWER_WRITTEN, _GONE = 1, 2, 4
_TYPES = {"raw": 1, "platform": 2, "firmware": 3}
_SCALES = {"linear": 1, "non-linear": 2}

_CREATE_STRUCT = struct.Struct("=5I64s64s")
_UPDATE_STRUCT = struct.Struct("=5I")
_REQUEST_STRUCT = struct.Struct("=3I")


class Shape(NamedTuple):
    """What cannot change without making a new device."""

    max_brightness: int
    type: str
    scale: str
    connector: str


def existing(name: str) -> tuple[Shape, int]:
    """A device's shape and brightness. Raises OSError."""
    folder = CLASS / name
    maximum, kind, scale, level = (
        (folder / attribute).read_text().strip()
        for attribute in ("max_brightness", "type", "scale", "brightness")
    )
    parent = (folder / "device").resolve().name if (folder / "device").exists() else ""
    return Shape(int(maximum), kind, scale, parent), int(level)


def create(name: str, shape: Shape, level: int) -> int:
    """Returns the open file that keeps the device in being."""
    descriptor = os.open(CONTROL_NODE, os.O_RDWR | os.O_NONBLOCK)
    kind, scale = _TYPES[shape.type], _SCALES[shape.scale]
    names = name.encode(), shape.connector.encode()
    try:
        os.write(
            descriptor,
            _CREATE_STRUCT.pack(_CREATE, shape.max_brightness, level, kind, scale, *names),
        )
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def update(descriptor: int, level: int, actual: int, powered: bool, announce: bool) -> None:
    os.write(
        descriptor, _UPDATE_STRUCT.pack(_UPDATE, level, actual, powered, announce and _ANNOUNCE)
    )


def destroy(descriptor: int) -> None:
    """Removes the device at once, though systemd may still hold a copy of the file."""
    try:
        os.write(descriptor, struct.pack("=I", _DESTROY))
    finally:
        os.close(descriptor)


def news(descriptor: int) -> tuple[int | None, bool | None, bool]:
    """Like `request`, and whether the device has gone with its parent."""
    try:
        written, level, on = _REQUEST_STRUCT.unpack(os.read(descriptor, _REQUEST_STRUCT.size))
    except BlockingIOError:
        return None, None, False
    return (
        level if written & _BRIGHTNESS_WRITTEN else None,
        bool(on) if written & _POWER_WRITTEN else None,
        bool(written & _GONE),
    )


def request(descriptor: int) -> tuple[int | None, bool | None]:
    """The newest level and power written through sysfs, each None if it was not written."""
    return news(descriptor)[:2]
