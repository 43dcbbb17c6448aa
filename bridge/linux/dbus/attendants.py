"""Our parts inside desktops, the GNOME extension and the Plasma agent, and what they tell us."""

from collections.abc import Callable
from typing import NamedTuple

from bridge import names
from bridge.core.configuration.config import MOST_BACKLIGHTS
from bridge.core.fleet import Fleet
from bridge.linux.dbus.access import Access
from bridge.linux.dbus.calls import Call, Method, NamedError
from bridge.linux.dbus.connection import Connection
from bridge.linux.dbus.departures import Departures
from bridge.linux.dbus.logind import Logind

MOST_FOR_A_USER = 8
UNDIM_MS = 300


class Attendant(NamedTuple):
    uid: int
    desktop: str
    keys: dict[str, bool]  # backlight -> whether the desktop acts on up and down
    tells_blanking: bool


class Attendants:
    """Anyone may attend, as a session starts in the background. Only the foreground is heeded."""

    def __init__(
        self, connection: Connection, fleet: Fleet, logind: Logind, access: Access
    ) -> None:
        self.on_change: Callable[[], None] = lambda: None
        self.on_blanking: Callable[[bool], None] = lambda blank: None
        self._fleet = fleet
        self._logind = logind
        self._access = access
        self._present: dict[str, Attendant] = {}
        self._departures = Departures(connection, self._dismiss)
        logind.on_change = self._session_changed
        self.methods = {
            (names.BRIDGE, "Attend"): Method("sa{sb}b", "", "known", self._attend),
            (names.BRIDGE, "Leave"): Method("", "", "known", self._leave),
            (names.BRIDGE, "Blanking"): Method("b", "", "user", self._blanking),
        }

    def __contains__(self, sender: object) -> bool:
        return sender in self._present

    def heeded(self) -> Attendant | None:
        session = self._logind.foreground() if self._present else None
        newest_first = reversed(self._present.values())
        return next((one for one in newest_first if session and one.uid == session.uid), None)

    def dismiss_all(self) -> None:
        self._departures.all_gone()

    def _attend(self, call: Call, desktop: str, keys: dict[str, bool], blanking: bool) -> None:
        sender, uid = call.sender, self._access.uid(call.sender)
        others = sum(one.uid == uid for name, one in self._present.items() if name != sender)
        if uid is None or others >= MOST_FOR_A_USER or len(keys) > MOST_BACKLIGHTS:
            raise NamedError("LimitsExceeded", "too many attendants or backlights")
        self._departures.watch(sender)
        known = {name: acts for name, acts in keys.items() if names.is_backlight_name(name)}
        self._present[sender] = Attendant(uid, desktop[:64], known, blanking)
        self.on_change()
        call.finish(None)

    def _leave(self, call: Call) -> None:
        self._departures.gone(call.sender)
        call.finish(None)

    def _blanking(self, call: Call, blank: bool) -> None:
        self.on_blanking(blank)
        call.finish(None)

    def _dismiss(self, sender: str) -> None:
        del self._present[sender]
        self._undim(lambda owner: owner == sender)
        self.on_change()

    def _session_changed(self) -> None:
        """A session in the background may change nothing, so it could not end its dimming."""
        seated = {session.uid for session in self._logind.seated}
        behind = {name for name, one in self._present.items() if one.uid not in seated}
        self._undim(behind.__contains__)
        self.on_change()

    def _undim(self, gone: Callable[[str], bool]) -> None:
        self._fleet.lift(lambda part: gone(part[1]), UNDIM_MS)
