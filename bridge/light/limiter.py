"""Holds automatic levels back, so that a monitor gets no more than its daily write limit."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

from bridge.common import levels
from bridge.common.timer import Timer
from bridge.config.settings import Settings
from bridge.light.budget import Budget
from bridge.light.request import AnyChange, Author, LevelChange, Request

SMALLEST_CHANGE_PERCENT = 4  # a smaller one is not worth a write

_TIMER_SLACK_S = 0.01


class _Light(Protocol):
    """What the limiter needs of a backlight."""

    settings: Settings

    @property
    def daily_write_limit(self) -> int | None: ...

    def level_replaced_by(self, change: AnyChange) -> int: ...


class _Waiting(NamedTuple):
    """A request that the budget does not allow yet."""

    request: Request
    timer: Timer


class RateLimiter:
    """Admits each budgeted request now, later or never. Only an author's newest one waits."""

    def __init__(self, loop: asyncio.AbstractEventLoop, light: _Light) -> None:
        self.budget = Budget()
        self._loop = loop
        self._light = light
        self._waiting: dict[Author, _Waiting] = {}

    def offer(self, request: Request, admit: Callable[[Request], None]) -> None:
        """Pass a request to `admit` as soon as the budget allows, unless it changes too little."""
        self.withdraw(request.author)
        limit = self._light.daily_write_limit
        change = request.change
        if not limit or not isinstance(change, LevelChange):
            admit(request)
            return
        request = replace(request, fade_ms=0)  # each frame would be a write
        if request.exempt:
            admit(request)
            return
        maximum = self._light.settings.max_brightness
        percent = 100 * (change.level - self._light.level_replaced_by(change)) / maximum
        if abs(percent) < SMALLEST_CHANGE_PERCENT:
            return
        wait_s = self.budget.take(limit, self._loop.time(), darkening=percent < 0)
        if not wait_s:
            admit(request)
            return
        timer = Timer(self._loop)
        timer.start(wait_s + _TIMER_SLACK_S, partial(self._offer_again, request, maximum, admit))
        self._waiting[request.author] = _Waiting(request, timer)

    def waiting(self, author: Author) -> Request | None:
        """Return this author's request that is held back, if there is one."""
        waiting = self._waiting.get(author)
        return waiting.request if waiting else None

    def withdraw(self, *authors: Author) -> None:
        """Drop the requests of these authors that are held back."""
        for author in authors:
            waiting = self._waiting.pop(author, None)
            if waiting:
                waiting.timer.cancel()

    def charge(self) -> None:
        """Count one more write, which the budget could not have refused."""
        limit = self._light.daily_write_limit
        if limit:
            self.budget.spend(limit, self._loop.time())

    def _offer_again(
        self, request: Request, old_maximum: int, admit: Callable[[Request], None]
    ) -> None:
        change = request.change
        maximum = self._light.settings.max_brightness
        if maximum != old_maximum and isinstance(change, LevelChange):  # after a reload
            level = levels.nearest(change.level * maximum / old_maximum)
            request = replace(request, change=change._replace(level=level))
        self.offer(request, admit)
