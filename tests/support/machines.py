"""Shows that a state machine's checks can fail."""

from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test


def run_until_it_fails(machine, runs, steps):
    """It raises the first failure as it is, without shrinking it."""
    limits = settings(
        max_examples=runs,
        stateful_step_count=steps,
        phases=[Phase.generate],
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(machine, settings=limits)
