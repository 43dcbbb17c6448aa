"""When to try a silent monitor again."""

from bridge.features.monitors.link import pace


class Retries:
    """The back-off for a silent monitor: quick for a minute, then slow while a write waits."""

    def __init__(self) -> None:
        self._failures = 0
        self._first_failure_at = 0.0

    @property
    def quick_ones_ended(self) -> bool:
        return self._failures > len(pace.RETRIES_S)

    def restart(self) -> None:
        self._failures = 0

    def wait_after_failure(self, now: float, worth_probing: bool) -> float | None:
        """Count a failure, and return the wait until the next try, or None for no more."""
        if self._failures == 0:
            self._first_failure_at = now
        self._failures += 1
        if not self.quick_ones_ended:
            return pace.RETRIES_S[self._failures - 1]
        if worth_probing and now - self._first_failure_at < pace.PROBING_S:
            # A little early, so that a request is written within `PROBE_S` of the monitor's return.
            return pace.PROBE_S - 1
        return None
