"""Tells when a caller's connection has ended."""

import asyncio
import contextlib
from collections.abc import Callable

from bridge.common import names
from bridge.dbus.connection import CallFailed, Connection
from bridge.dbus.library import Message


class Departures:
    """Calls `on_gone` once for each watched caller that leaves the bus."""

    def __init__(self, connection: Connection, on_gone: Callable[[str], None]) -> None:
        self._connection = connection
        self._on_gone = on_gone
        self._watched: set[str] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        connection.listeners.append(self._signal)

    def watch(self, sender: str) -> None:
        if sender not in self._watched:
            self._watched.add(sender)
            self._match(sender, True)

    def gone(self, sender: str) -> None:
        """Treat a caller as gone."""
        if sender in self._watched:
            self._watched.remove(sender)
            self._match(sender, False)
            self._on_gone(sender)

    def all_gone(self) -> None:
        for sender in list(self._watched):
            self.gone(sender)

    def _match(self, sender: str, watch: bool) -> None:
        async def change() -> None:
            with contextlib.suppress(CallFailed):
                await self._connection.watch_name(sender, watch)
                if watch and not await self._connection.call_daemon("NameHasOwner", "s", sender):
                    self.gone(sender)

        if self._connection.connected:
            task = asyncio.create_task(change())
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

    def _signal(self, message: Message) -> None:
        if message.sender == names.DAEMON and message.member == "NameOwnerChanged":
            name, _, owner = message.body
            if not owner:
                self.gone(name)
