"""The GNOME extension and the Plasma agent, which call `Attend` to tell us about their desktop."""

from collections.abc import Callable, Container
from typing import NamedTuple

from bridge.common import names
from bridge.common.errors import Unsupported
from bridge.common.plain_names import plain_name
from bridge.config.config import MOST_BACKLIGHTS
from bridge.dbus.access import Access
from bridge.dbus.calls import Call, Method, NamedError, Who
from bridge.dbus.connection import Connection
from bridge.dbus.departures import Departures
from bridge.dbus.logind import Logind
from bridge.light.fleet import Fleet
from bridge.light.history import AnyCause, Cause

MOST_FOR_A_USER = 8
UNDIM_MS = 300

_LONGEST_NAME = 64


class DesktopAgent(NamedTuple):
    """What one desktop's agent has told us."""

    uid: int
    desktop: str
    keys: dict[str, bool]  # for each backlight, whether the desktop acts on up and down
    tells_blanking: bool
    in_hdr: tuple[str, ...] = ()  # connectors, as the desktop spells them


class DesktopAgents:
    """The registered agents. Any may register, since a session starts in the background."""

    def __init__(
        self,
        connection: Connection,
        fleet: Fleet,
        logind: Logind,
        access: Access,
        on_change: Callable[[], None],
        on_blanking: Callable[[bool], None],
    ) -> None:
        self.on_change = on_change
        self.on_blanking = on_blanking
        self._fleet = fleet
        self._logind = logind
        self._access = access
        self._present: dict[str, DesktopAgent] = {}
        self._departures = Departures(connection, self._dismiss)
        self.methods = {
            (names.BRIDGE, "Attend"): Method("sa{sb}b", "", Who.KNOWN, self._attend),
            (names.BRIDGE, "HighDynamicRange"): Method("as", "", Who.KNOWN, self._hdr),
            (names.BRIDGE, "Leave"): Method("", "", Who.KNOWN, self._leave),
            (names.BRIDGE, "Blanking"): Method("b", "", Who.USER, self._blanking),
        }

    def __contains__(self, sender: object) -> bool:
        return sender in self._present

    def desktop_of(self, sender: str) -> str:
        """Return the desktop's name, if this caller is an agent."""
        agent = self._present.get(sender)
        return agent.desktop if agent else ""

    def heeded(self, seat: str | None = None) -> DesktopAgent | None:
        """Return the newest agent of the user whose session is in the foreground."""
        session = self._logind.foreground(seat) if self._present else None
        for agent in reversed(self._present.values()):
            if session and agent.uid == session.uid:
                return agent
        return None

    def dismiss_all(self) -> None:
        """Forget every agent, as when the bus has gone."""
        self._departures.all_gone()

    def session_changed(self) -> None:
        """End the overrides of sessions in the background, which may no longer do that."""
        seated = {session.uid for session in self._logind.seated}
        behind = {sender for sender, agent in self._present.items() if agent.uid not in seated}
        self._end_overrides(behind, "its session has gone to the background")
        self.on_change()

    def _attend(self, call: Call, desktop: str, keys: dict[str, bool], blanking: bool) -> None:
        uid = self._access.uid(call.sender)
        same_user = {sender for sender, agent in self._present.items() if agent.uid == uid}
        too_many = len(same_user - {call.sender}) >= MOST_FOR_A_USER
        if uid is None or too_many or len(keys) > MOST_BACKLIGHTS:
            raise NamedError("LimitsExceeded", "too many agents or backlights")
        self._departures.watch(call.sender)
        known = {name: acts for name, acts in keys.items() if names.is_backlight_name(name)}
        earlier = self._present.get(call.sender)
        in_hdr = earlier.in_hdr if earlier else ()
        self._present[call.sender] = DesktopAgent(uid, plain_name(desktop), known, blanking, in_hdr)
        self.on_change()
        call.finish(None)

    def _hdr(self, call: Call, connectors: list[str]) -> None:
        agent = self._present.get(call.sender)
        if not agent:
            raise Unsupported("only a desktop's agent can report HDR; call Attend first")
        in_hdr = tuple(name[:_LONGEST_NAME] for name in connectors[:MOST_BACKLIGHTS])
        self._present[call.sender] = agent._replace(in_hdr=in_hdr)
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
        self._end_overrides({sender}, Cause.CALLER_GONE)
        self.on_change()

    def _end_overrides(self, owners: Container[object], cause: AnyCause) -> None:
        self._fleet.lift(lambda part: part.owner in owners, UNDIM_MS, cause)
