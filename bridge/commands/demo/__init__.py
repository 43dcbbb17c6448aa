"""`backlight-bridge demo`."""

from bridge import moved_from

__getattr__ = moved_from(__name__)
