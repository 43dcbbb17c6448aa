"""`python -m tests.soak [STEPS]`: the state machines and the parsers' fuzz tests, at length."""

import itertools
import logging
import random
import sys

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bridge.features import table

EXAMPLES_PER_PARSER = 5_000
STEPS_PER_SEED = 200
STEPS_PER_MONITOR = 60  # many short lives meet more mixtures of traits


def drawn(rule):
    pool = []

    @settings(max_examples=500)
    @given(st.fixed_dictionaries(rule.arguments))
    def collect(arguments):
        pool.append(arguments)

    collect()
    return pool


def run_machine(kind, steps, steps_per_seed=STEPS_PER_SEED):
    """Hypothesis's own runner spends several times as long on a step as the step takes."""
    parts = kind.setup_state()
    pools = {rule.function: drawn(rule) for rule in (*parts.initializers, *parts.rules)}
    fewest_rules = min(5, len(parts.rules))
    taken = 0
    for seed in itertools.count():
        if taken >= steps:
            break
        print(f"\rseed {seed}: {taken} steps so far", end="", flush=True)
        chance, machine = random.Random(seed), kind()
        for start in parts.initializers:
            start.function(machine, **chance.choice(pools[start.function]))
        # Leaving rules out lets the others reach states that those would undo.
        rules = chance.sample(parts.rules, chance.randint(fewest_rules, len(parts.rules)))
        for rule in chance.choices(rules, k=steps_per_seed):
            if all(allows(machine) for allows in rule.preconditions):
                rule.function(machine, **chance.choice(pools[rule.function]))
                taken += 1
                for invariant in parts.invariants:
                    invariant.function(machine)
    print(f"\n{kind.__name__}, {taken} steps: passed", flush=True)


def main(steps=1_000_000):
    table.register()
    logging.disable(logging.WARNING)  # the faults are on purpose
    quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
    settings.register_profile("soak", max_examples=EXAMPLES_PER_PARSER, derandomize=True, **quiet)
    settings.load_profile("soak")  # before the tests are defined
    from tests.quick.config import test_fuzz
    from tests.quick.features.monitors.link.test_hunt import Hunt
    from tests.quick.features.monitors.link.test_monitor_machine import OneMonitor
    from tests.quick.features.schedule.test_scheduling import Mixtures
    from tests.quick.features.test_promises import Promises
    from tests.quick.light.test_leaders import Leaders
    from tests.quick.light.test_state_machine import Backlights

    run_machine(Backlights, steps)
    run_machine(Leaders, steps // 50, 25)
    run_machine(Mixtures, steps // 50, 25)
    run_machine(Promises, steps // 50, 25)
    run_machine(OneMonitor, steps // 4)
    run_machine(Hunt, steps // 4, STEPS_PER_MONITOR)
    for name, test in vars(test_fuzz).items():
        if name.startswith("test_"):
            test()
            print(f"{name}: passed", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
