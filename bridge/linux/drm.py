"""Display connectors, as sysfs shows them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

CLASS = Path("/sys/class/drm")

# The kernel's types of connector, from drm_connector.c.
_TYPES = (
    *("Unknown", "VGA", "DVI-I", "DVI-D", "DVI-A", "Composite", "SVIDEO", "LVDS", "Component"),
    *("DIN", "DP", "HDMI-A", "HDMI-B", "TV", "eDP", "Virtual", "DSI", "DPI", "SPI", "USB"),
)
# GNOME and X leave the letter out of these.
_LETTERED_TYPES = {"hdmi": ("HDMI-A",), "dvi": ("DVI-D", "DVI-I", "DVI-A")}


class Connector(NamedTuple):
    """One connector of a graphics card. Each property reads sysfs again."""

    device: str  # as in card0-HDMI-A-1

    @property
    def name(self) -> str:
        """The connector's name without the card's, as in HDMI-A-1."""
        return self.device.partition("-")[2]

    @property
    def card(self) -> str:
        return self.device.partition("-")[0]

    @property
    def built_in(self) -> bool:
        return self.name.startswith(("eDP-", "LVDS-", "DSI-"))

    @property
    def connected(self) -> bool:
        return self._read("status").strip() == b"connected"

    @property
    def enabled(self) -> bool:
        """Whether the desktop or the console has given the connector a picture."""
        return self._read("enabled").strip() == b"enabled"

    @property
    def driver(self) -> str:
        """The name of the card's driver, as in "i915"."""
        link = CLASS / self.device / "../../../driver"  # the GPU is above drm/cardN
        return link.resolve().name if link.exists() else ""

    @property
    def reads_off(self) -> bool:
        """Whether `dpms` reads anything but On, whether or not a display is plugged in."""
        return self._read("dpms").strip() not in (b"", b"On")

    @property
    def shows_picture(self) -> bool:
        """Whether the connector is enabled, and its `dpms` is On.

        That is stricter than `in_use`, since `dpms` reads On until a connector is first enabled.
        """
        return self.enabled and not self.reads_off

    @property
    def card_drives_nothing(self) -> bool:
        """Whether the kernel says that every connector of its card is disabled."""
        of_card = [other for other in connectors() if other.card == self.card]
        return all(other._read("enabled").strip() == b"disabled" for other in of_card)

    @property
    def may_be_lit_unseen(self) -> bool:
        """Whether `dpms` cannot be trusted: with NVIDIA's driver under X, it always reads Off."""
        return self.driver == "nvidia" and self.card_drives_nothing

    @property
    def blank(self) -> bool:
        """Whether the display is blank. In doubt it is not, as darkness is the worse mistake."""
        return self.reads_off and self.connected

    @property
    def in_use(self) -> bool:
        """Whether the display shows a picture. Some connectors cannot tell what is plugged in."""
        return self._read("dpms").strip() == b"On" and (self.connected or self.enabled)

    @property
    def edid(self) -> bytes:
        return self._read("edid")

    def _read(self, attribute: str) -> bytes:
        try:
            return (CLASS / self.device / attribute).read_bytes()
        except OSError:
            return b""


def connectors() -> list[Connector]:
    """List the connectors of every card, whether or not anything is plugged in."""
    names = sorted(folder.name for folder in CLASS.glob("card*-*"))
    return [Connector(name) for name in names if "-Writeback-" not in name]


def kernel_names(spelling: str) -> list[str]:
    """Return the kernel's names that a spelling may mean: HDMI-A-1 for "HDMI-1" or "hdmi1".

    There is none for a name that the kernel never gives, such as one that counts from 0.
    """
    parts = re.fullmatch(r"(?:card\d+-)?([a-z-]+?)-?([1-9][0-9]*)", spelling.lower())
    if not parts:
        return []
    kind, number = parts.groups()
    types = [name for name in _TYPES if name.lower() == kind]
    types += _LETTERED_TYPES.get(kind, ())
    return [f"{name}-{number}" for name in types]


def named(wanted: str, present: Sequence[Connector]) -> list[Connector]:
    """Return the connectors that a user's spelling names.

    A card's number changes between boots, so it only decides between connectors of one name.
    """
    wanted = wanted.lower()
    names = {name.lower() for name in kernel_names(wanted)}
    names.add(re.sub(r"^card\d+-", "", wanted))  # a type that is newer than our list
    found = [connector for connector in present if connector.name.lower() in names]
    connected = [connector for connector in found if connector.connected]
    found = connected or found
    on_that_card = [connector for connector in found if wanted.startswith(f"{connector.card}-")]
    return on_that_card or found
