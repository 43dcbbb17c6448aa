import pytest

from tests.vm.guest import booted
from tests.vm.machine import VENV, Machine


@pytest.fixture(scope="session")
def installed():
    with booted("base") as guest:
        machine = Machine(guest)
        machine.install_wheel()
        assert "Kernel module: loaded" in machine.run(f"{VENV}/bin/backlight-bridge install")
        yield machine


@pytest.fixture
def machine(installed):
    installed.prepare()
    yield installed
    # pytest shows this only for a test that failed.
    print(installed.attempt("journalctl -n 40 -o short-monotonic -u backlight-bridge").stdout)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: bool(item.get_closest_marker("last")))
