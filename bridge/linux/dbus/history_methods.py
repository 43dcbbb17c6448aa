"""The methods that tell why the light changed."""

from bridge import names
from bridge.core.history import History
from bridge.linux.dbus.callers import Introductions
from bridge.linux.dbus.calls import Call, Method, Who
from bridge.origin import Origin


class HistoryMethods:
    """`History` and `Transfers`, and `Introduce`, with which a caller names itself in them."""

    def __init__(self, history: History, introductions: Introductions) -> None:
        self._history = history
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

    def _events(self, call: Call) -> None:
        call.finish(None, [list(event) for event in self._history.events()])

    def _transfers(self, call: Call) -> None:
        rows = []
        for name, trace in self._history.traces.items():
            rows += [[transfer.time, name, str(transfer)] for transfer in trace.transfers()]
        call.finish(None, rows)

    def _introduce(self, call: Call, name: str) -> None:
        self._introductions.add(call.sender, name)
        call.finish(None)

    def _introduce_origin(self, call: Call, parent: str, unit: str) -> None:
        self._introductions.add_origin(call.sender, Origin(parent, unit))
        call.finish(None)

    def _events_with_callers(self, call: Call) -> None:
        pairs = zip(self._history.events(), self._history.callers(), strict=True)
        call.finish(None, [[*event, caller._asdict() if caller else {}] for event, caller in pairs])
