"""A keyboard that obeys lines such as `KEY_BRIGHTNESSUP 1 0`, and is unplugged when they end."""

import fcntl
import os
import sys

from evdev import UInput, ecodes

NAMES = [
    "A",
    "S",
    "ESC",
    "LEFTMETA",
    "LEFTSHIFT",
    "DISPLAYTOGGLE",
    "BRIGHTNESSUP",
    "BRIGHTNESSDOWN",
]
NAMES += ["BRIGHTNESS_CYCLE", "BRIGHTNESS_MIN", "BRIGHTNESS_MAX", "DISPLAY_OFF"]
UI_SET_EVBIT = 0x40045564
# udev calls a device a keyboard only if it has the first 31 keys.
keys = {*range(1, 32), *(ecodes.ecodes[f"KEY_{name}"] for name in NAMES)}


class LikeAtkbd(UInput):
    """It declares autorepeat, and only its hardware repeats."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.write(ecodes.EV_REP, ecodes.REP_DELAY, 0)

    def _prepare_events(self, events):
        fcntl.ioctl(self.fd, UI_SET_EVBIT, ecodes.EV_REP)  # evdev has no call for it
        return super()._prepare_events(events)


kind = LikeAtkbd if "autorepeat" in sys.argv else UInput
twins = [kind({ecodes.EV_KEY: sorted(keys)}, "test keys") for _ in range(int(sys.argv[1]))]
print(*(twin.device.path for twin in twins), flush=True)
for twin in twins:
    twin.device.close()
# Real devices do not wait for the service between their reports of one press.
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
for line in sys.stdin:
    name, *values = line.split()
    for value in values:
        for twin in twins:
            twin.write(ecodes.EV_KEY, ecodes.ecodes[name], int(value))
            twin.syn()
    print("done", flush=True)
