"""The room's light, from iio-sensor-proxy, for the backlights that follow it."""
