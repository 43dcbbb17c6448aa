"""A bus whose transfers fail when a test says so."""

from collections import deque

from tests.support.fake_time import TimedBus


class UnreliableBus(TimedBus):
    """Refuses or loses single transfers, also in the middle of a sequence."""

    def __init__(self):
        super().__init__()
        self.script = deque()
        self.standing = "ok"
        self.on_attempt = lambda: None

    def select(self, address):
        self.on_attempt()
        fate = self.script.popleft() if self.script else self.standing
        self.refusing = fate == "refuse"
        self.dropping = fate == "drop"
        chip = super().select(address)
        self.light_before = chip.light
        return chip
