"""The service's end of the agents' calls."""

from collections.abc import Callable, Mapping, Sequence

from bridge.common import names
from bridge.dbus.access import Access
from bridge.dbus.calls import Call, Method, NamedError, Who
from bridge.dbus.connection import Connection
from bridge.dbus.departures import Departures
from bridge.dbus.library import Message, MessageType
from bridge.features.standby import protocol

_MOST_AGENTS = 32

Report = Callable[[str, Sequence[str], Mapping[str, str]], None]


class Agents:
    """The agents that are connected. An agent counts while its user may change the light."""

    def __init__(
        self, wanted: Callable[[str], list[str]], on_report: Report, on_change: Callable[[], None]
    ) -> None:
        """Start with no agents. `wanted(sender)` gives the outputs that an agent is to keep off."""
        self._wanted = wanted
        self._on_report = on_report
        self._on_change = on_change
        self._connection: Connection | None = None
        self._may_use_seat: dict[str, Callable[[str], bool]] = {}  # by sender, oldest first

    def attach(self, connection: Connection, access: Access) -> dict[tuple[str, str], Method]:
        """Serve a new connection to the bus, and return the methods for it."""
        self._connection = connection
        self._access = access
        self._departures = Departures(connection, self._gone)
        self._may_use_seat.clear()
        self._on_change()
        self.wake()
        return {
            (names.BRIDGE, protocol.WANTED): Method("", "as", Who.KNOWN, self._tell_wanted),
            (names.BRIDGE, protocol.DONE): Method("asa{ss}", "", Who.KNOWN, self._take_report),
        }

    def at(self, seat: str) -> str | None:
        """Return the bus name of the newest agent whose user may change this seat's backlights."""
        newest_first = reversed(self._may_use_seat.items())
        return next((sender for sender, may_use in newest_first if may_use(seat)), None)

    def wake(self) -> None:
        """Have every agent ask again what is wanted."""
        if self._connection:
            signal = Message(
                None, names.ROOT_PATH, names.BRIDGE, protocol.CHANGED, MessageType.SIGNAL
            )
            self._connection.send(signal)

    def _tell_wanted(self, call: Call) -> None:
        if call.sender not in self._may_use_seat:
            if len(self._may_use_seat) >= _MOST_AGENTS:
                raise NamedError("LimitsExceeded", "too many standby agents")
            self._may_use_seat[call.sender] = self._access.seat_rights(call.sender)
            self._departures.watch(call.sender)
            self._on_change()
        call.finish(None, self._wanted(call.sender))

    def _take_report(self, call: Call, held_off: list[str], failures: dict[str, str]) -> None:
        self._on_report(call.sender, held_off, failures)
        call.finish(None)

    def _gone(self, sender: str) -> None:
        self._may_use_seat.pop(sender, None)
        self._on_change()
