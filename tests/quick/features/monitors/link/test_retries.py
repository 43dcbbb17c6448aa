"""The back-off for a monitor that does not answer, and the watch after a write."""

from bridge.features.monitors.link.guarantees.landing import Watch
from bridge.features.monitors.link.retries import Retries

QUICK = [0.5, 1, 1.5, 2, 4, 8, 15, 30]
HOUR = 3600


def waits(retries, count, now=0, worth_probing=False):
    return [retries.wait_after_failure(now, worth_probing) for _ in range(count)]


def test_quick_retries_end_after_a_minute_and_begin_again_at_a_restart():
    retries = Retries()
    for _ in range(2):
        assert waits(retries, 8) == QUICK and not retries.quick_ones_ended
        assert waits(retries, 1) == [None] and retries.quick_ones_ended
        retries.restart()


def test_probes_end_twelve_hours_after_the_first_failure():
    retries = Retries()
    waits(retries, 1, now=HOUR)
    waits(retries, 7, now=2 * HOUR)
    assert retries.wait_after_failure(13 * HOUR - 1, worth_probing=True) == 29
    assert retries.wait_after_failure(13 * HOUR, worth_probing=True) is None


def test_a_write_is_watched_for_15_s_also_just_after_a_boot():
    for began in (3, HOUR):
        watch = Watch(began, origin=None, patience_s=0)
        assert [watch.has_run_out(began + s) for s in (0, 14.9, 15, HOUR)] == [0, 0, 1, 1]
