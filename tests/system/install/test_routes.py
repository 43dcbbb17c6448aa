"""Both routes on a PC, to their ends: pipx as the README has it, and an upgrade of the packages."""

import shutil
import subprocess
from functools import partial

import pytest

from bridge import __version__
from bridge.common import names
from tests.support.guest.guest import booted
from tests.support.guest.image import cached
from tests.support.guest.machine import (
    LOAD_STUB,
    PANEL,
    PROJECT,
    Machine,
    get_property,
    set_brightness,
)
from tests.support.guest.offline import bundle

# image.py reads these.
MODULES = (
    "tests/support/guest/twin_buses.c",
    "tests/support/guest/ddc_monitor.c",
    "tests/support/guest/laptop_panel.c",
)
RELEASES = {
    "0.1.0": "d6c7409",
    "0.2.0": "a4ce0f4",
    "0.3.0": "d22407a",
    "0.4.0": "612574b",
    "0.5.0": "748d427",
}


def test_the_readmes_installation_ends_in_a_working_backlight(tmp_path):
    with booted("base") as guest:
        machine = Machine(guest)
        python = machine.run("python3 -c 'import sys; print(*sys.version_info[:2], sep=\".\")'")
        guest.send("/srv", bundle(tmp_path, python, "x86_64"))
        machine.run("tar -xf /srv/bundle.tar -C /srv; sed -i 's/ gcc python3-dev//' /srv/install")
        machine.run("systemd-run -q -r -u install sh /srv/install")
        ended = "systemctl show -P SubState install | grep -x -e exited -e failed"
        assert machine.until(ended, timeout=1800) == "exited", machine.run("journalctl -u install")
        machine.run(LOAD_STUB)
        machine.stub = machine.bus()
        machine.run(f"i2cset -y {machine.stub} 0x2c 3 0xfc")
        machine.run(f"backlight-bridge add lp8550 {machine.stub}; backlightctl set 100%")
        assert (machine.register(), machine.run("ls /sys/class/backlight")) == (0xFF, "panel")
        assert "FAIL" not in machine.run("backlight-bridge doctor")
        machine.run("backlight-bridge uninstall; pipx uninstall --global backlight-bridge")
        assert machine.run("find /usr/local /opt -name '*backlight*'") == ""


def packages_of(commit, scratch):
    """Built by today's script, since the first one fails where apt has rules of its own."""
    source = scratch / "source"
    subprocess.run(["git", "clone", "-q", PROJECT, source], check=True)
    subprocess.run(["git", "checkout", "-q", commit], cwd=source, check=True)
    for name in ("debian/build-in-chroot", "tests/support/guest/image.py", *MODULES):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(PROJECT / name, source / name)
    subprocess.run([source / "debian/build-in-chroot", scratch / "packages"], check=True)
    return scratch / "packages"


@pytest.mark.parametrize("release", RELEASES)
def test_an_upgrade_keeps_the_light_the_settings_and_the_levels(release):
    old = cached(release, RELEASES[release], partial(packages_of, RELEASES[release]))
    with booted("base", "trixie") as guest:
        machine = Machine(guest)
        guest.send("/srv/old", *old.glob("*.deb"))
        guest.send("/srv/new", *(PROJECT / "dist").glob("*.deb"))
        machine.run("dpkg -i /srv/old/*.deb")
        # The stub is not recognised, so after the upgrade only the saved state vouches for it.
        config = PANEL.replace("confirmed = true\n", "")
        config += '[backlight.lamps]\nchip = "ds3882"\nbus = "sim"\naddress = 0x50\n'
        machine.prepare(config)
        machine.run(f"{set_brightness('panel', 42)}; {set_brightness('lamps', 777)}")
        device = "stat -Lc %i /sys/class/backlight/panel; backlight-bridge check"
        before = machine.run(device)
        with machine.traced() as transfers:
            machine.run("dpkg -i /srv/new/*.deb")
        assert {transfer[0] for transfer in transfers} == {"read"}
        assert machine.run(device) == before
        version = f"busctl get-property {names.BUS_NAME} {names.ROOT_PATH} {names.BRIDGE} Version"
        assert machine.run(version) == f's "{__version__}"'
        levels = [machine.run(get_property(name, "Brightness")) for name in ("panel", "lamps")]
        assert levels == ["42", "777"]
        assert release not in machine.run("dkms status")

        machine.run("dpkg -x /srv/old/backlight-bridge_*.deb /srv/before")
        old_client = (
            "PYTHONPATH=/srv/before/usr/lib/python3/dist-packages /srv/before/usr/bin/backlightctl"
        )
        assert machine.run(f"{old_client} -V") == release
        for line, level in [
            ("set 50", 50),
            ("up", 75),
            *[("dim 9", 9), ("undim", 75)] * (release > "0.1.0"),
        ]:
            machine.run(f"{old_client} {line}")
            assert machine.register() == level + 1

        # 0.1.0's module stays loaded until a reboot, and leaves its device dangling.
        card = "0000:00:02.0 >/sys/bus/pci/drivers/bochs-drm"
        pid = machine.pid()
        machine.run(f"kill -STOP {pid}; echo {card}/unbind; echo {card}/bind; kill -CONT {pid}")
        machine.until("echo 7 >/sys/class/backlight/panel/brightness")
        machine.await_level(7)
        assert machine.run("backlightctl history | tail -1").endswith("/sys/class/backlight")

        machine.drive_a_chip_that_its_pin_dimmed()
        machine.run("dpkg -i /srv/new/backlight-bridge_*.deb")
        assert machine.pinned_chip() == [0xFF, 0x05]
        machine.run("systemctl is-active backlight-bridge-mqtt.path; id backlight-bridge-mqtt")
        machine.run("dpkg --remove backlight-bridge-dkms backlight-bridge")
        assert machine.pinned_chip() == [0x30, 0x00]
