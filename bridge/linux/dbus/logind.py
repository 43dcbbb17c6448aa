"""What logind knows: who sits at the machine, and when it sleeps. Optional."""

import asyncio
import contextlib
import os
from collections.abc import Callable
from typing import NamedTuple

from bridge.core.writer.replies import Done
from bridge.errors import BridgeError
from bridge.linux.dbus.connection import CallFailed, Connection
from bridge.linux.dbus.library import Message
from bridge.names import DAEMON, PROPERTIES, SESSION

NAME = "org.freedesktop.login1"
PATH = "/org/freedesktop/login1"
MANAGER = "org.freedesktop.login1.Manager"
GRAPHICAL = ("wayland", "x11", "mir")

_RELEVANT = {"Active", "ActiveSession", "Type"}
_MATCHES = (
    f"sender='{NAME}',interface='{MANAGER}',member='PrepareForSleep'",
    f"sender='{NAME}',interface='{MANAGER}',member='SessionRemoved'",
    f"sender='{NAME}',interface='{MANAGER}',member='SessionNew'",
    f"sender='{NAME}',member='PropertiesChanged',arg0='{SESSION}'",
    f"sender='{NAME}',member='PropertiesChanged',arg0='org.freedesktop.login1.Seat'",
)


class Session(NamedTuple):
    id: str
    uid: int
    seat: str
    graphical: bool
    desktop: str = ""
    login_screen: bool = False  # GDM's; other greeters may be all that a kiosk runs


class Logind:
    def __init__(
        self, connection: Connection, sleep: Callable[[Done], None], wake: Callable[[], None]
    ) -> None:
        self.seated: list[Session] = []  # the active local sessions
        # Cleared by logind's signal, which the bus delivers before any call made after it.
        self.fresh = asyncio.Event()
        self.on_change: Callable[[], None] = lambda: None
        self._connection = connection
        self._sleep = sleep
        self._wake = wake
        self._owner = ""
        self._asleep = self._lamps_off = False
        self._lock: int | None = None
        self._stale = asyncio.Event()
        connection.on_signal = self._signal

    def foreground(self) -> Session | None:
        """The graphical session that has the first seat."""
        first = min(self.seated, key=lambda session: session.seat, default=None)
        return first if first and first.graphical else None

    def graphical_session(self) -> str | None:
        session = self.foreground()
        return session.id if session else None

    async def follow(self) -> None:
        """Runs until cancelled."""
        try:
            with contextlib.suppress(CallFailed):
                await self._connection.watch_name(NAME)
                for match in _MATCHES:
                    await self._connection.add_match(match)
                owner = await self._connection.call_daemon("GetNameOwner", "s", NAME)
                self._owner = self._owner or owner  # a signal may have named a newer one
            while True:
                self._stale.clear()
                before, self.seated = self.seated, await self._seated() if self._owner else []
                if self.seated != before:
                    self.on_change()
                if not self._stale.is_set():
                    self.fresh.set()
                await self._take_lock()
                await self._stale.wait()
        finally:
            self._release_lock()
            self.fresh.set()

    async def _seated(self) -> list[Session]:
        call, found = self._connection.call, []
        try:
            sessions = (await call(NAME, PATH, MANAGER, "ListSessions", "")).body[0]
        except CallFailed:
            return []
        for identifier, uid, _, seat, path in sessions:
            if seat:
                with contextlib.suppress(CallFailed):  # it has just ended
                    facts = (await call(NAME, path, PROPERTIES, "GetAll", "s", SESSION)).body[0]
                    if facts["Active"].value and not facts["Remote"].value:
                        graphical = facts["Type"].value in GRAPHICAL
                        desktop = facts["Desktop"].value if "Desktop" in facts else ""
                        service = facts["Service"].value if "Service" in facts else ""
                        greets = service == "gdm-launch-environment"
                        found.append(Session(identifier, uid, seat, graphical, desktop, greets))
        return found

    async def _take_lock(self) -> None:
        if self._owner and self._lock is None and not self._asleep:
            why = "Switching lamps off"
            with contextlib.suppress(CallFailed):
                reply = await self._connection.call(
                    NAME,
                    PATH,
                    MANAGER,
                    "Inhibit",
                    "ssss",
                    "sleep",
                    "backlight-bridge",
                    why,
                    "delay",
                )
                self._lock = reply.unix_fds[0]
            if self._lamps_off:  # sleep began while we were asking
                self._release_lock()

    def _slept(self, error: BridgeError | None) -> None:
        self._lamps_off = self._asleep
        if self._lamps_off:
            self._release_lock()

    def _release_lock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _signal(self, message: Message) -> None:
        # Anybody can send us a signal, and a forged one must not put the lamps out.
        if message.sender == DAEMON and message.member == "NameOwnerChanged":
            if message.body[0] == NAME:
                self._owner = message.body[2]
                self._release_lock()
                self._woke()
        elif message.sender != self._owner:
            return
        elif message.member == "PrepareForSleep":
            if message.body[0]:
                self._asleep = True
                self._sleep(self._slept)
            else:
                self._woke()
        elif message.member != "PropertiesChanged" or _RELEVANT & {
            *message.body[1],
            *message.body[2],
        }:
            self._look_again()

    def _woke(self) -> None:
        self._asleep = self._lamps_off = False
        self._wake()
        self._look_again()

    def _look_again(self) -> None:
        self.fresh.clear()
        self._stale.set()
