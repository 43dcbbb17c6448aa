"""The first release's place for `bridge.textfile`."""

from bridge.textfile import LARGEST_BYTES, appended, decode, read_bytes, replace

__all__ = ["LARGEST_BYTES", "appended", "decode", "read_bytes", "replace"]
