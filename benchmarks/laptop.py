"""A monitor that follows a laptop's panel. Runs inside the guest, under a graphical session."""

import itertools
import time
from pathlib import Path

from evdev import UInput, ecodes
from probes import KEYS, longest, tap, tracing, until_written, wake_ups_in, writes
from timing import compare, interleaved, report

from bridge import Backlight

SET = r"i2c_write: .* a=037 .*\[51-84-03-"
SILENCE_S = 12  # so that the monitor is read first
PANEL = Path("/sys/class/backlight/intel_backlight/brightness")
STEP = 960


def move_panel(steps):
    PANEL.write_text(str(int(PANEL.read_text()) + steps * STEP))


def after_silence(cause):
    time.sleep(SILENCE_S)
    return until_written(cause, 1, SET)


def key():
    """As a desktop answers it."""
    steps = next(key_steps)
    tap(keyboard, ecodes.KEY_BRIGHTNESSUP if steps > 0 else ecodes.KEY_BRIGHTNESSDOWN, 0)
    move_panel(steps)


def slide():
    for _ in range(50):
        move_panel(next(jitter))
        time.sleep(0.1)
    move_panel(next(slider_steps))
    time.sleep(2)


key_steps, slider_steps, own_steps = (itertools.cycle([1, -1]) for _ in range(3))
jitter = itertools.cycle([1] * 5 + [-1] * 5)
monitor = Backlight()
with UInput({ecodes.EV_KEY: KEYS}) as keyboard, tracing("i2c/i2c_write"):
    by_key, by_slider, by_request = interleaved(
        8,
        lambda: after_silence(key),
        lambda: after_silence(lambda: move_panel(next(slider_steps))),
        lambda: after_silence(lambda: monitor.step(next(own_steps))),
    )
    compare("A laptop's key to the monitor's Set / our own request", by_key, by_request, 1.5)
    longest("A slider's change to the monitor's Set", by_slider, 0.8)
    after_silence(slide)
    report("Writes for a slide of 5 s", len(writes(SET)), 4)
time.sleep(SILENCE_S)
report("Wake-ups in 30 s while following", wake_ups_in(30, lambda: time.sleep(0.5)), 0)
