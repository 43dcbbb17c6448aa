import pytest

from tests.vm.guest import booted
from tests.vm.machine import SECOND_CARD, VENV, Machine

# Two guests halve the time. The split is fixed, so that every run is the same.
# Only the first is rebooted, which brings back its second graphics card.
SECOND_GUEST = (
    "test_class_device",
    "test_install",
    "test_keys",
    "test_ambient",
    "test_guarantees",
    "test_laptop",
    "test_monitor",
    "test_odd_input",
    "test_real_desks",
)


@pytest.fixture(scope="session")
def installed():
    with booted("base", displays=2) as guest:
        guest.run(f"echo {SECOND_CARD}/unbind")  # until a test plugs it in
        machine = Machine(guest)
        machine.install_wheel()
        assert "Kernel module: loaded" in machine.run(f"{VENV}/bin/backlight-bridge install")
        yield machine


@pytest.fixture
def machine(installed):
    installed.prepare()
    yield installed
    # pytest shows this only for a test that failed.
    if not installed.guest.off:
        print(installed.attempt("journalctl -n 40 -o short-monotonic -u backlight-bridge").stdout)


@pytest.hookimpl(tryfirst=True)  # xdist reads the groups in the same hook
def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.xdist_group(str(item.path.stem in SECOND_GUEST)))
    items.sort(key=lambda item: bool(item.get_closest_marker("last")))
