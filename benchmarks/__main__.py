"""`python -m benchmarks [host|guest]` prints ratios to baselines of the same run."""

import compileall
import platform
import sys
from pathlib import Path

from benchmarks import on_host
from bridge import names
from tests.vm.guest import booted
from tests.vm.machine import AS_DESK, INSIDE, PANEL, PROJECT, STUB, VENV, Machine, set_brightness

QUIET = "poll_s = 0\n" + PANEL + "off_with_display = false\n"
FOUR = PANEL + "".join(
    f'[backlight.{chip}]\nchip = "{chip}"\nbus = "{STUB}"\naddress = {address}\n'
    for chip, address in (("lt1786f", 0x2D), ("ds3882", 0x50), ("isl6884", 0x6F))
)


def guest_rows(machine):
    def row(name, label="next", prefix=""):
        print(
            machine.run(
                f"{prefix} {VENV}/bin/python {INSIDE}/in_guest.py {name} {label} {machine.stub}"
            ),
            flush=True,
        )

    def restart(config, library="next", watchdog_s=60):
        override = (
            f"[Service]\nEnvironment=BACKLIGHT_BRIDGE_DBUS={library}\nWatchdogSec={watchdog_s}\n"
        )
        machine.guest.write(f"/run/systemd/system/{names.UNIT}.d/benchmark.conf", override)
        machine.configure(config)
        machine.run(f"systemctl daemon-reload; systemctl restart {names.UNIT}")

    machine.guest.send(INSIDE, *Path(__file__).parent.glob("*.py"))
    machine.prepare(QUIET)
    for library in reversed(on_host.LIBRARIES):
        restart(QUIET, library)
        row("logind", library, AS_DESK)
    for name in ("keys", "sysfs"):
        for label in ("alone", "in-a-burst"):
            machine.run(set_brightness("panel", 120))  # so that the first request changes it
            row(name, label)
    row("command_line")
    machine.configure("poll_s = 1\n" + PANEL)
    row("waking")
    restart("poll_s = 0\n" + PANEL)
    with machine.session("root", 7, kind="wayland", environment=["XDG_SESSION_DESKTOP=kiosk"]):
        row("first_press", "told")
        row("first_press", "learnt")
        row("blanking")
        restart(PANEL)
        row("wake_ups", "blank")
    row("coldplug", "needed")
    with machine.without_module():
        row("coldplug", "no-module")
    restart(FOUR)
    row("wake_ups", "on")
    restart(QUIET, watchdog_s=0)
    row("wake_ups", "off")
    machine.run(f"systemctl stop {names.UNIT}")
    row("start")
    machine.run(f"rm {names.CONFIG_FILE} {names.STATE_DIR}/state.json")
    row("coldplug", "no-chip")


def main(where="both"):
    if where != "guest":
        print(f"On this machine (Python {platform.python_version()}), with simulated chips:")
        compileall.compile_dir(PROJECT / "bridge", quiet=1)  # as an installed copy would be
        for row in on_host.ROWS:
            row()
    if where != "host":
        print("In the guest (emulated unless /dev/kvm can be used), with i2c-stub:", flush=True)
        with booted("base") as guest:
            machine = Machine(guest)
            machine.install_wheel()
            machine.run(f"{VENV}/bin/backlight-bridge install")
            guest_rows(machine)


if __name__ == "__main__":
    main(*sys.argv[1:])
