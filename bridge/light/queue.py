"""The requests that wait for a monitor to be read, in the order in which they came."""

from collections.abc import Callable
from typing import NamedTuple


class _Held(NamedTuple):
    """One request."""

    run: Callable[[], None]
    steps: bool


class Turns:
    """A queue of requests. One that is made by a request in its turn is part of that turn."""

    def __init__(self) -> None:
        self.releasing = False
        self._held: list[_Held] = []

    @property
    def waiting(self) -> bool:
        """Whether any request is held."""
        return bool(self._held)

    @property
    def any_steps(self) -> bool:
        """Whether any of them counts from the level."""
        return any(held.steps for held in self._held)

    def hold(self, request: Callable[[], None], steps: bool = False) -> None:
        """Keep a request until `release`."""
        self._held.append(_Held(request, steps))

    def release(self) -> None:
        """Run every request that is held."""
        released = self._held
        self._held = []
        was_releasing = self.releasing
        self.releasing = True
        try:
            for held in released:
                held.run()
        finally:
            self.releasing = was_releasing
