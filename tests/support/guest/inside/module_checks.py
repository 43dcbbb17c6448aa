"""Uses /dev/ubacklight directly, well and badly, and fails on any surprise."""

import errno
import os
import struct
from pathlib import Path

DEVICE = Path("/sys/class/backlight/direct")


def create(name=b"direct", maximum=100, level=10, kind=1, scale=1, connector=b""):
    return struct.pack("=5I64s64s", 1, maximum, level, kind, scale, name, connector)


def update(level=10, actual=10, on=1, flags=0):
    return struct.pack("=5I", 2, level, actual, on, flags)


def refusal(command):
    try:
        os.write(node, command)
    except OSError as error:
        return error.errno
    return None


def shown(*attributes):
    return [(DEVICE / name).read_text().strip() for name in attributes]


node = os.open("/dev/ubacklight", os.O_RDWR | os.O_NONBLOCK)
names = [b"", b"..", b"a/b", b"a b", b"a\n", b"\xe9", b"x" * 64]
for command in (
    *(create(name) for name in names),
    *(create(maximum=0), create(maximum=2**31), create(level=101), create(connector=b"../x")),
    *(create(kind=0), create(kind=4), create(scale=3)),
    *(b"\1", create()[:-1], create() + b"\0", struct.pack("=I", 9)),
):
    assert refusal(command) == errno.EINVAL, command
for parent in (b"card0-Nowhere-1", b"card0", b"null"):
    assert refusal(create(connector=parent)) == errno.ENODEV, parent
assert refusal(update()) == errno.ENODEV

os.write(node, create(kind=2))
assert shown("type", "scale", "max_brightness", "bl_power") == ["platform", "linear", "100", "0"]
assert refusal(create(b"second")) == errno.EBUSY
for command in (update(level=101), update(actual=101), update(on=2), update(flags=2)):
    assert refusal(command) == errno.EINVAL, command

# A late report of an older level must not move a slider that has gone on.
for level in ("30", "40"):
    (DEVICE / "brightness").write_text(level)
os.write(node, update(level=20, actual=20))
assert shown("brightness", "actual_brightness") == ["40", "40"]
assert struct.unpack("=3I", os.read(node, 12)) == (1, 40, 1)  # as a service before 0.6.0 reads
(DEVICE / "bl_power").write_text("4")
writer = os.getpid(), 0, b"python3".ljust(16, b"\0")
assert struct.unpack("=5I16s", os.read(node, 64)) == (2, 40, 0, *writer)

os.close(node)
assert not DEVICE.exists()
print("passed")
