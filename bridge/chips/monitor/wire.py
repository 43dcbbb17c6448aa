"""DDC/CI's Get and Set, and the guard that lets no other message reach a monitor."""

import errno
from contextlib import AbstractContextManager
from functools import reduce
from operator import xor
from typing import NamedTuple, Protocol

from bridge.chips.registers import Forbidden
from bridge.errors import ChipError, Unsupported

ADDRESS = 0x37
BRIGHTNESS_CODES = 0x10, 0x13, 0x6B
HOST, MONITOR, VIRTUAL_HOST = 0x51, 0x6E, 0x50
GET, REPLY, SET = 0x01, 0x02, 0x03
HAS_LENGTH = 0x80
REPLY_LENGTH = 11
NULL_REPLY = bytes((MONITOR, HAS_LENGTH, 0xBE))
WAIT_S = 0.05  # for a reply, after a Set, and after a null reply
TRIES = 3

MENU = "switch DDC/CI on in the monitor's menu"
DOCK = "try it without a dock or adapter"
NVIDIA = "on NVIDIA try the options RMUseSwI2c=0x01 and RMI2cSpeed=100"
WRITE_ONLY = "if this link only writes, set readable = false"
_NO_ANSWER = errno.ENXIO, errno.ENODEV, errno.EREMOTEIO, errno.EIO, errno.ETIMEDOUT


class MessagePort(Protocol):
    """One address on a bus that carries plain messages. Every call blocks."""

    def held(self) -> AbstractContextManager[None]:
        """Keeps other programs off the bus."""

    def transmit(self, message: bytes) -> None: ...

    def receive(self, length: int) -> bytes: ...

    def pause(self, seconds: float) -> None: ...


class Reading(NamedTuple):
    value: int
    maximum: int


class BadReply(ChipError):
    """Another try may do better."""


def _other_codes(code: int) -> str:
    others = " or ".join(f"{other:#04x}" for other in BRIGHTNESS_CODES if other != code)
    return f"try feature = {others}"


def _sum(start: int, data: bytes) -> int:
    return reduce(xor, data, start)


def parse_reply(data: bytes, code: int) -> Reading:
    if data.startswith(bytes((MONITOR, MONITOR))):  # some double their first byte
        data = data[1:]
    if data.startswith(NULL_REPLY):
        raise BadReply(f"the monitor gives only null replies; {MENU}, or {_other_codes(code)}")
    if not data.strip(b"\x00") or not data.strip(b"\xff"):
        raise BadReply(f"the monitor's replies are empty; {MENU}; {DOCK}; {WRITE_ONLY}")
    reply = data[:REPLY_LENGTH].ljust(REPLY_LENGTH, b"\x00")
    # Some leave the top bit out of the length, with or without its part in the sum.
    sums = (0,) if reply[1] & HAS_LENGTH else (0, HAS_LENGTH)
    framed = (reply[0], reply[1] & ~HAS_LENGTH, reply[2]) == (MONITOR, 8, REPLY)
    if not framed or len(data) < REPLY_LENGTH or _sum(VIRTUAL_HOST, reply) not in sums:
        raise BadReply(f"the monitor's replies have bad checksums; {DOCK}; {NVIDIA}; {WRITE_ONLY}")
    reading = Reading(int.from_bytes(reply[8:10]), int.from_bytes(reply[6:8]))
    if not reply[3] and reply[4] != code:
        raise BadReply("the monitor answers another question; stop other programs that talk to it")
    if reply[3] or not reading.maximum:
        raise Unsupported(f"the monitor does not support code {code:#04x}; {_other_codes(code)}")
    return reading


class Wire:
    def __init__(self, port: MessagePort, code: int) -> None:
        self.code = code
        self._port = port

    def get(self) -> Reading:
        length = REPLY_LENGTH
        for attempt in range(1, TRIES + 1):
            with self._port.held():
                self.send(bytes((GET, self.code)), WAIT_S * attempt)
                try:
                    data = self._port.receive(length)
                except OSError as error:
                    raise _silent(
                        error, f"the monitor takes a request, but gives no answer; {WRITE_ONLY}"
                    ) from None
                try:
                    return parse_reply(data, self.code)
                except BadReply as error:
                    complaint = error
                    length = REPLY_LENGTH + (data[:2] == bytes((MONITOR, MONITOR)))
                    self._port.pause(WAIT_S)
        raise complaint

    def set(self, value: int) -> None:
        with self._port.held():
            self.send(bytes((SET, self.code)) + value.to_bytes(2), WAIT_S)

    def send(self, body: bytes, wait_s: float) -> None:
        """The only way to the monitor."""
        allowed = {bytes((GET, self.code)): 2, bytes((SET, self.code)): 4}
        if self.code not in BRIGHTNESS_CODES or allowed.get(body[:2]) != len(body):
            raise Forbidden(f"refused to send {body.hex(' ')}: not a Get or Set of the brightness")
        message = bytes((HOST, HAS_LENGTH | len(body))) + body
        try:
            self._port.transmit(message + bytes((_sum(MONITOR, message),)))
        except OSError as error:
            raise _silent(error, f"no answer from the monitor; {MENU}; {DOCK}; {NVIDIA}") from None
        self._port.pause(wait_s)


def _silent(error: OSError, words: str) -> Exception:
    return ChipError(words) if error.errno in _NO_ANSWER else error
