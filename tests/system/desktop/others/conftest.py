import pytest

from tests.support.guest.guest import booted
from tests.support.guest.machine import PROJECT, Machine


@pytest.fixture(scope="package")
def installed():
    with booted("others") as guest:
        guest.send("/srv", *(PROJECT / "dist").glob("*.deb"))
        guest.run("dpkg -i /srv/*.deb; gpasswd -a other video")  # for Debian's brightnessctl
        yield Machine(guest)
