"""A monitor that is strict about waits and checksums, and can misbehave as real ones do."""

import errno
import os
from functools import reduce
from operator import xor

from bridge.sim.chip import SimulatedChip

REPLY_AFTER_S = 0.04
QUIET_S = 0.05  # after a Set or a null reply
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
)


class SimulatedMonitor(SimulatedChip):
    """`value` is its menu's. It keeps that without power, so `reset` changes nothing."""

    def __init__(self, code: int = 0x10, maximum: int = 100) -> None:
        self.code, self.maximum, self.value = code, maximum, maximum // 2
        self.habit = ""  # one of HABITS
        self.asleep_until = 0.0
        self.messages = self.sets = 0
        self._undo: tuple[float, int] | None = None
        super().__init__()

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
        return min(self.value / self.maximum, 1)

    def hear(self, message: bytes, now: float) -> None:
        self.messages += 1
        early, self._asked = self._enter(now, self.habit == "silent"), None
        body = message[2:-1]
        if message[:2] != bytes((0x51, 0x80 + len(body))) or reduce(xor, message, 0x6E):
            self.violations.append(f"damaged request {message.hex(' ')}")
        elif (body[:1], len(body)) not in ((b"\x01", 2), (b"\x03", 4)):
            self.violations.append(f"neither Get nor Set: {message.hex(' ')}")
        elif body[0] == 0x01 and not early:
            self._asked, self._ready = body[1], now + REPLY_AFTER_S
        elif not early and body[1] == self.code:
            self._set(body[2] << 8 | body[3], now)

    def answer(self, length: int, now: float) -> bytes:
        early = self._enter(now, self.habit in ("silent", "write-only"))
        code, self._asked = self._asked, None
        if early or code is None or self.habit in REPLIES:
            self._ready = now + QUIET_S
            return REPLIES.get(self.habit, NULL * 4)[:length]
        size = 0x08 if self.habit == "plain-length" else 0x88
        head = 0x6E, size, 0x02, code != self.code, 0x6C if self.habit == "other-code" else code, 0
        reply = bytes(head) + self.maximum.to_bytes(2) + self.value.to_bytes(2)
        reply += bytes((reduce(xor, reply, 0x50) ^ (self.habit == "bad-sum"),))
        return (b"\x6e" * (self.habit == "doubled") + reply + b"\x6e")[:length]

    def _enter(self, now: float, deaf: bool) -> bool:
        """Returns whether this transfer has come too early."""
        if self._undo and now >= self._undo[0]:
            self.value, self._undo = self._undo[1], None
        if deaf or now < self.asleep_until:
            raise OSError(errno.ENXIO, os.strerror(errno.ENXIO))
        if early := now + 1e-6 < self._ready:
            self.violations.append(f"a transfer {self._ready - now:.3f} s too early")
        return early

    def _set(self, value: int, now: float) -> None:
        self.sets += 1
        self._ready = now + QUIET_S
        if value > self.maximum:
            self.violations.append(f"{value} is over the maximum")
        if self.habit == "undoes":
            self._undo = now + 1, self._undo[1] if self._undo else self.value
        self.value = {"ignores": self.value, "lands-as-zero": 0}.get(self.habit, value)
