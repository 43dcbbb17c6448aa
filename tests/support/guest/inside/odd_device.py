"""`odd_device.py KIND`: an input device, and an application that reads it.

A line such as `ABS_X=5; BTN_LEFT=1` sends one frame for each part, and `grab` has the application
grab it. Each line is answered with the keys that the application has seen since the last.
"""

import contextlib
import os
import sys
import time

from evdev import AbsInfo, InputDevice, UInput
from evdev import ecodes as e

POSITION = [(axis, AbsInfo(0, 0, 4095, 0, 0, 0)) for axis in (e.ABS_X, e.ABS_Y)]
KINDS = {
    "usb-panel": {e.EV_KEY: [e.BTN_LEFT], e.EV_ABS: POSITION},
    "pen-panel": {e.EV_KEY: [e.BTN_TOOL_PEN, e.BTN_TOUCH], e.EV_ABS: POSITION},
    "keypad": {e.EV_KEY: [e.KEY_KP1, e.KEY_KPENTER]},
    "remapper": {e.EV_KEY: [e.KEY_KP1, e.KEY_KPENTER]},
    "webcam": {e.EV_KEY: [e.KEY_CAMERA]},
    "remote": {e.EV_KEY: [e.KEY_OK], e.EV_MSC: [e.MSC_SCAN]},
    "gamepad": {e.EV_KEY: [e.BTN_SOUTH, e.BTN_EAST], e.EV_ABS: POSITION},
}
TYPES = {"ABS": e.EV_ABS, "BTN": e.EV_KEY, "KEY": e.EV_KEY, "MSC": e.EV_MSC}

kind = sys.argv[1]
device = UInput(KINDS[kind], f"test {kind}")
application = InputDevice(device.device.path)
device.device.close()
print(application.path, flush=True)
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))  # a real device waits for nobody
for line in sys.stdin:
    if line.strip() == "grab":
        application.grab()
    for frame in filter(lambda part: "=" in part, line.split(";")):
        name, value = frame.strip().split("=")
        device.write(TYPES[name[:3]], e.ecodes[name], int(value))
        device.syn()
        time.sleep(0.05)
    seen = []
    with contextlib.suppress(BlockingIOError):
        seen = [event.value for event in application.read() if event.type == e.EV_KEY]
    print(*("down" if value else "up" for value in seen), flush=True)
