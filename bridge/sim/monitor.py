"""A monitor that is strict about waits and checksums, and can misbehave as real ones do."""

import errno
import os
from functools import reduce
from operator import xor
from typing import NamedTuple

from bridge.sim.chip import SimulatedChip

REPLY_AFTER_S = 0.04
QUIET_S = 0.05  # after a Set or any reply
NULL = bytes.fromhex("6e 80 be")
REPLIES = {
    "null": NULL * 4,
    "zeros": bytes(12),
    "garbage": bytes.fromhex("80 80 be 6e 80 be 6e 6e 80 be 6e 80"),
}
HABITS = (
    *REPLIES,
    *("silent", "write-only", "bad-sum", "other-code", "doubled", "plain-length"),
    *("ignores", "undoes", "lands-as-zero"),
    *("over-maximum", "rounds"),
)


class _Undo(NamedTuple):
    """A value that the monitor will revert to, and when."""

    when: float
    value: int


class SimulatedMonitor(SimulatedChip):
    """A simulated monitor. `value` is its menu's, and outlasts a loss of power."""

    def __init__(self, code: int = 0x10, maximum: int = 100) -> None:
        self.code = code
        self.maximum = maximum
        self.value = maximum // 2
        self.habit = ""  # one of HABITS
        self.asleep_until = 0.0
        self.power_up_value: int | None = None  # it forgets its value for this one at each wake
        self.wakes_too_bright = False  # until it is written, though it reads as before
        self.false_replies: list[int] = []  # well-formed, and given in place of the next values
        self.refusals = 0  # so many of the next transfers are not acknowledged
        self.messages = 0
        self.sets = 0
        self._too_bright = False
        self._undo: _Undo | None = None
        super().__init__()

    def wake(self) -> None:
        """Come out of standby."""
        self._too_bright = self.wakes_too_bright
        if self.power_up_value is not None:
            self.value = self.power_up_value

    def reset(self) -> None:
        self._asked: int | None = None
        self._ready = 0.0

    def read(self, register: int) -> int:
        self.violations.append(f"SMBus read of {register:#04x}")
        return 0xFF

    def write(self, register: int, value: int) -> None:
        self.violations.append(f"SMBus write to {register:#04x}")

    @property
    def light(self) -> float:
        return 1 if self._too_bright else min(self.value / self.maximum, 1)

    def hear(self, message: bytes, now: float) -> None:
        self.messages += 1
        early = self._begin_transfer(now, deaf=self.habit == "silent")
        self._asked = None
        body = message[2:-1]
        is_get = len(body) == 2 and body[0] == 0x01
        is_set = len(body) == 4 and body[0] == 0x03
        if message[:2] != bytes((0x51, 0x80 + len(body))) or reduce(xor, message, 0x6E):
            self.violations.append(f"damaged request {message.hex(' ')}")
        elif not (is_get or is_set):
            self.violations.append(f"neither Get nor Set: {message.hex(' ')}")
        elif is_get and not early:
            self._asked = body[1]
            self._ready = now + REPLY_AFTER_S
        elif is_set and not early and body[1] == self.code:
            self._set(int.from_bytes(body[2:]), now)

    def answer(self, length: int, now: float) -> bytes:
        early = self._begin_transfer(now, deaf=self.habit in ("silent", "write-only"))
        code = self._asked
        self._asked = None
        self._ready = now + QUIET_S
        if early or code is None or self.habit in REPLIES:
            return REPLIES.get(self.habit, NULL * 4)[:length]
        reply = self._reply(code)
        if self.habit == "doubled":
            reply = b"\x6e" + reply
        return (reply + b"\x6e")[:length]

    def _reply(self, code: int) -> bytes:
        size = 0x08 if self.habit == "plain-length" else 0x88
        result = 0 if code == self.code else 1
        if self.habit == "other-code":
            code = 0x6C
        value = 255 if self.habit == "over-maximum" else self.value
        if self.false_replies:
            value = self.false_replies.pop(0)
        reply = bytes((0x6E, size, 0x02, result, code, 0))
        reply += self.maximum.to_bytes(2) + value.to_bytes(2)
        checksum = reduce(xor, reply, 0x50)
        if self.habit == "bad-sum":
            checksum ^= 1
        return reply + bytes((checksum,))

    def _begin_transfer(self, now: float, deaf: bool) -> bool:
        """Raise OSError if a transfer is not acknowledged.

        Returns whether it has come too early.
        """
        if self._undo and now >= self._undo.when:
            self.value = self._undo.value
            self._undo = None
        if self.refusals:
            self.refusals -= 1
            deaf = True
        if deaf or now < self.asleep_until:
            raise OSError(errno.ENXIO, os.strerror(errno.ENXIO))
        early = now + 1e-6 < self._ready
        if early:
            self.violations.append(f"a transfer {self._ready - now:.3f} s too early")
        return early

    def _set(self, value: int, now: float) -> None:
        self.sets += 1
        self._ready = now + QUIET_S
        self._too_bright = False
        if value > self.maximum:
            self.violations.append(f"{value} is over the maximum")
        if self.habit == "undoes":
            self._undo = _Undo(now + 1, self._undo.value if self._undo else self.value)
        if self.habit == "lands-as-zero":
            self.value = 0
        elif self.habit == "rounds":
            self.value = value - value % 2
        elif self.habit != "ignores":
            self.value = value
