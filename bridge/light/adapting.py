"""A desktop's automatic brightness: an override that shares the light sensor's budget."""

import asyncio
from collections.abc import Callable
from typing import Protocol

from bridge.common import levels
from bridge.config.settings import Settings
from bridge.features.monitors.link.guarantees.harm import Ration
from bridge.light.budget import Budget
from bridge.light.rule import Kind, Part, Parts, Temporary


class _Light(Protocol):
    """What this needs of a backlight."""

    settings: Settings
    parts: Parts

    @property
    def level(self) -> int: ...

    @property
    def sensor_writes_a_day(self) -> int | None: ...


class Adapting:
    """Decides when each automatic level of a desktop is shown."""

    def __init__(self, loop: asyncio.AbstractEventLoop, light: _Light, budget: Budget) -> None:
        self.in_force = False  # the override that is shown is such a level
        self.waiting: Part | None = None  # the override that the budget holds back
        self._light = light
        self._ration = Ration(loop, budget)

    def offer(self, temporary: Temporary, show: Callable[[], None]) -> None:
        """Call `show` now, later or never."""
        limit = self._light.sensor_writes_a_day
        override = self._override()
        ends_a_dim = override is not None and not self.in_force and temporary.level > override
        if not limit or ends_a_dim:
            show()
            return
        self.waiting = Part(Kind.OVERRIDE, temporary.owner)
        self._ration.offer(limit, lambda: self._change(temporary.level), show)

    def end(self) -> None:
        """Note that another request has replaced or ended the override."""
        self.in_force = False
        self.waiting = None
        self._ration.withdraw()

    def _override(self) -> int | None:
        held = self._light.parts.held().items()
        return next((fade.target for part, fade in held if part.kind is Kind.OVERRIDE), None)

    def _change(self, level: int) -> float:
        """Return by how many percent this level would move the light."""
        override = self._override()
        shown = self._light.level if override is None else override
        return levels.to_percent(level - shown, self._light.settings.max_brightness)
