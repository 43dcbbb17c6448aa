"""The methods that tell why the light changed."""

from functools import partial

from bridge.common import names
from bridge.common.origin import Origin
from bridge.dbus.access import Access
from bridge.dbus.callers import Introductions
from bridge.dbus.calls import Call, Method, Who
from bridge.light.fleet import Fleet
from bridge.light.history import Caller


def _fields(caller: Caller) -> dict[str, str]:
    return {key: str(value) for key, value in caller._asdict().items() if value or key != "route"}


class HistoryMethods:
    """`History` and `Transfers`, and `Introduce`, with which a caller names itself in them."""

    def __init__(self, fleet: Fleet, introductions: Introductions, access: Access) -> None:
        self._fleet = fleet
        self._history = fleet.history
        self._access = access
        self._introductions = introductions
        self.methods = {
            (names.BRIDGE, "History"): Method("", "a(dsss)", Who.USER, self._events),
            (names.BRIDGE, "Transfers"): Method("", "a(dss)", Who.USER, self._transfers),
            (names.BRIDGE, "Introduce"): Method("s", "", Who.ANYONE, self._introduce),
            (names.BRIDGE, "IntroduceOrigin"): Method("ss", "", Who.ANYONE, self._introduce_origin),
            (names.BRIDGE, "HistoryWithCallers"): Method(
                "", "a(dsssa{ss})", Who.USER, self._events_with_callers
            ),
        }

    def _of_other_seats(self, call: Call) -> set[str]:
        """Return the backlights that the caller may not change, and so may not read of."""
        backlights = self._fleet.backlights.values()
        may_use = partial(self._access.may_use_seat, call.sender)
        return {backlight.name for backlight in backlights if not may_use(backlight.seat)}

    def _events(self, call: Call) -> None:
        hidden = self._of_other_seats(call)
        events = self._history.events()
        call.finish(None, [list(event) for event in events if event.name not in hidden])

    def _transfers(self, call: Call) -> None:
        hidden = self._of_other_seats(call)
        rows = []
        for name, trace in self._history.traces.items():
            if name not in hidden:
                rows += [[transfer.time, name, str(transfer)] for transfer in trace.transfers()]
        call.finish(None, rows)

    def _introduce(self, call: Call, name: str) -> None:
        self._introductions.add(call.sender, name)
        call.finish(None)

    def _introduce_origin(self, call: Call, parent: str, unit: str) -> None:
        self._introductions.add_origin(call.sender, Origin(parent, unit))
        call.finish(None)

    def _events_with_callers(self, call: Call) -> None:
        hidden = self._of_other_seats(call)
        rows = []
        for event, caller in zip(self._history.events(), self._history.callers(), strict=True):
            if event.name not in hidden:
                rows.append([*event, _fields(caller) if caller else {}])
        call.finish(None, rows)
