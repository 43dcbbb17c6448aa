"""Turns key events from several devices into presses and repeats."""

import asyncio
from collections.abc import Callable
from enum import Enum

SAME_PRESS_S = 0.15  # ACPI and the keyboard often both report one press
REPEAT_DELAY_S = 0.4
REPEAT_PERIOD_S = 0.1
STALE_REPEAT_S = 0.5  # one that waited this long in a queue may be from before the release


class Key(Enum):
    UP = "up"
    DOWN = "down"
    CYCLE = "cycle"
    MIN = "min"
    MAX = "max"
    TOGGLE = "toggle"


REPEATING = (Key.UP, Key.DOWN)


class Presses:
    """Calls `act(key, when, is_repeat)`, which returns whether a repeat could move anything."""

    def __init__(
        self, loop: asyncio.AbstractEventLoop, act: Callable[[Key, float, bool], bool]
    ) -> None:
        self._loop = loop
        self._act = act
        self._last: dict[Key, tuple[object, float]] = {}  # who last made it count, and when
        self._held: tuple[object, Key] | None = None
        self._timer: asyncio.TimerHandle | None = None

    def press(self, device: object, key: Key, when: float) -> None:
        reporter, then = self._last.get(key, (device, 0))
        echo = reporter is not device and abs(when - then) < SAME_PRESS_S
        if not echo:
            self._last[key] = device, when
            self._act(key, when, False)
        if key in REPEATING and not (echo and self._held):
            self._held = device, key
            self._repeat_in(REPEAT_DELAY_S)

    def repeat(self, device: object, key: Key, when: float) -> None:
        """A device that repeats by itself sets the pace, in place of our timer."""
        if self._held == (device, key):
            self._repeat_in(None)
            if self._loop.time() - when < STALE_REPEAT_S:
                self._last[key] = device, when
                self._act(key, when, True)

    def release(self, device: object, key: Key | None = None) -> None:
        """Without a key: the device has gone, or has lost events."""
        if self._held and self._held[0] is device and key in (None, self._held[1]):
            self._held = None
            self._repeat_in(None)

    def _repeat_in(self, delay: float | None) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None if delay is None else self._loop.call_later(delay, self._tick)

    def _tick(self) -> None:
        assert self._held
        device, key = self._held
        now = self._loop.time()
        self._last[key] = device, now
        self._repeat_in(REPEAT_PERIOD_S if self._act(key, now, True) else None)
