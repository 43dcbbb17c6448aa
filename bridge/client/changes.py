"""Follows the backlights without polling."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from bridge.client.connection import Client, Facts, ServiceAbsent


class Change(NamedTuple):
    brightness: int
    percent: float
    powered: bool
    state: str
    faults: tuple[str, ...]
    dimmed: bool
    automatic: bool
    ambient: float | None


def snapshots() -> Iterator[list[Facts]]:
    """All backlights, now and whenever they may have changed; none while the service is away."""
    client = Client(start_service=False)  # watching must not restart a service that was stopped
    with closing(client.connection):
        client.subscribe()
        while True:
            try:
                lights = client.backlights()
            except ServiceAbsent:
                lights = []
            yield lights
            client.news(wait=True)


def changes(name: str) -> Iterator[Change]:
    last = None
    for light in (light for lights in snapshots() for light in lights if light["Name"] == name):
        change = Change(
            light["Brightness"],
            100 * light["Brightness"] / light["MaxBrightness"],
            light["Powered"],
            light["State"],
            tuple(light["Faults"]),
            light["Overridden"],
            light["Automatic"],
            light["Ambient"] if light["Ambient"] >= 0 else None,
        )
        if change != last:
            yield (last := change)
