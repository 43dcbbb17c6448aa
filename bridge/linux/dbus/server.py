"""Keeps the service on the system bus, and routes its calls."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from bridge import names, values
from bridge.core.light.backlight import Backlight
from bridge.core.writer.replies import Done
from bridge.errors import BridgeError
from bridge.linux.dbus.access import Access
from bridge.linux.dbus.admin_methods import AdminMethods
from bridge.linux.dbus.attendants import Attendant, Attendants
from bridge.linux.dbus.calls import Call, NamedError
from bridge.linux.dbus.connection import BusUnavailable, Connection
from bridge.linux.dbus.dims import Dims
from bridge.linux.dbus.library import Message
from bridge.linux.dbus.light_methods import LightMethods
from bridge.linux.dbus.logind import Logind, Session
from bridge.linux.dbus.objects import Host, Objects

log = logging.getLogger(__name__)

PEER = "org.freedesktop.DBus.Peer"  # the library answers it
FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 2.0
# These count from the level or will return to it, so a level that buttons chose must be known.
_FROM_THE_LEVEL = frozenset(
    (
        "Step",
        "Adjust",
        "AdjustUntaught",
        "Dim",
        "HoldDim",
        "Override",
        "SetPower",
        "FadePower",
        "TogglePower",
    )
)

Companion = Callable[[Connection], Coroutine[Any, Any, None]]


class Server:
    def __init__(
        self,
        host: Host,
        allow_group: Callable[[], str],
        sleep: Callable[[Done], None],
        wake: Callable[[], None],
    ) -> None:
        self.on_attendance: Callable[[], None] = lambda: None
        self.on_blanking: Callable[[bool], None] = lambda blank: None
        self._companions: list[Companion] = [lambda connection: self._logind.follow()]
        self._tasks: list[asyncio.Task[None]] = []
        self._host = host
        self._allow_group = allow_group
        self._sleep = sleep
        self._wake = wake
        self._connection: Connection | None = None
        self._early: list[Message] | None = []  # calls that came before the backlights existed

    def graphical_session(self) -> str | None:
        return self._logind.graphical_session() if self._connection else None

    def foreground(self) -> Session | None:
        return self._logind.foreground() if self._connection else None

    def attendant(self) -> Attendant | None:
        return self._attendants.heeded() if self._connection else None

    def stepped(self, backlight: Backlight) -> None:
        if self._connection:
            self._objects.stepped(backlight)

    def accompany(self, companion: Companion) -> None:
        """Runs this on the present connection and on each later one."""
        self._companions.append(companion)
        if self._connection and self._tasks:
            self._tasks.append(asyncio.create_task(companion(self._connection)))

    async def connect(self) -> None:
        """Raises BusUnavailable, or BridgeError if the name is not to be had."""
        connection = await Connection.open()
        self._objects = objects = Objects(connection, self._host)
        self._logind = Logind(connection, self._sleep, self._wake)
        self._access = Access(connection, self._logind, self._allow_group)
        attendants = Attendants(connection, self._host.fleet, self._logind, self._access)
        attendants.on_change, attendants.on_blanking = self.on_attendance, self.on_blanking
        self._attendants = attendants
        lights = LightMethods(self._host, objects, attendants)
        self._dims = dims = Dims(connection, self._host.fleet, objects)
        parts = objects, attendants, lights, dims, AdminMethods(self._host, objects)
        self._methods = {key: method for part in parts for key, method in part.methods.items()}
        self._connection = connection
        self._host.fleet.observers.append(objects)
        connection.on_call = self._route
        try:
            await connection.own_name()
        except BaseException:
            self._disconnect()
            raise

    def open_for_calls(self) -> None:
        early, self._early = self._early or [], None
        for message in early:
            self._route(message)

    async def stay_connected(self) -> None:
        """Runs until cancelled. Keys and sysfs go on working while the bus is away."""
        while True:
            if self._connection:
                self._tasks = [
                    asyncio.create_task(one(self._connection)) for one in self._companions
                ]
                try:
                    await self._connection.lost()
                finally:
                    while self._tasks:
                        self._tasks.pop().cancel()
                    self._disconnect()
                self._attendants.dismiss_all()
                self._dims.holders.all_gone()
                log.warning("lost the system bus; waiting for it")
                self._wake()  # the signal that ends a sleep would never reach us
            await self._reconnect()
            log.info("connected to the system bus")

    async def _reconnect(self) -> None:
        delay = FIRST_RETRY_S
        while True:
            await asyncio.sleep(delay)
            delay = min(delay * 2, LONGEST_RETRY_S)
            try:
                return await self.connect()
            except BusUnavailable:
                continue

    def _disconnect(self) -> None:
        if self._objects in self._host.fleet.observers:
            self._host.fleet.observers.remove(self._objects)
        if self._connection:
            self._connection.close()
            self._connection = None

    def _route(self, message: Message) -> bool:
        connection, interface, member = self._connection, message.interface, message.member or ""
        if not connection or interface == PEER:
            return False
        if self._early is not None:
            self._early.append(message)
            return True
        offered = self._objects.interfaces(message.path or "")
        if not interface:  # D-Bus lets a caller leave it out
            interface = next((one for one in offered if (one, member) in self._methods), "")
        method = self._methods.get((interface, member)) if interface in offered else None
        call = Call(connection, message, method)
        if not method or message.signature != method.takes:
            call.fail(_mistake(message, offered, method.takes if method else None))
        elif method.who == "anyone":
            call.run()
        elif method.who == "known":
            self._access.check(call.sender, False, lambda refusal: call.run())
        elif interface == names.BACKLIGHT:
            self._access.check(call.sender, False, partial(self._in_turn, call, member))
        else:
            self._access.check(call.sender, method.who == "root", call.run)
        return True

    def _in_turn(self, call: Call, member: str, refusal: str | None) -> None:
        backlight = self._objects.at(call.path)
        if backlight and not refusal:
            backlight.link.in_turn(call.run, member in _FROM_THE_LEVEL)
        else:
            call.run(refusal)


def _mistake(message: Message, offered: tuple[str, ...], takes: str | None) -> BridgeError:
    if takes is not None:
        return NamedError(
            "InvalidArgs", f'{message.member} takes "{takes}", not "{message.signature}"'
        )
    if not offered:
        return NamedError("UnknownObject", f"no object {values.brief(message.path)}")
    if message.interface and message.interface not in offered:
        return NamedError("UnknownInterface", f"no interface {message.interface} here")
    return NamedError("UnknownMethod", f"no method {message.member}")
