"""DDC/CI's Get and Set, and the guard that lets no other message reach a monitor."""

import contextlib
import errno
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import reduce
from operator import xor
from typing import Protocol, TypeVar

from bridge.chips.registers import Forbidden
from bridge.common.errors import ChipError, Unsupported
from bridge.features.monitors.ddc.brightness import Reading

T = TypeVar("T")

ADDRESS = 0x37
BRIGHTNESS_CODES = 0x10, 0x13, 0x6B
HOST = 0x51
MONITOR = 0x6E
VIRTUAL_HOST = 0x50  # stands for the host in a reply's checksum
GET = 0x01
REPLY = 0x02
SET = 0x03
HAS_LENGTH = 0x80
REPLY_LENGTH = 11
NULL_REPLY = bytes((MONITOR, HAS_LENGTH, 0xBE))
WAIT_S = 0.05  # for a reply, and after a reply, a Set or a refused transfer
TRIES = 3

MENU = "switch DDC/CI on in the monitor's menu"
WRITE_ONLY = "if this link only writes, set readable = false"
NO_DDC_CI = (
    "the graphics driver refuses DDC/CI, as dw-hdmi on Rockchip boards does; "
    "give the connector another I2C controller, with ddc-i2c-bus in the device tree"
)
_NO_HDR = "switch HDR off"
_NO_ANSWER = errno.ENXIO, errno.ENODEV, errno.EREMOTEIO, errno.EIO, errno.ETIMEDOUT


class MessagePort(Protocol):
    """One address on a bus that carries plain messages. Every call blocks."""

    def held(self) -> AbstractContextManager[None]:
        """Return a lock that keeps other programs off the bus."""

    def transmit(self, message: bytes) -> None: ...

    def receive(self, length: int) -> bytes: ...

    def pause(self, seconds: float) -> None: ...


class BadReply(ChipError):
    """A reply that cannot be used. Another try may do better."""


class LinkFault(ChipError):
    """An error that the cable, dock or card may cause. `advice.for_bus` adds what to try."""


class _Garbled(BadReply, LinkFault):
    """A reply that was damaged or lost on its way."""


def _other_codes(code: int) -> str:
    others = " or ".join(f"{other:#04x}" for other in BRIGHTNESS_CODES if other != code)
    return f"try feature = {others}"


def _checksum(start: int, data: bytes) -> int:
    return reduce(xor, data, start)


def _is_doubled(data: bytes) -> bool:
    """Whether a reply begins with its first byte twice, as some monitors send it."""
    return data.startswith(bytes((MONITOR, MONITOR)))


def _is_intact(reply: bytes) -> bool:
    if len(reply) < REPLY_LENGTH:
        return False
    source, length, kind = reply[:3]
    framed = source == MONITOR and length & ~HAS_LENGTH == 8 and kind == REPLY
    # Some leave the top bit out of the length, with or without its part in the checksum.
    remainders = (0,) if length & HAS_LENGTH else (0, HAS_LENGTH)
    return framed and _checksum(VIRTUAL_HOST, reply) in remainders


def in_words(data: bytes) -> str:
    """Say what a message of ours, or a reply, means."""
    if len(data) == 7 and (data[0], data[2]) == (HOST, SET):
        return f"Set {int.from_bytes(data[4:6])}"
    if len(data) == 5 and (data[0], data[2]) == (HOST, GET):
        return "Get"
    reply = data[1:] if _is_doubled(data) else data
    if reply.startswith(NULL_REPLY):
        return "null reply"
    if not _is_intact(reply[:REPLY_LENGTH]):
        return "damaged reply"
    if reply[3]:
        return "reply: not supported"
    return f"reply {int.from_bytes(reply[8:10])} of {int.from_bytes(reply[6:8])}"


def parse_reply(data: bytes, code: int) -> Reading:
    """Parse the reply to a Get of this code. Raises BadReply or Unsupported."""
    if _is_doubled(data):
        data = data[1:]
    if data.startswith(NULL_REPLY):
        raise BadReply(f"the monitor gives only null replies; {MENU}, or {_other_codes(code)}")
    if not data.strip(b"\x00") or not data.strip(b"\xff"):
        raise _Garbled(f"the monitor's replies are empty; {MENU}; {WRITE_ONLY}")
    reply = data[:REPLY_LENGTH]
    if not _is_intact(reply):
        raise _Garbled(f"the monitor's replies have bad checksums; {WRITE_ONLY}")
    unsupported, answered_code = reply[3:5]
    reading = Reading(value=int.from_bytes(reply[8:10]), maximum=int.from_bytes(reply[6:8]))
    if not unsupported and answered_code != code:
        raise BadReply("the monitor answers another question; stop other programs that talk to it")
    if unsupported or not reading.maximum:
        cure = f"{_other_codes(code)}, or {_NO_HDR}"
        raise Unsupported(f"the monitor does not support code {code:#04x}; {cure}")
    return reading


class _NoAnswer(LinkFault):
    """A transfer was not acknowledged. Another try may do better."""


class Wire:
    """Gets and sets one monitor's brightness, with the waits and retries that DDC/CI needs."""

    def __init__(self, port: MessagePort, code: int, before_message: Callable[[], None]) -> None:
        """Prepare to get and set this VCP code.

        `before_message` may raise, to keep a message from being sent.
        """
        self.code = code
        self._port = port
        self._before_message = before_message
        self._reply_length = REPLY_LENGTH

    def get(self) -> Reading:
        """Read the brightness and its maximum."""
        return self._with_retries(self._get_once)

    def set(self, value: int) -> None:
        """Write the brightness. A monitor does not confirm it."""
        body = bytes((SET, self.code)) + value.to_bytes(2)
        self._with_retries(lambda attempt: self.send(body, WAIT_S))

    def send(self, body: bytes, wait_s: float) -> None:
        """Frame and send one request, and wait. This is the only way to the monitor."""
        allowed_lengths = {bytes((GET, self.code)): 2, bytes((SET, self.code)): 4}
        if self.code not in BRIGHTNESS_CODES or allowed_lengths.get(body[:2]) != len(body):
            raise Forbidden(f"refused to send {body.hex(' ')}: not a Get or Set of the brightness")
        self._before_message()
        message = bytes((HOST, HAS_LENGTH | len(body))) + body
        try:
            self._port.transmit(message + bytes((_checksum(MONITOR, message),)))
        except OSError as error:
            raise _worded(error, f"no answer from the monitor; {MENU}; {_NO_HDR}") from None
        finally:
            self._port.pause(wait_s)

    def _with_retries(self, exchange: Callable[[int], T]) -> T:
        """Run an exchange under the bus's lock, with its waits, until one attempt succeeds."""
        for attempt in range(1, TRIES):
            with contextlib.suppress(BadReply, _NoAnswer, OSError), self._port.held():
                return exchange(attempt)
        with self._port.held():
            return exchange(TRIES)

    def _get_once(self, attempt: int) -> Reading:
        self.send(bytes((GET, self.code)), WAIT_S * attempt)  # a slow monitor gets longer
        try:
            data = self._port.receive(self._reply_length)
        except OSError as error:
            words = f"the monitor takes a request, but gives no answer; {WRITE_ONLY}"
            raise _worded(error, words) from None
        finally:
            self._port.pause(WAIT_S)
        self._reply_length = REPLY_LENGTH + 1 if _is_doubled(data) else REPLY_LENGTH
        return parse_reply(data, self.code)


def _worded(error: OSError, silence: str) -> Exception:
    if error.errno == errno.EOPNOTSUPP:
        return Unsupported(NO_DDC_CI)
    return _NoAnswer(silence) if error.errno in _NO_ANSWER else error
