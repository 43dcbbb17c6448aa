import time


def until(condition, timeout=20, interval=0.005):
    """Waits for a true result and returns it. The deadline only ends a test that has failed."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(interval)
    return result
