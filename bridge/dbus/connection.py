"""One connection to the system bus."""

import asyncio
import contextlib
import os
from collections.abc import Callable
from typing import Any

from bridge.common.errors import BridgeError
from bridge.common.names import BUS_NAME, DAEMON, DAEMON_PATH
from bridge.dbus.library import Message, MessageType
from bridge.dbus.mended_bus import MendedBus

_DO_NOT_QUEUE = 4
_PRIMARY_OWNER = 1


class CallFailed(BridgeError):
    """A call of ours got an error, or no reply."""


class BusUnavailable(BridgeError):
    """The system bus cannot be reached."""


class Connection:
    """A connection to the system bus that hides the differences of dbus-next and dbus-fast."""

    def __init__(self, bus: MendedBus) -> None:
        self.on_call: Callable[[Message], bool] = lambda message: False
        self.on_signal: Callable[[Message], None] = lambda message: None
        self.listeners: list[Callable[[Message], None]] = []  # for signals, after `on_signal`
        self._bus = bus
        bus.add_message_handler(self._receive)

    @classmethod
    async def open(cls) -> "Connection":
        try:
            return cls(await MendedBus().connect())
        except Exception as error:
            cause = getattr(error, "strerror", None) or error
            raise BusUnavailable(
                f"cannot reach the system bus: {cause}; is dbus running?"
            ) from None

    @property
    def connected(self) -> bool:
        return self._bus.connected

    async def own_name(self) -> None:
        """Take the service's name, or raise BridgeError."""
        try:
            reply = await self.call_daemon("RequestName", "su", BUS_NAME, _DO_NOT_QUEUE)
        except CallFailed as error:
            if not self.connected:
                raise BusUnavailable("the system bus has gone away") from None
            raise BridgeError(
                f"cannot own {BUS_NAME}: {error}; run `backlight-bridge install`, and serve as root"
            ) from None
        if reply != _PRIMARY_OWNER:
            raise BridgeError("the service is already running; stop it first")

    async def call(
        self, destination: str, path: str, interface: str, member: str, signature: str, *body: Any
    ) -> Message:
        """Call a method, and return its reply. Raises CallFailed."""
        request = Message(
            destination, path, interface, member, signature=signature, body=list(body)
        )
        try:
            if not self.connected:
                raise EOFError
            reply = await self._bus.call(request)
        except (OSError, EOFError):
            reply = None
        if not reply or reply.message_type is MessageType.ERROR:
            raise CallFailed(reply.body[0] if reply and reply.body else "no reply")
        return reply

    async def call_daemon(self, member: str, signature: str, *body: Any) -> Any:
        """Call a method of the bus daemon, and return its reply's first value."""
        reply = await self.call(DAEMON, DAEMON_PATH, DAEMON, member, signature, *body)
        return reply.body[0] if reply.body else None

    async def add_match(self, rule: str) -> None:
        await self.call_daemon("AddMatch", "s", f"type='signal',{rule}")

    async def watch_name(self, name: str, watch: bool = True) -> None:
        """Subscribe to a name's changes of owner, or unsubscribe."""
        rule = f"type='signal',sender='{DAEMON}',member='NameOwnerChanged',arg0='{name}'"
        await self.call_daemon("AddMatch" if watch else "RemoveMatch", "s", rule)

    def send(self, message: Message) -> "asyncio.Future[Any] | None":
        """Send a reply or a signal. The future is done once it has been written."""
        return self._bus.send_now(message) if self.connected else None

    async def lost(self) -> None:
        """Wait until the connection has ended."""
        bus: Any = self._bus
        with contextlib.suppress(Exception):
            await asyncio.shield(bus.wait_for_disconnect())

    def close(self) -> None:
        if self.connected:
            self._bus.disconnect()

    def _receive(self, message: Message) -> bool:
        if message.message_type is MessageType.METHOD_RETURN:
            return False
        for descriptor in message.unix_fds:  # nothing of ours takes one, and they would pile up
            os.close(descriptor)
        if message.message_type is MessageType.METHOD_CALL:
            return self.on_call(message)
        if message.message_type is MessageType.SIGNAL:
            for listener in (self.on_signal, *self.listeners):
                listener(message)
        return False
