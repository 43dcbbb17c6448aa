"""Turns key events from several devices into presses and repeats."""

import asyncio
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from bridge.common.timer import Timer

SAME_PRESS_S = 0.15  # ACPI and the keyboard often both report one press
REPEAT_DELAY_S = 0.4
REPEAT_PERIOD_S = 0.1
SILENCE_S = 1.0  # no held key is quiet for so long, so a repeat after it is a new press
STALE_REPEAT_S = 0.5  # one that waited this long in a queue may be from before the release


class Key(Enum):
    """The brightness keys."""

    UP = "up"
    DOWN = "down"
    CYCLE = "cycle"
    MIN = "min"
    MAX = "max"
    TOGGLE = "toggle"


REPEATING = (Key.UP, Key.DOWN)


class _Report(NamedTuple):
    """Which device reported a key, and when."""

    device: object
    when: float


class _Heard(NamedTuple):
    """The key that a device last reported as down, and when."""

    key: Key
    when: float


class _Held(NamedTuple):
    """The key that is repeating."""

    device: object
    key: Key


class Presses:
    """Debounces presses, and repeats held keys.

    Some keys never send a release, and the kernel reports their later presses as repeats.

    It calls `act(key, when, is_repeat)`, which returns whether a repeat could move anything.
    """

    def __init__(
        self, loop: asyncio.AbstractEventLoop, act: Callable[[Key, float, bool], bool]
    ) -> None:
        self._loop = loop
        self._act = act
        self._last: dict[Key, _Report] = {}  # the last one that counted
        self._down: dict[object, _Heard] = {}
        self._held: _Held | None = None
        self._next_step_at = 0.0
        self._timer = Timer(loop)

    def press(self, device: object, key: Key, when: float, autorepeats: bool = False) -> None:
        """Take a press. The same press from a second device does not count.

        We repeat it only for a device that has no autorepeat.
        """
        self._down[device] = _Heard(key, when)
        last = self._last.get(key, _Report(device, 0))
        echo = last.device != device and abs(when - last.when) < SAME_PRESS_S
        if not echo:
            self._last[key] = _Report(device, when)
            self._act(key, when, False)
        if key in REPEATING and not (echo and self._held):
            self._held = _Held(device, key)
            self._next_step_at = when + REPEAT_DELAY_S
            self._timer.cancel()
            if not autorepeats:
                self._timer.start(REPEAT_DELAY_S, self._tick)

    def repeat(self, device: object, key: Key, when: float) -> None:
        """Take a device's own repeat, at no more than our pace."""
        heard = self._down.get(device)
        is_stale = self._loop.time() - when >= STALE_REPEAT_S
        if not heard or heard.key is not key or when - heard.when >= SILENCE_S:
            if not is_stale:
                self.press(device, key, when, autorepeats=True)
            return
        self._down[device] = _Heard(key, when)
        if self._held != _Held(device, key):
            return
        self._timer.cancel()
        if when >= self._next_step_at and not is_stale:
            self._next_step_at = when + REPEAT_PERIOD_S
            self._last[key] = _Report(device, when)
            self._act(key, when, True)

    def release(self, device: object, key: Key | None = None) -> None:
        """Take a release. With no key, the device has gone, or has lost events."""
        if device in self._down and key in (None, self._down[device].key):
            del self._down[device]
        if self._held and self._held.device == device and key in (None, self._held.key):
            self._held = None
            self._timer.cancel()

    def _tick(self) -> None:
        assert self._held
        device, key = self._held
        now = self._loop.time()
        self._last[key] = _Report(device, now)
        self._next_step_at = now + REPEAT_PERIOD_S
        if self._act(key, now, True):
            self._timer.start(REPEAT_PERIOD_S, self._tick)
