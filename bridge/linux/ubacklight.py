"""One device in /sys/class/backlight, through the module's interface (kernel/ubacklight.h)."""

import os
import struct
from pathlib import Path
from typing import NamedTuple

CONTROL_NODE = "/dev/ubacklight"
CLASS = Path("/sys/class/backlight")

_CREATE = 1
_UPDATE = 2
_DESTROY = 3
_ANNOUNCE = 1
_BRIGHTNESS_WRITTEN = 1
_POWER_WRITTEN = 2
_GONE = 4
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
    """Return a device's shape and brightness, or raise OSError."""
    folder = CLASS / name
    maximum, kind, scale, level = (
        (folder / attribute).read_text().strip()
        for attribute in ("max_brightness", "type", "scale", "brightness")
    )
    parent = (folder / "device").resolve().name if (folder / "device").exists() else ""
    return Shape(int(maximum), kind, scale, parent), int(level)


def create(name: str, shape: Shape, level: int) -> int:
    """Make a device, and return the descriptor that keeps it in being."""
    descriptor = os.open(CONTROL_NODE, os.O_RDWR | os.O_NONBLOCK)
    kind = _TYPES[shape.type]
    scale = _SCALES[shape.scale]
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
    """Change what the device's files show. `announce` also sends a uevent."""
    flags = _ANNOUNCE if announce else 0
    os.write(descriptor, _UPDATE_STRUCT.pack(_UPDATE, level, actual, powered, flags))


def destroy(descriptor: int) -> None:
    """Remove the device at once, though systemd may still hold a copy of the descriptor."""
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
    """Return the newest level and power written through sysfs, each None if it was not."""
    return news(descriptor)[:2]
