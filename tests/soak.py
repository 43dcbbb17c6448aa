"""`python -m tests.soak [STEPS]`: the state machine and the parsers' fuzz tests, at length."""

import gc
import itertools
import logging
import sys

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

EXAMPLES_PER_PARSER = 5_000


def main(steps=1_000_000):
    logging.disable(logging.WARNING)  # the faults are on purpose
    gc.set_threshold(100_000)  # hypothesis makes many small objects
    quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
    settings.register_profile("soak", max_examples=EXAMPLES_PER_PARSER, **quiet)
    settings.load_profile("soak")  # before the tests are defined
    from tests.core import test_fuzz
    from tests.core.test_state_machine import Backlights

    # Short runs under many seeds: in a long one, hypothesis mostly replays mutated examples.
    batch = settings(
        max_examples=10, stateful_step_count=300, phases=[Phase.generate, Phase.shrink]
    )
    for number in itertools.takewhile(lambda _: Backlights.steps < steps, itertools.count()):
        run_state_machine_as_test(seed(number)(Backlights), settings=batch)
        print(f"\rseed {number}: {Backlights.steps} steps so far", end="", flush=True)
    print()
    for name, test in vars(test_fuzz).items():
        if name.startswith("test_"):
            seed(0)(test)()
            print(f"{name}: passed", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
