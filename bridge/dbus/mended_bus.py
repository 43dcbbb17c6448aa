"""The library's connection, with its faults mended. Only this file reaches into its internals."""

import asyncio
import contextlib
import socket
from typing import Any

from bridge.dbus import library
from bridge.dbus.library import BusType, Message, MessageBus, MessageType
from bridge.dbus.size_limit import LARGEST_MESSAGE, LimitedSocket


class _PatientSocket:
    """Wraps a socket to report a full send buffer as a short write.

    Both libraries hang up at the first, but wait after the second.
    """

    def __init__(self, real: socket.socket) -> None:
        self._real = real

    def send(self, data: bytes) -> int:
        try:
            return self._real.send(data)
        except BlockingIOError:
            return 0
        except OSError:
            # dbus-fast would close the socket, try to watch it, and raise in whoever was sending.
            with contextlib.suppress(OSError):
                self._real.shutdown(socket.SHUT_RDWR)  # so the reader ends the connection
            return len(data)


def _quietly(sent: "asyncio.Future[Any]") -> "asyncio.Future[Any]":
    """Discard the exception of a failed send.

    A failed send also ends the connection, which is handled, so asyncio need not log it.
    """
    if not sent.done():
        sent.add_done_callback(_quietly)
    elif not sent.cancelled():
        sent.exception()
    return sent


class MendedBus(MessageBus):
    """The library's bus, with a limit on the size of messages, and no hang-up when it is busy."""

    def __init__(self) -> None:
        # File descriptors are for logind's sleep lock.
        super().__init__(bus_type=BusType.SYSTEM, negotiate_unix_fd=True)

    async def connect(self) -> "MendedBus":
        await super().connect()
        writer: Any = self._writer
        writer.sock = _PatientSocket(writer.sock)
        return self

    async def _authenticate(self) -> None:
        """Authenticate, and then put the size limit in front of the socket.

        Both libraries begin to read messages directly after this.
        """
        await super()._authenticate()
        bus: Any = self
        bus._sock = LimitedSocket(bus._sock, self._refuse)
        if library.NAME != "fast":
            bus._unmarshaller = bus._create_unmarshaller()

    def _refuse(self, sender: str, serial: int) -> None:
        self.send(
            Message(
                sender,
                message_type=MessageType.ERROR,
                error_name="org.freedesktop.DBus.Error.LimitsExceeded",
                reply_serial=serial,
                signature="s",
                body=[f"a message may be {LARGEST_MESSAGE} bytes long at most"],
            )
        )

    def send(self, msg: Message) -> Any:
        return _quietly(super().send(msg))

    def send_now(self, message: Message) -> Any:
        """Write a message straight to the socket, where that is possible.

        dbus-next would first ask the event loop whether the socket has room.
        """
        if library.NAME == "fast":
            return self.send(message)
        writer: Any = self._writer
        message.serial = self.next_serial()
        sent = asyncio.get_running_loop().create_future()
        writer.buffer_message(message, sent)
        writer.write_callback()
        if not sent.done():
            writer.schedule_write()
        return _quietly(sent)
