"""Display connectors, as sysfs shows them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

CLASS = Path("/sys/class/drm")


class Connector(NamedTuple):
    device: str  # as in card0-HDMI-A-1

    @property
    def name(self) -> str:
        """As compositors call it."""
        return self.device.partition("-")[2]

    @property
    def built_in(self) -> bool:
        return self.name.startswith(("eDP-", "LVDS-", "DSI-"))

    @property
    def connected(self) -> bool:
        return self._read("status").strip() == b"connected"

    @property
    def blank(self) -> bool:
        """In any doubt it is not: a lamp left on is better than a screen left dark."""
        return self._read("dpms").strip() not in (b"", b"On") and self.connected

    @property
    def in_use(self) -> bool:
        """Some connectors cannot tell whether anything is plugged in, and are driven anyway."""
        return self._read("dpms").strip() == b"On" and (
            self.connected or self._read("enabled").strip() == b"enabled"
        )

    @property
    def edid(self) -> bytes:
        return self._read("edid")

    def _read(self, attribute: str) -> bytes:
        try:
            return (CLASS / self.device / attribute).read_bytes()
        except OSError:
            return b""


def connectors() -> list[Connector]:
    names = sorted(folder.name for folder in CLASS.glob("card*-*"))
    return [Connector(name) for name in names if not re.search("-Writeback-", name)]


def named(wanted: str, present: Sequence[Connector]) -> list[Connector]:
    """A card's number changes between boots, so it only decides between namesakes."""
    name = re.sub(r"^card\d+-", "", wanted.lower())
    found = [one for one in present if one.name.lower() == name]
    found = [one for one in found if one.connected] or found
    return [one for one in found if one.device.lower() == wanted.lower()] or found
