"""The fixture and the ordering that the suites in a guest share."""

import pytest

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
