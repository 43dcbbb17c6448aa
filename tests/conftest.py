import logging
import os
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from bridge.commands import admin
from bridge.commands.backlightctl import operations
from bridge.commands.demo.private_bus import PrivateBus
from bridge.features import table
from tests.support.running import FOUR_CHIPS, Running

table.register()
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped:
        report.outcome, report.longrepr = "failed", "a skipped test counts as a failure"
    return report


@pytest.fixture
def bus(monkeypatch):
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        bus = PrivateBus(Path(folder))
        bus.folder = Path(folder)
        monkeypatch.setitem(os.environ, "DBUS_SYSTEM_BUS_ADDRESS", bus.address)
        monkeypatch.setitem(os.environ, "XDG_RUNTIME_DIR", folder)
        monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
        yield bus
        bus.close()


@pytest.fixture
def serve(bus, tmp_path, caplog):
    """Starts the service. Afterwards, no test may have caused a traceback in its log."""
    caplog.set_level(logging.INFO)
    started = []

    def serve(config=FOUR_CHIPS, hardware=False):
        started.append(Running(tmp_path, config, hardware))
        return started[-1]

    yield serve
    for running in started:
        running.stop()
    assert not [record for record in caplog.get_records("call") if record.exc_info]


@pytest.fixture
def running(serve):
    return serve()


def _command(main, capsys):
    def run(line, status=0):
        """Its output, or if it should fail, its one line of error."""
        capsys.readouterr()
        assert main(line.split() if isinstance(line, str) else list(map(str, line))) == status
        out, err = capsys.readouterr()
        err = re.sub(r".* has no mistakes\n", "", err)  # as `check` says of a good file
        assert err.count("\n") <= status
        return err or out

    return run


@pytest.fixture
def ctl(capsys):
    return _command(operations.main, capsys)


@pytest.fixture
def bridge(capsys):
    return _command(admin.main, capsys)
