"""The callers that wait for a write."""

from collections.abc import Callable, Sequence

from bridge.common.errors import BridgeError

Done = Callable[[BridgeError | None], None]


def together(calls: Sequence[Callable[[Done], None]], done: Done) -> None:
    """Make every call, and pass the first error, if any, to `done` when all have ended."""
    results: list[BridgeError | None] = []

    def one_done(error: BridgeError | None) -> None:
        results.append(error)
        if len(results) == len(calls):
            done(next(filter(None, results), None))

    if not calls:
        done(None)
    for call in calls:
        call(one_done)


class Replies:
    """One link's waiting callers. Each is answered by its own write, or by a newer one."""

    def __init__(self) -> None:
        self.next: list[Done] = []  # for a write that has not begun
        self.fading: list[Done] = []  # for the last frame of a fade
        self.waits: dict[Done, Callable[[], bool]] = {}  # whether that is still to come
        self._in_flight: list[Done] = []

    @property
    def pending(self) -> bool:
        """Whether anybody waits for a write that has not begun."""
        return bool(self.next or self.fading)

    def fade_replaced(self) -> None:
        """Have the next write answer the callers whose fade has been replaced by another."""
        self.waits = {done: waits for done, waits in self.waits.items() if waits()}
        self.next += [done for done in self.fading if done not in self.waits]
        self.fading = [done for done in self.fading if done in self.waits]

    def write_begun(self, last: bool) -> None:
        """Make this write answer the waiting callers. The `last` frame also answers a fade's."""
        if last:
            self.waits.clear()
        if self.fading:
            self.fade_replaced()
        self._in_flight += self.next
        self.next = []

    def take(self, everyone: bool = False) -> list[Done]:
        """Remove and return the callers of the write that has ended, or else `everyone`."""
        answered = self._in_flight
        self._in_flight = []
        if everyone:
            answered += self.next + self.fading
            self.next = []
            self.fading = []
            self.waits.clear()
        return answered
