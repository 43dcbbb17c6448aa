"""`wheel.py NOTCHES LOG`: points at the top left of the screen, and turns a mouse wheel up.

The bar adds to LOG when it shows a new level, and each notch waits for that. Waybar counts from
the level that it shows, so it asks twice for the same one if a notch comes sooner.
"""

import sys
import time
from pathlib import Path

from evdev import AbsInfo, UInput
from evdev import ecodes as e

SETTLE_S = 8  # for udev and the compositor to take the device up
PATIENCE_S = 120

notches, log = int(sys.argv[1]), Path(sys.argv[2])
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
    for notch in range(1, notches + 1):
        before = log.read_text()
        mouse.write(e.EV_REL, e.REL_WHEEL, 1)
        mouse.syn()
        deadline = time.monotonic() + PATIENCE_S
        while log.read_text() == before:
            assert time.monotonic() < deadline, f"the bar did not show notch {notch}"
            time.sleep(0.1)
