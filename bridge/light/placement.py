"""What the service tells the fleet of each device that is to be driven."""

from typing import NamedTuple

from bridge.common.names import FIRST_SEAT
from bridge.config.settings import Settings
from bridge.light import records
from bridge.writer.worker import Bus


class Placement(NamedTuple):
    """A chip that should be driven, and where it is."""

    settings: Settings
    bus: Bus
    state_key: str
    unit: str = ""  # which monitor it is, where the entry takes whatever is plugged in
    unlisted: bool = False  # a monitor without an entry
    adapter: str = records.OWN_SIMULATED_BUS  # the bus's identity, which outlasts a reboot
    seat: str = FIRST_SEAT
