"""Drops oversized messages as they arrive, since parsing one would hold up everything else."""

import array
import errno
import os
import re
import socket
import struct
from collections.abc import Callable
from typing import Any

LARGEST_MESSAGE = 32 * 1024
LARGEST_REPLY = 1024 * 1024  # only those whom we have asked can send one
TURN = 64 * 1024  # after so many bytes, the event loop's other work has its turn

_FIXED = 16  # the header's fixed part
_CALL = 1
_RETURN = 2
_ERROR = 3
_NO_REPLY_EXPECTED = 1
# Header field 7. No other field can hold this, as none can hold a zero byte.
_SENDER = re.compile(rb"\x07\x01s\0.{4}(:[\w.-]{1,255})\0", re.DOTALL)

Ancillary = list[tuple[int, int, bytes]]


class LimitedSocket:
    """Wraps a socket to drop oversized messages. `refuse` gets such a call's sender and serial."""

    def __init__(self, real: socket.socket, refuse: Callable[[str, int], None]) -> None:
        self._real = real
        self._refuse = refuse
        self._head = b""  # of the next message
        self._ready = b""  # a head that has been judged, for the library
        self._ancillary: Ancillary = []
        self._left = 0  # of this message, still in the socket
        self._dropping = False
        self._fields_left = 0
        self._fields = b""
        self._sender = ""
        self._serial = 0  # of a dropped call that wants a reply
        self._spent = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def recvmsg(self, size: int, room: int = 0) -> tuple[bytes, Ancillary, int, None]:
        """Like the socket's own, but it never returns any part of an oversized message."""
        try:
            while not self._ready and (self._dropping or not self._left):
                if self._spent >= TURN:
                    raise BlockingIOError(errno.EAGAIN, "others have their turn")
                if self._dropping:
                    self._drop(room)
                else:
                    self._judge(room)
            if self._ready:
                data = self._ready[:size]
                self._ready = self._ready[size:]
            else:
                data = self._receive(min(size, self._left), room)
                self._left -= len(data)
        except BlockingIOError:
            self._spent = 0
            raise
        except EOFError:
            return b"", [], 0, None
        ancillary = self._ancillary
        self._ancillary = []
        return data, ancillary, 0, None

    def _receive(self, size: int, room: int) -> bytes:
        data, ancillary, _, _ = self._real.recvmsg(size, room)
        if not data:
            raise EOFError
        self._ancillary += ancillary
        self._spent += len(data)
        return data

    def _judge(self, room: int) -> None:
        """Read a message's fixed header, and decide whether to pass it on or drop it."""
        self._head += self._receive(_FIXED - len(self._head), room)
        if len(self._head) < _FIXED:
            return
        head = self._head
        self._head = b""
        order = "<" if head[:1] == b"l" else ">"
        kind, flags, body, serial, fields = struct.unpack(f"{order}xBBxIII", head)
        self._left = fields + -fields % 8 + body
        largest = LARGEST_REPLY if kind in (_RETURN, _ERROR) else LARGEST_MESSAGE
        if _FIXED + self._left <= largest:
            self._ready = head
        else:
            self._dropping = True
            self._fields_left = fields
            self._fields = b""
            self._sender = ""
            self._serial = serial if kind == _CALL and not flags & _NO_REPLY_EXPECTED else 0

    def _drop(self, room: int) -> None:
        """Discard more of an oversized message, and look for its sender on the way."""
        data = self._receive(min(self._left, TURN), room)
        self._left -= len(data)
        for _, _, numbers in self._ancillary:
            for descriptor in array.array("i", numbers):
                os.close(descriptor)
        self._ancillary = []
        if self._fields_left > 0 and not self._sender:
            self._fields = self._fields[-300:] + data[: self._fields_left]
            self._fields_left -= len(data)
            found = _SENDER.search(self._fields)
            self._sender = found[1].decode() if found else ""
        if not self._left:
            self._dropping = False
            self._fields = b""
            if self._serial and self._sender:
                self._refuse(self._sender, self._serial)
