"""A monitor that follows a laptop's panel. Runs inside the guest."""

import itertools
import time
from pathlib import Path

from probes import longest, tracing, until_written, wake_ups_in
from timing import interleaved, report

SET = r"i2c_write: .* a=037 .*\[51-84-03-"
SILENCE_S = 12  # so that the monitor is read first
PANEL = Path("/sys/class/backlight/intel_backlight/brightness")

levels = itertools.cycle(["4800", "14400"])


def change():
    time.sleep(SILENCE_S)
    return until_written(lambda: PANEL.write_text(next(levels)), 1, SET)


with tracing("i2c/i2c_write"):
    [delays] = interleaved(8, change)
longest("A panel's change to the monitor's Set", delays, 0.8)
time.sleep(SILENCE_S)
report("Wake-ups in 30 s while following", wake_ups_in(30, lambda: time.sleep(0.5)), 0)
