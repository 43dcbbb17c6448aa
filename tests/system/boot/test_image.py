"""docs/images.md as it is written: made on this host, and booted with a read-only root."""

import os
import subprocess
import sys
from pathlib import Path

from bridge.common import names
from tests.support.guest.guest import booted
from tests.support.guest.machine import LOAD_STUB, STUB, VENV, Machine, get_property
from tests.support.manual import blocks

READ_ONLY = """
[Unit]
DefaultDependencies=no
Before=systemd-journal-flush.service sysinit.target
[Service]
Type=oneshot
ExecStart=mount -o remount,ro /
[Install]
WantedBy=sysinit.target
"""


def test_an_image_lights_its_panel_on_a_read_only_root_and_reports_faults(tmp_path):
    [build] = blocks("docs/images.md", "sh")
    [program] = blocks("docs/images.md", "python")
    build = build.replace("/sys/devices/platform/soc/fe804000.i2c", f"'{STUB}'")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", build], env={"IMAGE": tmp_path, "PATH": path}, check=True)
    with booted("base") as guest:
        machine = Machine(guest)
        machine.install_wheel()
        machine.run(f"{VENV}/bin/backlight-bridge install --no-module")
        guest.write(names.CONFIG_FILE, (tmp_path / names.CONFIG_FILE[1:]).read_text())
        guest.write("/srv/faults.py", program)
        guest.write("/etc/modprobe.d/stub.conf", LOAD_STUB.replace("modprobe", "options"))
        guest.write("/etc/modules-load.d/stub.conf", "i2c-stub\n")
        guest.write("/etc/systemd/system/read-only.service", READ_ONLY)
        machine.run(f"systemctl enable read-only; test ! -e {names.STATE_DIR}")
        guest.reboot()

        machine.run(f"! touch /x; test ! -e {names.STATE_DIR}; systemctl is-active {names.UNIT}")
        machine.stub = machine.bus()
        machine.await_register(0x05, register=1)
        assert machine.run(get_property("panel", "ActualBrightness")) == "300"
        for command in ("backlightctl status", "backlight-bridge doctor"):
            assert "levels are not saved" in machine.attempt(command).stdout
        start = "systemd-run -p StandardOutput=file:/run/faults"
        machine.run(f"{start} {VENV}/bin/python /srv/faults.py")
        machine.run(f"i2cset -y {machine.stub} 0x2c 2 0x03")
        machine.until("head -1 /run/faults", "too hot")
