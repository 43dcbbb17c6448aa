"""docs/schedule.md as it is written, with a real clock, real time zones and a reboot."""

import pytest

from bridge.common import names
from tests.support.guest.guest import booted
from tests.support.guest.machine import LOAD_STUB, VENV, Machine, get_property
from tests.support.manual import blocks


@pytest.fixture
def machine():
    with booted("base") as guest:
        machine = Machine(guest)
        machine.install_wheel()
        machine.run(f"{VENV}/bin/backlight-bridge install --no-module")
        machine.prepare()
        yield machine


def test_the_manuals_schedule_holds_over_a_reboot_in_oslo_in_june(machine):
    machine.guest.write("/etc/modprobe.d/stub.conf", LOAD_STUB.replace("modprobe", "options"))
    machine.run("echo i2c-stub >/etc/modules-load.d/stub.conf")
    schedule = blocks("docs/schedule.md", "toml")[0]
    machine.guest.write("/srv/schedule", schedule)
    machine.run("timedatectl set-timezone Europe/Oslo; timedatectl set-time '2036-06-20 12:00'")
    machine.run(f"cat /srv/schedule >>{names.CONFIG_FILE}; systemctl reload backlight-bridge")
    machine.until(get_property("panel", "Brightness"), "203")
    machine.run("backlightctl set 100; timedatectl set-time '2036-06-20 15:00'")
    machine.guest.reboot()
    machine.stub = machine.bus()
    machine.until("backlightctl status | grep '30% at 22:4'")
    assert machine.run("backlightctl get") == "100"
    machine.run("date -s '2036-06-20 23:30'; systemctl reload backlight-bridge")
    machine.until(get_property("panel", "Brightness"), "76")
    machine.until(get_property("panel", "Powered"), "false", 120)
    machine.run("timedatectl set-timezone Asia/Tokyo; date -s '2036-06-21 08:00'")
    machine.run("systemctl reload backlight-bridge")
    machine.await_level(203)
    machine.await_register(0x05, register=1)
