"""What logind knows: who sits at the machine, and when it sleeps. Optional."""

import asyncio
import contextlib
import os
from collections.abc import Callable
from typing import NamedTuple

from bridge.common.errors import BridgeError
from bridge.common.names import DAEMON, PROPERTIES, SESSION
from bridge.dbus.connection import CallFailed, Connection
from bridge.dbus.library import Message
from bridge.writer.replies import Done

NAME = "org.freedesktop.login1"
PATH = "/org/freedesktop/login1"
MANAGER = "org.freedesktop.login1.Manager"
GRAPHICAL = ("wayland", "x11", "mir")

_INHIBITOR_LISTS = "BlockInhibited", "BlockWeakInhibited"  # the second is from systemd 257
_RELEVANT = {"Active", "ActiveSession", "Type", *_INHIBITOR_LISTS}
_MATCHES = (
    f"sender='{NAME}',interface='{MANAGER}',member='PrepareForSleep'",
    f"sender='{NAME}',interface='{MANAGER}',member='SessionRemoved'",
    f"sender='{NAME}',interface='{MANAGER}',member='SessionNew'",
    f"sender='{NAME}',member='PropertiesChanged',arg0='{SESSION}'",
    f"sender='{NAME}',member='PropertiesChanged',arg0='org.freedesktop.login1.Seat'",
)
MANAGER_MATCH = f"sender='{NAME}',member='PropertiesChanged',arg0='{MANAGER}'"


class Session(NamedTuple):
    """An active local session."""

    id: str
    uid: int
    seat: str
    graphical: bool
    desktop: str = ""
    login_screen: bool = False  # GDM's; other greeters may be all that a kiosk runs
    wayland: bool = False


class Logind:
    """Follows logind's sessions, and holds its delay lock until the lights are out for sleep."""

    def __init__(
        self,
        connection: Connection,
        sleep: Callable[[Done], None],
        wake: Callable[[], None],
        on_change: Callable[[], None],
    ) -> None:
        self.seated: list[Session] = []  # the active local sessions
        # Cleared by logind's signal, which the bus delivers before any call made after it.
        self.fresh = asyncio.Event()
        self.on_change = on_change
        self._on_idle_inhibited: Callable[[bool], None] | None = None
        self._hears_of_inhibitors = False
        self._connection = connection
        self._sleep = sleep
        self._wake = wake
        self._owner = ""  # logind's unique name, while it runs
        self._asleep = False
        self._lamps_off = False
        self._lock: int | None = None
        self._stale = asyncio.Event()
        connection.on_signal = self._signal

    def foreground(self, seat: str | None = None) -> Session | None:
        """Return the session that has this seat, or else the first, if it is graphical."""
        sessions = [session for session in self.seated if seat in (None, session.seat)]
        first = min(sessions, key=lambda session: session.seat, default=None)
        return first if first and first.graphical else None

    def watch_inhibitors(self, callback: Callable[[bool], None] | None) -> None:
        """From now on, tell the callback whether any program inhibits idleness."""
        self._on_idle_inhibited = callback
        self._stale.set()

    async def follow(self) -> None:
        """Keep `seated` up to date and the lock taken, until cancelled."""
        try:
            with contextlib.suppress(CallFailed):
                await self._connection.watch_name(NAME)
                for match in _MATCHES:
                    await self._connection.add_match(match)
                owner = await self._connection.call_daemon("GetNameOwner", "s", NAME)
                self._owner = self._owner or owner  # a signal may have named a newer one
            while True:
                self._stale.clear()
                seated = await self._seated() if self._owner else []
                if seated != self.seated:
                    self.seated = seated
                    self.on_change()
                if not self._stale.is_set():
                    self.fresh.set()
                await self._take_lock()
                await self._report_inhibitors()
                await self._stale.wait()
        finally:
            self._release_lock()
            self.fresh.set()
            if self._on_idle_inhibited:
                self._on_idle_inhibited(False)

    async def _report_inhibitors(self) -> None:
        callback = self._on_idle_inhibited
        if not callback:
            return
        blocked: list[str] = []
        with contextlib.suppress(CallFailed):
            if not self._hears_of_inhibitors:
                await self._connection.add_match(MANAGER_MATCH)
                self._hears_of_inhibitors = True
            for name in _INHIBITOR_LISTS if self._owner else ():
                reply = await self._connection.call(
                    NAME, PATH, PROPERTIES, "Get", "ss", MANAGER, name
                )
                blocked += reply.body[0].value.split(":")
        if callback == self._on_idle_inhibited:  # a reload may have come meanwhile
            callback("idle" in blocked)

    async def _seated(self) -> list[Session]:
        try:
            listing = await self._connection.call(NAME, PATH, MANAGER, "ListSessions", "")
        except CallFailed:
            return []
        sessions = []
        for identifier, uid, _, seat, path in listing.body[0]:
            if not seat:
                continue
            try:
                reply = await self._connection.call(NAME, path, PROPERTIES, "GetAll", "s", SESSION)
            except CallFailed:  # it has just ended
                continue
            facts = {name: variant.value for name, variant in reply.body[0].items()}
            if facts["Active"] and not facts["Remote"]:
                session = Session(
                    identifier,
                    uid,
                    seat,
                    graphical=facts["Type"] in GRAPHICAL,
                    desktop=facts.get("Desktop", ""),
                    login_screen=facts.get("Service") == "gdm-launch-environment",
                    wayland=facts["Type"] == "wayland",
                )
                sessions.append(session)
        return sessions

    async def _take_lock(self) -> None:
        if not self._owner or self._lock is not None or self._asleep:
            return
        arguments = "sleep", "backlight-bridge", "Switching lamps off", "delay"
        with contextlib.suppress(CallFailed):
            reply = await self._connection.call(NAME, PATH, MANAGER, "Inhibit", "ssss", *arguments)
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
        elif message.member == "PropertiesChanged":
            _, changed, invalidated = message.body
            if _RELEVANT & {*changed, *invalidated}:
                self._look_again()
        else:
            self._look_again()

    def _woke(self) -> None:
        self._asleep = False
        self._lamps_off = False
        self._wake()
        self._look_again()

    def _look_again(self) -> None:
        self.fresh.clear()
        self._stale.set()
