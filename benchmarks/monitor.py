"""A monitor on the test adapter, beside ddcutil. Runs inside the guest, as `monitor.py BUS`."""

import itertools
import sys
import time

from evdev import UInput, ecodes
from probes import KEYS, longest, tap, tracing, until_written, writes
from timing import compare, interleaved, process, report

SET = r"i2c_write: .* a=037 .*\[51-84-03-"
SILENCE_S = 12


def after(pause_s, cause):
    time.sleep(pause_s)
    return until_written(cause, pattern=SET)


def ddcutil(*options):
    steps = itertools.cycle([process("ddcutil", *options, "setvcp", "10", s, "5") for s in "+-"])
    return lambda: after(3, lambda: next(steps)())  # once we have read back our last write


def held():
    time.sleep(3)
    released = time.monotonic() + 3
    until_written(lambda: tap(keyboard, next(presses), 3), 3, SET)
    return len(times := writes(SET)), times[-1] - released


presses = itertools.cycle(KEYS)
with UInput({ecodes.EV_KEY: KEYS}) as keyboard, tracing("i2c/i2c_write"):
    changed, first, later, *theirs = interleaved(
        10,
        lambda: after(SILENCE_S, lambda: tap(keyboard, next(presses))),  # after ddcutil's Set
        lambda: after(SILENCE_S, lambda: tap(keyboard, next(presses))),
        lambda: after(0.5, lambda: tap(keyboard, next(presses))),
        ddcutil(),
        ddcutil("--bus", sys.argv[1]),
    )
    compare("First key to a monitor's Set / ddcutil's", first, theirs[0], 0.2)
    compare("The same, after a change elsewhere", changed, theirs[0])
    compare("A later key / ddcutil's", later, theirs[0], 0.05)
    compare("First key / ddcutil's with --bus", first, theirs[1])
    compare("A later key / ddcutil's with --bus", later, theirs[1])
    [holds] = interleaved(6, held)
    report("Writes to a monitor for a key held 3 s, most", max(n for n, _ in holds), 8)
    longest("Its release to the last write", [late for _, late in holds], 0.6)
