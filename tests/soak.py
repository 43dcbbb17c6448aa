"""`python -m tests.soak [STEPS]`: the state machine and the parsers' fuzz tests, at length."""

import itertools
import logging
import sys

from hypothesis import HealthCheck, seed, settings
from hypothesis.stateful import run_state_machine_as_test

EXAMPLES_PER_PARSER = 10_000


def main(steps=1_000_000):
    logging.disable(logging.WARNING)  # the faults are on purpose
    quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
    settings.register_profile("soak", max_examples=EXAMPLES_PER_PARSER, **quiet)
    settings.load_profile("soak")  # before the tests are defined
    from tests.core import test_fuzz
    from tests.core.test_state_machine import Backlights

    batch = settings(max_examples=200, stateful_step_count=150)
    for number in itertools.takewhile(lambda _: Backlights.steps < steps, itertools.count()):
        run_state_machine_as_test(seed(number)(Backlights), settings=batch)
        print(f"seed {number}: {Backlights.steps} steps so far", flush=True)
    for name, test in vars(test_fuzz).items():
        if name.startswith("test_"):
            seed(0)(test)()
            print(f"{name}: passed", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
