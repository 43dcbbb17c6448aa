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
_WRITER_STRUCT = struct.Struct("=2I16s")


class Shape(NamedTuple):
    """The properties of a class device that cannot change without making a new one."""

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


class Writer(NamedTuple):
    """The process that has written to a device's files."""

    pid: int
    uid: int
    program: str


class News(NamedTuple):
    """What has happened to a device since the last read. What was not written is None."""

    level: int | None = None
    on: bool | None = None
    gone: bool = False  # with its parent
    writer: Writer | None = None  # a module before 0.6.0 does not say


def news(descriptor: int) -> News:
    """Read what has happened to a device, without waiting."""
    try:
        data = os.read(descriptor, _REQUEST_STRUCT.size + _WRITER_STRUCT.size)
    except BlockingIOError:
        return News()
    written, level, on = _REQUEST_STRUCT.unpack_from(data)
    writer = None
    if len(data) > _REQUEST_STRUCT.size:
        pid, uid, name = _WRITER_STRUCT.unpack_from(data, _REQUEST_STRUCT.size)
        writer = Writer(pid, uid, name.partition(b"\0")[0].decode(errors="replace"))
    return News(
        level if written & _BRIGHTNESS_WRITTEN else None,
        bool(on) if written & _POWER_WRITTEN else None,
        bool(written & _GONE),
        writer,
    )
