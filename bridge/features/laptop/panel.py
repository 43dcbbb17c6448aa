"""A laptop's panel, and what following it needs of the service."""

import zlib
from typing import NamedTuple, Protocol

from bridge.common import levels
from bridge.light.backlight import Backlight

WHOLE = 1_000_000  # a share of full brightness is an integer, so that it can be saved
ONE_PERCENT = WHOLE // 100


class Panel(NamedTuple):
    """A backlight of the kernel's, as it is set now."""

    name: str
    brightness: int
    maximum: int
    in_use: bool  # the lid is open, and its display shows a picture

    @property
    def share(self) -> int:
        return levels.rescaled(self.brightness, self.maximum, WHOLE)

    @property
    def tag(self) -> int:
        """A checksum of the panel's name, since the state file holds only integers."""
        return zlib.crc32(self.name.encode()) % 2**31


class Desk(Protocol):
    """What following needs of the service."""

    def panels(self) -> list[Panel]:
        """Read the kernel's backlights, the likeliest to work first."""

    def check_lid(self) -> None:
        """Ask whether the lid is closed. If that has changed, the panels are read again."""

    def desktop_drives(self, backlight: Backlight) -> bool:
        """Whether the desktop moves this backlight together with the panel."""

    def requested(self, backlight: Backlight, level: int) -> None:
        """Tell `Hotkeys` that this level is about to be set, since it may answer a key press."""
