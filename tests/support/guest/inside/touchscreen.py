"""A touchscreen that obeys lines such as `down 0`, and an application that reads it.

Each line is answered with the touches that the application has seen since the last.
"""

import contextlib
import itertools
import sys

from evdev import AbsInfo, InputDevice, UInput
from evdev import ecodes as e

place = AbsInfo(0, 0, 4095, 0, 0, 0)
axes = [(axis, place) for axis in (e.ABS_X, e.ABS_Y, e.ABS_MT_POSITION_X, e.ABS_MT_POSITION_Y)]
axes += [(e.ABS_MT_SLOT, place._replace(max=4)), (e.ABS_MT_TRACKING_ID, place._replace(max=65535))]
events = {e.EV_KEY: [e.BTN_TOUCH], e.EV_ABS: axes}
screen = UInput(events, "test touch", input_props=[e.INPUT_PROP_DIRECT])
application, numbers, fingers = InputDevice(screen.device.path), itertools.count(1), set()
screen.device.close()
print(application.path, flush=True)
for line in sys.stdin:
    action, slot = line.split()[0], int(line.split()[1])
    if action in ("grab", "ungrab"):
        getattr(application, action)()
    else:
        screen.write(e.EV_ABS, e.ABS_MT_SLOT, slot)
        if action != "move":
            (fingers.add if action == "down" else fingers.discard)(slot)
            screen.write(e.EV_ABS, e.ABS_MT_TRACKING_ID, next(numbers) if slot in fingers else -1)
        if action != "up":
            screen.write(e.EV_ABS, e.ABS_MT_POSITION_X, next(numbers) % 4096)
        screen.write(e.EV_KEY, e.BTN_TOUCH, bool(fingers))
        screen.syn()
    seen = []
    with contextlib.suppress(BlockingIOError):
        for event in application.read():
            if (event.type, event.code) == (e.EV_ABS, e.ABS_MT_TRACKING_ID):
                seen.append("up" if event.value < 0 else "down")
    print(*seen, flush=True)
