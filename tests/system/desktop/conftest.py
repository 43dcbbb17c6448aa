import pytest

from tests.support.guest.fixtures import machine, pytest_collection_modifyitems
from tests.support.guest.guest import booted
from tests.support.guest.machine import PROJECT, SECOND_CARD, Machine

__all__ = ["machine", "pytest_collection_modifyitems"]

# These play no part, and would take the emulator's one CPU.
NO_PART = """
    pipewire pipewire.socket pipewire-pulse pipewire-pulse.socket wireplumber filter-chain
    xdg-desktop-portal xdg-desktop-portal-gtk drkonqi-coredump-launcher.socket
    plasma-plasmashell plasma-ksplash plasma-kglobalaccel plasma-gmenudbusmenuproxy
    plasma-xembedsniproxy gvfs-udisks2-volume-monitor gvfs-mtp-volume-monitor
    gvfs-goa-volume-monitor gvfs-afc-volume-monitor gvfs-gphoto2-volume-monitor
    localsearch-3
""".replace("\n", " ")


@pytest.fixture(scope="session")
def installed():
    with booted("desktop", displays=2) as guest:
        guest.write("/etc/systemd/user.conf.d/slow.conf", "[Manager]\nDefaultTimeoutStartSec=900")
        guest.run(f"systemctl --global mask {NO_PART}; systemctl restart user@0")
        guest.run(f"echo {SECOND_CARD}/unbind")  # until a test plugs it in, to spare the emulator
        guest.send("/srv", *(PROJECT / "dist").glob("*.deb"))
        guest.run("dpkg -i /srv/*.deb")
        yield Machine(guest)
