"""Keeps the service on the system bus, and routes its calls."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Mapping
from functools import partial
from typing import Any

from bridge.common import names, values
from bridge.common.errors import BridgeError
from bridge.dbus import log_control
from bridge.dbus.access import Access
from bridge.dbus.admin_methods import AdminMethods
from bridge.dbus.callers import Introductions
from bridge.dbus.calls import Call, Method, NamedError, Who
from bridge.dbus.connection import BusUnavailable, Connection
from bridge.dbus.deferred import DeferredMethods
from bridge.dbus.desktop_agents import DesktopAgent, DesktopAgents
from bridge.dbus.dims import Dims
from bridge.dbus.history_methods import HistoryMethods
from bridge.dbus.library import Message
from bridge.dbus.light_methods import LightMethods
from bridge.dbus.logind import Logind, Session
from bridge.dbus.objects import Host, Objects
from bridge.light.backlight import Backlight
from bridge.writer.replies import Done

log = logging.getLogger(__name__)

PEER = "org.freedesktop.DBus.Peer"  # the library answers it
FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 2.0

Companion = Callable[[Connection], Coroutine[Any, Any, None]]
Extension = Callable[[Connection, Access], Mapping[tuple[str, str], Method]]


class Server:
    """Owns the connection and all that depends on it, and makes them anew if the bus restarts."""

    def __init__(
        self,
        host: Host,
        allow_group: Callable[[], str],
        sleep: Callable[[Done], None],
        wake: Callable[[], None],
        on_agents_changed: Callable[[], None],
        on_blanking: Callable[[bool], None],
    ) -> None:
        """Prepare the server. `connect` opens the connection.

        `on_agents_changed` is called when the foreground session or its agent changes.
        """
        self.on_agents_changed = on_agents_changed
        self.on_blanking = on_blanking
        self._companions: list[Companion] = [lambda connection: self._logind.follow()]
        self._extensions: list[Extension] = []
        self._tasks: list[asyncio.Task[None]] = []
        self._host = host
        self._allow_group = allow_group
        self._sleep = sleep
        self._wake = wake
        self._on_idle_inhibited: Callable[[bool], None] | None = None
        self._connection: Connection | None = None
        self._early: list[Message] | None = []  # calls that came before the backlights existed

    def foreground(self, seat: str | None = None) -> Session | None:
        """Return the graphical session that has this seat's screen, or else the first seat's."""
        return self._logind.foreground(seat) if self._connection else None

    def agent(self, seat: str | None = None) -> DesktopAgent | None:
        """Return the desktop agent of this seat's foreground session, if it has one."""
        return self._agents.heeded(seat) if self._connection else None

    def stepped(self, backlight: Backlight) -> None:
        """Signal that we have acted on a key, so that a desktop can show the level."""
        if self._connection:
            self._objects.stepped(backlight)

    def absences_changed(self) -> None:
        """Signal a change of the properties Unplugged and Expected."""
        if self._connection:
            self._objects.absences_changed()

    def watch_inhibitors(self, callback: Callable[[bool], None] | None) -> None:
        """Tell the callback whether any program inhibits idleness, on each connection."""
        if callback != self._on_idle_inhibited:
            self._on_idle_inhibited = callback
            if self._connection:
                self._logind.watch_inhibitors(callback)

    def accompany(self, companion: Companion) -> None:
        """Run this task on the present connection, and on each later one."""
        self._companions.append(companion)
        if self._connection and self._tasks:
            self._tasks.append(asyncio.create_task(companion(self._connection)))

    def offer(self, extension: Extension) -> None:
        """Serve a feature's methods on the present connection, and on each later one."""
        self._extensions.append(extension)
        if self._connection:
            self._methods |= extension(self._connection, self._access)

    async def connect(self) -> None:
        """Connect, and own our name. Raises BusUnavailable, or BridgeError if that is taken."""
        connection = await Connection.open()
        host = self._host
        self._objects = Objects(connection, host)
        self._logind = Logind(connection, self._sleep, self._wake, self._session_changed)
        self._logind.watch_inhibitors(self._on_idle_inhibited)
        self._access = Access(connection, self._logind, self._allow_group)
        self._agents = DesktopAgents(
            connection,
            host.fleet,
            self._logind,
            self._access,
            self.on_agents_changed,
            self.on_blanking,
        )
        self._dims = Dims(connection, host.fleet, self._objects)
        self._introductions = Introductions()
        self._deferred = DeferredMethods(host)
        self._methods = {
            **self._objects.methods,
            **self._agents.methods,
            **self._dims.methods,
            **LightMethods(host, self._objects, self._agents).methods,
            **AdminMethods(host, self._objects).methods,
            **HistoryMethods(host.fleet, self._introductions, self._access).methods,
        }
        for extension in self._extensions:
            self._methods |= extension(connection, self._access)
        self._connection = connection
        host.fleet.observers.append(self._objects)
        connection.on_call = self._route
        try:
            await connection.own_name()
        except BaseException:
            self._disconnect()
            raise

    def open_for_calls(self) -> None:
        """Begin to answer calls, first those that have waited."""
        early = self._early or []
        self._early = None
        for message in early:
            self._route(message)

    async def stay_connected(self) -> None:
        """Run until cancelled. Keys and sysfs go on working while the bus is away."""
        while True:
            if self._connection:
                for companion in self._companions:
                    self._tasks.append(asyncio.create_task(companion(self._connection)))
                try:
                    await self._connection.lost()
                finally:
                    while self._tasks:
                        self._tasks.pop().cancel()
                    self._disconnect()
                self._agents.dismiss_all()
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

    def _session_changed(self) -> None:
        self._agents.session_changed()

    def _route(self, message: Message, may_wait: bool = True) -> bool:
        """Take a call, and return whether it is ours to answer."""
        if not self._connection or message.interface == PEER:
            return False
        if self._early is not None:
            self._early.append(message)
            return True
        offered = self._objects.interfaces(message.path or "")
        method = self._method_for(message, offered)
        unplugged = None if offered else self._deferred.name_at(message.path or "")
        if unplugged:
            method = self._deferred.methods.get(message.member or "")
        call = Call(self._connection, message, method)
        if may_wait and self._host.awaited.any:
            call.on_absence = partial(self._route_when_back, message)
        if unplugged and not method:
            call.fail(NamedError("UnknownObject", names.not_plugged_in([unplugged])))
        elif not method or message.signature != method.takes:
            call.fail(_mistake(message, offered, method.takes if method else None))
        elif method.who == Who.ANYONE:
            call.run()
        elif method.who == Who.KNOWN:
            self._access.check(call.sender, False, lambda refusal: call.run())
        else:
            administrative = method.who == Who.ROOT
            self._access.check(call.sender, administrative, partial(self._run, call, method))
        return True

    def _route_when_back(self, message: Message) -> None:
        def route_again() -> None:
            self._route(message, may_wait=False)

        self._host.awaited.when_back(route_again)

    def _method_for(self, message: Message, offered: tuple[str, ...]) -> Method | None:
        methods = self._methods
        if message.path == names.LOG_CONTROL_PATH:
            methods = methods | log_control.METHODS
        for interface in offered:
            key = interface, message.member or ""
            # D-Bus lets a caller leave the interface out.
            if key in methods and (not message.interface or message.interface == interface):
                return methods[key]
        return None

    def _run(self, call: Call, method: Method, refusal: str | None) -> None:
        sender = call.sender
        name = self._agents.desktop_of(sender) or self._introductions.name(sender)
        call.cause = self._access.describe(sender, name, self._introductions.origin(sender))
        backlight = self._objects.at(call.path)
        target = backlight or self._host.fleet.backlights.get(call.backlight_name or "")
        if target and not refusal:
            refusal = self._access.seat_refusal(sender, target.name, target.seat)
        elif not refusal:
            refusal = self._refusal_while_unplugged(call)
        if refusal or not backlight or method.who != Who.USER:
            call.run(refusal)
        elif method.reads_level:
            backlight.queue.after_reading(call.run, method.steps)
        else:
            backlight.queue.in_order(call.run)

    def _refusal_while_unplugged(self, call: Call) -> str | None:
        """Apply the seat that an unplugged monitor last had, if the call is for one."""
        name = call.backlight_name or self._deferred.name_at(call.path)
        if not name or name not in self._host.returning():
            return None
        seat = self._host.fleet.last_seats.get(name, names.FIRST_SEAT)
        return self._access.seat_refusal(call.sender, name, seat)


def _mistake(message: Message, offered: tuple[str, ...], takes: str | None) -> BridgeError:
    """Return the error for a call that fits no method."""
    if takes is not None:
        return NamedError(
            "InvalidArgs", f'{message.member} takes "{takes}", not "{message.signature}"'
        )
    if not offered:
        return NamedError("UnknownObject", f"no object {values.brief(message.path)}")
    if message.interface and message.interface not in offered:
        return NamedError("UnknownInterface", f"no interface {message.interface} here")
    return NamedError("UnknownMethod", f"no method {message.member}")
