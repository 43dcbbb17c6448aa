"""What idleness costs. Runs inside the guest, as `idleness.py ROW`."""

import itertools
import sys
import time

from evdev import AbsInfo, UInput
from evdev import ecodes as e
from probes import KEYS, tap, tracing, until_written, wake_ups_in
from timing import compare, interleaved, report

from bridge import Backlight


def touch():
    tap(screen, e.BTN_TOUCH)


def latency():
    """The panel goes dark after 2 s."""

    def touched():
        time.sleep(3)
        return until_written(touch)

    def pressed():
        time.sleep(0.6)  # so that it too finds the bus closed
        return until_written(lambda: tap(keyboard, next(presses)))

    presses = itertools.cycle(KEYS)
    with UInput({e.EV_KEY: KEYS}) as keyboard, tracing():
        compare("Touch on a dark panel to the bus / a key", *interleaved(50, touched, pressed), 1.2)


def wake_ups():
    """The panel goes dark after 5 s."""

    def move():
        screen.write(e.EV_ABS, e.ABS_X, next(places))
        screen.syn()
        time.sleep(0.05)

    places = itertools.cycle(range(4096))
    with tracing():
        time.sleep(5)
        until_written(touch)  # in the dark, a move is not even heard
    report("Wake-ups in 30 s of steady input", wake_ups_in(30, move), 30, detail="no polls")
    assert not Backlight().facts()["Idle"]
    time.sleep(10)
    assert Backlight().facts()["Idle"]
    report("Wake-ups in 30 s of dark", wake_ups_in(30, lambda: time.sleep(0.05)), 0)


axes = [(axis, AbsInfo(0, 0, 4095, 0, 0, 0)) for axis in (e.ABS_X, e.ABS_Y)]
events = {e.EV_KEY: [e.BTN_TOUCH], e.EV_ABS: axes}
with UInput(events, input_props=[e.INPUT_PROP_DIRECT]) as screen:
    time.sleep(5)
    globals()[sys.argv[1]]()
