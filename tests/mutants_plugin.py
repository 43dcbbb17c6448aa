"""For `make mutants`: times each test into $TIMES, or runs only those that $CHOSEN lists."""

import json
import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import Phase, settings

_seconds = Counter()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    if "CHOSEN" in os.environ:
        by_name = {item.nodeid: item for item in items}
        chosen = json.loads(Path(os.environ["CHOSEN"]).read_text())
        items[:] = [by_name[name] for name in chosen if name in by_name]


def pytest_configure():
    """A failure is enough, and shrinking it would take minutes."""
    settings.register_profile("mutants", settings(), phases=[Phase.explicit, Phase.generate])
    settings.load_profile("mutants")


def pytest_runtest_logreport(report):
    _seconds[report.nodeid] += report.duration


def pytest_terminal_summary():
    if "TIMES" in os.environ and "PYTEST_XDIST_WORKER" not in os.environ:
        Path(os.environ["TIMES"]).write_text(json.dumps(_seconds))
