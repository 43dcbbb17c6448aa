import pytest

from tests.support.guest.fixtures import machine, pytest_collection_modifyitems
from tests.support.guest.guest import booted
from tests.support.guest.machine import SECOND_CARD, VENV, Machine

__all__ = ["machine", "pytest_collection_modifyitems"]


@pytest.fixture(scope="session")
def installed():
    with booted("base", displays=2) as guest:
        guest.run(f"echo {SECOND_CARD}/unbind")  # until a test plugs it in
        machine = Machine(guest)
        machine.install_wheel()
        assert "Kernel module: loaded" in machine.run(f"{VENV}/bin/backlight-bridge install")
        yield machine
