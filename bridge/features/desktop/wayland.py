"""Enough of Wayland's wire format for a client that has no windows and passes no files."""

import os
import socket
import struct
from collections.abc import Callable

from bridge.common.errors import BridgeError

DISPLAY = 1
_SYNC = 0
_GET_REGISTRY = 1
_ERROR = 0
_DELETE_ID = 1
_HEADER_BYTES = 8

Listener = Callable[[int, bytes], None]  # an event's opcode and arguments


def unpack(signature: str, data: bytes) -> tuple[list[int], str]:
    """Return the numbers ("u") and the one string ("s") among an event's arguments."""
    numbers = []
    text = ""
    offset = 0
    for kind in signature:
        (number,) = struct.unpack_from("=I", data, offset)
        offset += 4
        if kind == "u":
            numbers.append(number)
        else:
            text = data[offset : offset + number].rstrip(b"\0").decode(errors="replace")
            offset += number + -number % 4
    return numbers, text


def pack(target: int, opcode: int, *arguments: int | str) -> bytes:
    """Encode a request to an object."""
    body = b""
    for argument in arguments:
        if isinstance(argument, str):
            text = argument.encode() + b"\0"
            body += struct.pack("=I", len(text)) + text + bytes(-len(text) % 4)
        else:
            body += struct.pack("=I", argument)
    size = _HEADER_BYTES + len(body)
    return struct.pack("=II", target, (size << 16) | opcode) + body


class Wayland:
    """A blocking connection to the compositor. Its methods raise OSError when that goes away."""

    def __init__(self, on_registry: Listener) -> None:
        name = os.environ.get("WAYLAND_DISPLAY", "wayland-0")
        self.socket = socket.socket(socket.AF_UNIX)
        try:
            self.socket.connect(os.path.join(os.environ.get("XDG_RUNTIME_DIR", ""), name))
        except OSError:
            self.socket.close()
            raise
        self.listeners: dict[int, Listener] = {DISPLAY: self._display_event}
        self._last_id = DISPLAY
        self._free_ids: list[int] = []
        self._buffer = b""
        self.registry = self.new_object(on_registry)
        self.send(DISPLAY, _GET_REGISTRY, self.registry)

    def new_object(self, listener: Listener = lambda opcode, data: None) -> int:
        """Return an unused object ID, whose events will go to this listener."""
        if not self._free_ids:
            self._last_id += 1
            self._free_ids.append(self._last_id)
        identifier = self._free_ids.pop()
        self.listeners[identifier] = listener
        return identifier

    def send(self, target: int, opcode: int, *arguments: int | str) -> None:
        self.socket.sendall(pack(target, opcode, *arguments))

    def receive(self) -> None:
        """Wait until something arrives, and hand each whole event to its listener."""
        data = self.socket.recv(65536)
        if not data:
            raise ConnectionResetError
        self._buffer += data
        while len(self._buffer) >= _HEADER_BYTES:
            source, size_and_opcode = struct.unpack_from("=II", self._buffer)
            size = max(size_and_opcode >> 16, _HEADER_BYTES)
            if len(self._buffer) < size:
                break
            arguments = self._buffer[_HEADER_BYTES:size]
            self._buffer = self._buffer[size:]
            if source in self.listeners:
                self.listeners[source](size_and_opcode & 0xFFFF, arguments)

    def round_trip(self) -> None:
        """Wait until the compositor has answered everything that was sent."""
        answered: list[int] = []
        self.send(DISPLAY, _SYNC, self.new_object(lambda opcode, data: answered.append(opcode)))
        while not answered:
            self.receive()

    def _display_event(self, opcode: int, data: bytes) -> None:
        if opcode == _ERROR:
            raise BridgeError(f"the compositor reports an error: {unpack('uus', data)[1]}")
        if opcode == _DELETE_ID:
            [identifier], _ = unpack("u", data)
            self.listeners.pop(identifier, None)
            self._free_ids.append(identifier)
