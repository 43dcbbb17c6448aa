"""Makes an I2C backlight controller that has no kernel driver an ordinary backlight."""

__version__ = "0.1.0"
