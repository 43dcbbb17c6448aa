import pytest

from tests.vm.conftest import machine, pytest_collection_modifyitems
from tests.vm.guest import booted
from tests.vm.machine import PROJECT, Machine

__all__ = ["machine", "pytest_collection_modifyitems"]


@pytest.fixture(scope="session")
def installed():
    with booted("desktop") as guest:
        guest.send("/srv", *(PROJECT / "dist").glob("*.deb"))
        guest.run("dpkg -i /srv/*.deb")
        yield Machine(guest)
