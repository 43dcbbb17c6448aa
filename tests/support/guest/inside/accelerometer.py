"""A second sensor, which keeps iio-sensor-proxy running for as long as this does."""

import signal

from evdev import AbsInfo, UInput, ecodes

axes = [(axis, AbsInfo(0, -256, 256, 0, 0, 0)) for axis in range(3)]
with UInput({ecodes.EV_ABS: axes}, "test tilt", input_props=[ecodes.INPUT_PROP_ACCELEROMETER]):
    signal.pause()
