"""How the rows in the guest press keys, and see writes and wake-ups."""

import contextlib
import itertools
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

from evdev import ecodes
from timing import report

from bridge.common import names

TRACING = Path("/sys/kernel/tracing")
KEYS = [ecodes.KEY_BRIGHTNESSUP, ecodes.KEY_BRIGHTNESSDOWN]


@contextlib.contextmanager
def tracing(event="smbus/smbus_write"):
    (TRACING / "trace_clock").write_text("mono")
    (TRACING / f"events/{event}/enable").write_text("1")
    yield
    (TRACING / f"events/{event}/enable").write_text("0")


def writes(pattern):
    """Their times, by the kernel's own trace."""
    trace = (TRACING / "trace").read_text()
    return [float(when) for when in re.findall(rf"([\d.]+): {pattern}", trace)]


def until_written(cause, pause_s=0.3, pattern="smbus_write"):
    """Seconds from `cause` to the first write."""
    (TRACING / "trace").write_text("")
    began = time.monotonic()
    cause()
    while time.monotonic() < began + 120:
        time.sleep(pause_s)  # there is one CPU, and it is theirs
        if found := writes(pattern):
            return found[0] - began
    sys.exit("nothing was written")


def tap(keyboard, key, held_s=0.1):
    keyboard.write(ecodes.EV_KEY, key, 1)
    keyboard.syn()
    time.sleep(held_s)
    keyboard.write(ecodes.EV_KEY, key, 0)
    keyboard.syn()


def longest(what, samples, target):
    detail = f"median {statistics.median(samples):.2f} s; n={len(samples)}"
    report(f"{what}, longest", max(samples), target, " s", detail)


def wake_ups_in(seconds, action):
    """The service's, while `action` is repeated."""
    pid = subprocess.check_output(["systemctl", "show", "-P", "MainPID", names.UNIT], text=True)
    threads = Path(f"/proc/{pid.strip()}/task")

    def count():
        texts = (file.read_text() for file in threads.glob("*/status"))
        return sum(int(re.search(r"\nvoluntary_ctxt_switches:\s*(\d+)", text)[1]) for text in texts)

    counts, end = [count()], time.monotonic() + seconds
    while time.monotonic() < end:
        action()
        counts.append(count())
    # One wake-up is several switches between the threads, so an unbroken run of them counts once.
    ran = (before != after for before, after in itertools.pairwise(counts))
    return sum(busy for busy, _ in itertools.groupby(ran))
