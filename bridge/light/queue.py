"""The requests that wait for a monitor to be read, in the order in which they came."""

from collections.abc import Callable
from typing import NamedTuple

from bridge.light.ports import MonitorControl


class _Held(NamedTuple):
    """One action that waits."""

    run: Callable[[], None]
    steps: bool


class RequestQueue:
    """Keeps a backlight's requests in order. For a chip, nothing ever waits.

    A request that is made by an action in its turn is part of that turn.
    """

    def __init__(self) -> None:
        self.monitor: MonitorControl | None = None
        self._releasing = False
        self._held: list[_Held] = []

    @property
    def waiting(self) -> bool:
        """Whether any action is held."""
        return bool(self._held)

    @property
    def any_steps(self) -> bool:
        """Whether any held action counts from the level."""
        return any(held.steps for held in self._held)

    def after_reading(self, action: Callable[[], None], steps: bool = False) -> None:
        """Run an action once the level is known. With `steps`, it counts from that level.

        `Backlight.submit` does this itself. Call it to look at the light before you submit.
        """
        monitor = self.monitor
        if monitor:
            monitor.request_arrived()
        if not monitor or self._releasing:
            action()
        elif self._held:
            self.hold(action, steps)
        elif monitor.needs_reading:
            self.hold(action, steps)
            monitor.read_for_queue(steps)
        else:
            action()

    def in_order(self, action: Callable[[], None]) -> None:
        """Run an action after those that are held, with no reading of its own."""
        if self._held and not self._releasing:
            self.hold(action)
        else:
            action()

    def hold(self, action: Callable[[], None], steps: bool = False) -> None:
        """Keep an action until `release`."""
        self._held.append(_Held(action, steps))

    def release(self) -> None:
        """Run every action that is held, whether or not the monitor has been read."""
        if not self._held:
            return
        released = self._held
        self._held = []
        was_releasing = self._releasing
        self._releasing = True
        try:
            for held in released:
                held.run()
        finally:
            self._releasing = was_releasing
        if self.monitor:
            self.monitor.queue_released()
