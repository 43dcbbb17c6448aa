"""Follows the backlights without polling."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from bridge.client.connection import Client, Facts, ServiceAbsent
from bridge.client.live_list import LiveList


class _Fields(NamedTuple):
    """What a `Change` unpacks to."""

    brightness: int
    percent: float
    powered: bool
    state: str
    faults: tuple[str, ...]
    dimmed: bool
    automatic: bool
    ambient: float | None


class Change(_Fields):
    """A backlight's state after a change. `ambient` is in lux, or None without a reading."""

    fault_codes: tuple[str, ...] = ()


def snapshots() -> Iterator[list[Facts]]:
    """Yield all backlights, now and after each signal. There are none while the service is away."""
    client = Client(start_service=False)  # watching must not restart a service that was stopped
    with closing(client.connection):
        live = LiveList(client)
        while True:
            try:
                lights = live.backlights()
            except ServiceAbsent:
                lights = []
            yield lights
            live.news(wait_s=None)


def _state_of(light: Facts) -> Change:
    change = Change(
        brightness=light["Brightness"],
        percent=100 * light["Brightness"] / light["MaxBrightness"],
        powered=light["Powered"],
        state=light["State"],
        faults=tuple(light["Faults"]),
        dimmed=light["Overridden"],
        automatic=light["Automatic"],
        ambient=light["Ambient"] if light["Ambient"] >= 0 else None,
    )
    change.fault_codes = tuple(light["FaultCodes"])
    return change


def changes(name: str) -> Iterator[Change]:
    """Yield one backlight's state, now and whenever it differs."""
    last = None
    for lights in snapshots():
        for light in lights:
            if light["Name"] == name and _state_of(light) != last:
                last = _state_of(light)
                yield last
