"""Whether the laptop's lid is closed, as logind says. Without logind, it is taken to be open."""

import asyncio
import contextlib
from collections.abc import Callable

from bridge.common.names import PROPERTIES
from bridge.dbus.connection import CallFailed, Connection
from bridge.dbus.library import Message
from bridge.dbus.logind import MANAGER, MANAGER_MATCH, NAME, PATH

_PROPERTY = "LidClosed"


class Lid:
    """Follows the property, and calls `on_change` when it has changed."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.closed = False
        self._on_change = on_change
        self._stale = asyncio.Event()

    def check(self) -> None:
        """Ask logind again, since an older one does not signal the lid."""
        self._stale.set()

    async def follow(self, connection: Connection) -> None:
        """Keep `closed` up to date, until cancelled."""
        connection.listeners.append(self._signal)
        with contextlib.suppress(CallFailed):
            await connection.add_match(MANAGER_MATCH)
        while True:
            self._stale.clear()
            closed = await self._ask(connection)
            if closed != self.closed:
                self.closed = closed
                self._on_change()
            await self._stale.wait()

    async def _ask(self, connection: Connection) -> bool:
        try:
            reply = await connection.call(NAME, PATH, PROPERTIES, "Get", "ss", MANAGER, _PROPERTY)
        except CallFailed:
            return False
        return reply.body[0].value is True

    def _signal(self, message: Message) -> None:
        # Only logind's answer is believed, so a forged signal does no harm.
        if message.member == "PropertiesChanged" and message.path == PATH:
            self._stale.set()
