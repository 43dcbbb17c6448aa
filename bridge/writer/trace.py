"""One backlight's last transfers, for a bug report and for the debug log."""

import errno
import logging
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

log = logging.getLogger(__name__)

_MOST_TRANSFERS = 60
_WORD_BYTES = 2


class Transfer(NamedTuple):
    """One call of a port. It is worded only when somebody reads it."""

    time: float  # of its end, in seconds since 1970
    bus: str
    address: int
    call: str  # the port's method
    arguments: tuple[object, ...]
    result: object  # what it returned, or the text of its error
    seconds: float
    explain: Callable[[bytes], str] | None  # puts a message of its protocol into words
    repeats: int = 1  # with those around it, so often in a row; the times are the last one's

    def __str__(self) -> str:
        words = (
            f"{self.bus} {self.address:#04x}: {self._request()} -> {self._outcome()}, "
            f"{self.seconds * 1000:.2f} ms"
        )
        meaning = self._meaning()
        if meaning:
            words += f" ({meaning})"
        return f"{words}, {self.repeats} times" if self.repeats > 1 else words

    def is_like(self, other: "Transfer") -> bool:
        """Whether another transfer sent the same bytes, and got the same result."""
        sent_the_same = (self.call, self.arguments) == (other.call, other.arguments)
        return sent_the_same and (self.result, self.bus) == (other.result, other.bus)

    def _meaning(self) -> str:
        if not self.explain or self.call not in ("transmit", "receive"):
            return ""
        message = self.result if self.call == "receive" else self.arguments[0]
        return self.explain(message) if isinstance(message, bytes) else ""

    def _request(self) -> str:
        if self.call == "receive":
            return f"read {self.arguments[0]} bytes"
        if self.call == "write_word":
            register, word = self.arguments
            return f"write {_hex(register)} {_hex(word, _WORD_BYTES)}"
        verb = "read" if self.call.startswith("read") else "write"
        return " ".join([verb, *map(_hex, self.arguments)])

    def _outcome(self) -> str:
        if self.result is None:
            return "ok"
        if isinstance(self.result, str):
            return self.result
        return _hex(self.result, _WORD_BYTES if self.call == "read_word" else 1)


def _hex(data: object, length: int = 1) -> str:
    """Format bytes, or a number as the bytes that carry it on the wire."""
    if isinstance(data, int):
        data = data.to_bytes(length, "little")
    assert isinstance(data, bytes)
    return data.hex(" ")


class Trace:
    """Keeps the newest transfers. The bus's thread adds them, and the event loop reads them."""

    def __init__(self, name: str) -> None:
        self.explain: Callable[[bytes], str] | None = None  # a link with a protocol sets it
        self._name = name
        self._transfers: deque[Transfer] = deque(maxlen=_MOST_TRANSFERS)

    def transfers(self) -> list[Transfer]:
        """Return the transfers, oldest first."""
        return list(self._transfers.copy())

    def add(
        self,
        bus: str,
        address: int,
        call: str,
        arguments: tuple[object, ...],
        result: object,
        seconds: float,
    ) -> None:
        """Note a transfer that has just ended. `result` may be its exception."""
        if isinstance(result, Exception):
            name = errno.errorcode.get(getattr(result, "errno", None) or 0)
            result = f"failed: {name or result}"
        transfer = Transfer(
            time.time(), bus, address, call, arguments, result, seconds, self.explain
        )
        self._transfers.append(transfer)
        self._fold()
        log.debug("%s: %s", self._name, transfer)

    def _fold(self) -> None:
        """Merge the newest transfers into an equal run before them, so polls push nothing out."""
        transfers = self._transfers
        newest = transfers[-1]
        for length in range(1, len(transfers) // 2 + 1):
            if transfers[-1 - length].arguments != newest.arguments:
                continue  # the quick test, since this runs at each transfer
            places = range(-length, 0)
            if all(transfers[at].is_like(transfers[at - length]) for at in places):
                newer = [transfers.pop() for _ in places]
                for at, transfer in zip(places, reversed(newer), strict=True):
                    repeats = transfers[at].repeats + transfer.repeats
                    transfers[at] = transfer._replace(repeats=repeats)
                return
