"""Both routes on a PC, to their ends: pipx as the README has it, and an upgrade of the packages."""

import shutil
import subprocess

from bridge import __version__, names
from tests.install.offline import bundle
from tests.vm.guest import booted
from tests.vm.image import cached
from tests.vm.machine import LOAD_STUB, PANEL, PROJECT, Machine, get_property, set_brightness

FIRST_RELEASE = "d6c7409"


def test_the_readmes_installation_ends_in_a_working_backlight(tmp_path):
    with booted("base") as guest:
        machine = Machine(guest)
        python = machine.run("python3 -c 'import sys; print(*sys.version_info[:2], sep=\".\")'")
        guest.send("/srv", bundle(tmp_path, python, "manylinux_2_28_x86_64"))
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


def first_packages(scratch):
    """Built by today's script, since the first one fails where apt has rules of its own."""
    source = scratch / "source"
    subprocess.run(["git", "clone", "-q", PROJECT, source], check=True)
    subprocess.run(["git", "checkout", "-q", FIRST_RELEASE], cwd=source, check=True)
    for name in ("debian/build-in-chroot", "tests/vm/image.py"):
        shutil.copy(PROJECT / name, source / name)
    subprocess.run([source / "debian/build-in-chroot", scratch / "packages"], check=True)
    return scratch / "packages"


def test_an_upgrade_from_the_first_release_keeps_the_light_the_settings_and_the_levels():
    old = cached("first-release", FIRST_RELEASE, first_packages)
    with booted("base", "trixie") as guest:
        machine = Machine(guest)
        guest.send("/srv/old", *old.glob("*.deb"))
        guest.send("/srv/new", *(PROJECT / "dist").glob("*.deb"))
        machine.run("dpkg -i /srv/old/*.deb")
        config = PANEL + '[backlight.lamps]\nchip = "ds3882"\nbus = "sim"\naddress = 0x50\n'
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
        assert "0.1.0" not in machine.run("dkms status")

        # The first module stays loaded until a reboot, and leaves its device dangling.
        card = "0000:00:02.0 >/sys/bus/pci/drivers/bochs-drm"
        pid = machine.pid()
        machine.run(f"kill -STOP {pid}; echo {card}/unbind; echo {card}/bind; kill -CONT {pid}")
        machine.until("echo 7 >/sys/class/backlight/panel/brightness")
        machine.await_level(7)
