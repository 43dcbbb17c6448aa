"""A device below a connector, with an owner that never reacts. Fails on any surprise."""

import os
import struct
import subprocess
import time
from pathlib import Path

DEVICE = Path("/sys/class/backlight/child")
DRIVER = Path("/sys/bus/pci/drivers/bochs-drm")
BLANK = Path("/sys/class/graphics/fb0/blank")


def create():
    [connector] = Path("/sys/class/drm").glob("card*-Virtual-*")
    os.write(node, struct.pack("=5I64s64s", 1, 100, 10, 1, 1, b"child", connector.name.encode()))
    assert (DEVICE / "display_name").read_text() == connector.name.partition("-")[2] + "\n"


def news():
    try:
        return struct.unpack("=3I", os.read(node, 12))
    except BlockingIOError:
        return None


node = os.open("/dev/ubacklight", os.O_RDWR | os.O_NONBLOCK)
create()
for state in "040":
    BLANK.write_text(state)
    assert news() is None, "a framebuffer's blanking counted as a write"

(DEVICE / "brightness").write_text("33")
(DRIVER / "unbind").write_text("0000:00:02.0")
assert not os.path.lexists(DEVICE)
assert news() == (0x1 | 0x4, 33, 1)
assert news() is None
(DRIVER / "bind").write_text("0000:00:02.0")
while not BLANK.exists():
    time.sleep(0.1)
create()
os.close(node)
assert not os.path.lexists(DEVICE)
assert "WARNING" not in subprocess.check_output("dmesg", text=True)
print("passed")
