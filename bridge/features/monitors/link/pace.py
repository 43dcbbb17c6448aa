"""The timing of a monitor's link."""

from bridge.features.monitors.ddc.wire import WAIT_S

REST_S = 0.5 - WAIT_S  # from the end of a write to the next
SETTLE_S = 1.5  # from a burst's last write to the read that checks it; some undo a Set after 1 s
SILENCE_S = 10  # after which its buttons may have been used
RETRIES_S = 0.5, 1, 1.5, 2, 4, 8, 15, 30  # the waits between tries
PROBE_S = 30  # between the tries that follow those, while a request waits
PROBING_S = 12 * 3600  # for how long the probes go on
REWRITES = 2  # of a value that it did not keep
