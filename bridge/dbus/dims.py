"""The methods that dim: until `Undim`, or for as long as the caller holds the dim."""

from bridge.common import names
from bridge.dbus.calls import Call, Method, NamedError, Who
from bridge.dbus.connection import Connection
from bridge.dbus.departures import Departures
from bridge.dbus.desktop_agents import UNDIM_MS
from bridge.dbus.light_methods import changeable
from bridge.dbus.objects import Objects
from bridge.light.fleet import Fleet
from bridge.light.history import Cause
from bridge.light.request import (
    Dim,
    Lift,
)
from bridge.light.rule import Hold, Owner, Part, PartKind

MOST_PARTS = 128


class Dims:
    """Handles the four methods, and ends a held dim when its holder leaves the bus."""

    def __init__(self, connection: Connection, fleet: Fleet, objects: Objects) -> None:
        self.holders = Departures(connection, self._holder_gone)
        self._fleet = fleet
        self._objects = objects
        self.methods = {
            (names.BACKLIGHT, "Dim"): Method("uu", "", Who.USER, self._dim),
            (names.BACKLIGHT, "Undim"): Method("u", "", Who.USER, self._undim),
            (names.BACKLIGHT, "HoldDim"): Method("uuu", "", Who.USER, self._hold, reads_level=True),
            (names.BACKLIGHT, "ReleaseDim"): Method("uu", "", Who.USER, self._release),
        }

    def _dim(self, call: Call, level: int, fade_ms: int, owner: Owner = "") -> None:
        backlight = changeable(self._objects.backlight(call), fade_ms)
        call.submit(backlight, Dim(level, owner), fade_ms)

    def _undim(self, call: Call, fade_ms: int) -> None:
        backlight = changeable(self._objects.backlight(call), fade_ms)
        call.submit(backlight, Lift(), fade_ms)

    def _hold(self, call: Call, token: int, level: int, fade_ms: int) -> None:
        backlight = self._objects.backlight(call)
        if len(backlight.parts.live(backlight.clock())) >= MOST_PARTS:
            raise NamedError("LimitsExceeded", "too many dims are held; release some, or undim")
        self.holders.watch(call.sender)
        self._dim(call, level, fade_ms, Hold(call.sender, token))

    def _release(self, call: Call, token: int, fade_ms: int) -> None:
        backlight = changeable(self._objects.backlight(call), fade_ms)
        held = Part(PartKind.DIM, Hold(call.sender, token))
        call.submit(backlight, Lift(lambda part: part == held), fade_ms)

    def _holder_gone(self, sender: str) -> None:
        def was_theirs(part: Part) -> bool:
            return isinstance(part.owner, Hold) and part.owner.connection == sender

        self._fleet.lift(was_theirs, UNDIM_MS, Cause.CALLER_GONE)
