"""The baselines: the least that gets from an event to the bus. `keys NODE BUS` or `sysfs BUS`."""

import os
import sys

from evdev import InputDevice
from smbus2 import SMBus

from bridge.linux import ubacklight

bus = SMBus(int(sys.argv[-1]))
if sys.argv[1] == "keys":
    device = InputDevice(sys.argv[2])
    print("ready", flush=True)
    for event in device.read_loop():
        if event.value == 1:
            bus.write_byte_data(0x51, 0, 1)
else:
    node = ubacklight.create("bare", ubacklight.Shape(254, "raw", "linear", ""), 0)
    os.set_blocking(node, True)
    print("ready", flush=True)
    while request := os.read(node, 12):
        bus.write_byte_data(0x51, 0, request[4])
