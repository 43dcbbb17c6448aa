"""`Output`, which programs written for 0.3.0 find in `output`. The service does not use it."""

import asyncio
from collections.abc import Callable

from bridge.chips.driver import Clock
from bridge.core.configuration.settings import Settings
from bridge.core.history import History
from bridge.core.light.backlight import Backlight


class Output(Backlight):
    """A backlight whose maker gives it its `link`."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        settings: Settings,
        level: int | None,
        clock: Clock,
        on_change: Callable[[Backlight], None],
    ) -> None:
        self._set_up(loop, settings, level, clock, on_change)
        self._check_display = lambda backlight: None
        self._history = History()
