"""The methods that dim: until `Undim`, or for as long as the caller holds the dim."""

from bridge import names
from bridge.core.fleet import Fleet
from bridge.linux.dbus.attendants import UNDIM_MS
from bridge.linux.dbus.calls import Call, Method, NamedError
from bridge.linux.dbus.connection import Connection
from bridge.linux.dbus.departures import Departures
from bridge.linux.dbus.light_methods import changeable, reply
from bridge.linux.dbus.objects import Objects

MOST_PARTS = 128


class Dims:
    def __init__(self, connection: Connection, fleet: Fleet, objects: Objects) -> None:
        self.holders = Departures(connection, self._holder_gone)
        self._fleet = fleet
        self._objects = objects
        self.methods = {
            (names.BACKLIGHT, "Dim"): Method("uu", "", "user", self._dim),
            (names.BACKLIGHT, "Undim"): Method("u", "", "user", self._undim),
            (names.BACKLIGHT, "HoldDim"): Method("uuu", "", "user", self._hold),
            (names.BACKLIGHT, "ReleaseDim"): Method("uu", "", "user", self._release),
        }

    def _dim(self, call: Call, level: int, fade_ms: int, owner: str = "") -> None:
        changeable(self._objects.backlight(call), fade_ms).dim(level, fade_ms, reply(call), owner)

    def _undim(self, call: Call, fade_ms: int) -> None:
        changeable(self._objects.backlight(call), fade_ms).override(None, fade_ms, reply(call))

    def _hold(self, call: Call, token: int, level: int, fade_ms: int) -> None:
        if len(self._objects.backlight(call).parts.fades) >= MOST_PARTS:
            raise NamedError("LimitsExceeded", "too many dims are held; release some, or undim")
        self.holders.watch(call.sender)
        self._dim(call, level, fade_ms, f"{call.sender} {token}")

    def _release(self, call: Call, token: int, fade_ms: int) -> None:
        backlight = changeable(self._objects.backlight(call), fade_ms)
        backlight.lift(lambda part: part == ("dim", f"{call.sender} {token}"), fade_ms, reply(call))

    def _holder_gone(self, sender: str) -> None:
        self._fleet.lift(lambda part: part[1].startswith(f"{sender} "), UNDIM_MS)
