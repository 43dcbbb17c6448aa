"""`wheel.py NOTCHES PAUSE`: points at the top left of the screen, and turns a mouse wheel."""

import sys
import time

from evdev import AbsInfo, UInput
from evdev import ecodes as e

SETTLE_S = 8  # for udev and the compositor to take the device up

notches = int(sys.argv[1])
axes = [(axis, AbsInfo(0, 0, 1000, 0, 0, 0)) for axis in (e.ABS_X, e.ABS_Y)]
with UInput(
    {e.EV_KEY: [e.BTN_LEFT], e.EV_ABS: axes, e.EV_REL: [e.REL_WHEEL]}, "test wheel"
) as mouse:
    time.sleep(SETTLE_S)
    for place in (9, 12):
        mouse.write(e.EV_ABS, e.ABS_X, place)
        mouse.write(e.EV_ABS, e.ABS_Y, place)
        mouse.syn()
        time.sleep(1)
    for _ in range(abs(notches)):
        mouse.write(e.EV_REL, e.REL_WHEEL, 1 if notches > 0 else -1)
        mouse.syn()
        time.sleep(float(sys.argv[2]))
