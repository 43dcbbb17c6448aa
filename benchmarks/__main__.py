"""`python -m benchmarks [GROUP]...` prints ratios within one run.

The groups are host, interfaces and guest, or of the last: monitor, laptop, idleness and chips.
"""

import compileall
import platform
import sys
from pathlib import Path

from benchmarks import interfaces, on_host
from bridge.common import names
from tests.support.guest.guest import booted
from tests.support.guest.laptop import laptop_panel
from tests.support.guest.machine import (
    AS_DESK,
    INSIDE,
    PANEL,
    PROJECT,
    STUB,
    VENV,
    Machine,
    set_brightness,
)
from tests.support.guest.monitor import monitor

GROUPS = "host", "interfaces", "guest"
QUIET = "poll_s = 0\n" + PANEL + "off_with_display = false\n"
FOUR = PANEL + "".join(
    f'[backlight.{chip}]\nchip = "{chip}"\nbus = "{STUB}"\naddress = {address}\nconfirmed = true\n'
    for chip, address in (("lt1786f", 0x2D), ("ds3882", 0x50), ("isl6884", 0x6F))
)
OTHERS = "".join(
    f'[backlight.b{number}]\nchip = "isl97671"\nbus = "sim:{number}"\nkeys = false\n'
    for number in range(interfaces.MANY - 1)
)


def run(machine, script, prefix=""):
    print(machine.run(f"{prefix} {VENV}/bin/python {INSIDE}/{script}"), flush=True)


def restart(machine, config, library="next", watchdog_s=60):
    override = f"[Service]\nEnvironment=BACKLIGHT_BRIDGE_DBUS={library}\nWatchdogSec={watchdog_s}\n"
    machine.guest.write(f"/run/systemd/system/{names.UNIT}.d/benchmark.conf", override)
    machine.configure(config)
    machine.run(f"systemctl daemon-reload; systemctl restart {names.UNIT}")


def monitor_rows(machine):
    with monitor(machine):
        restart(machine, '[backlight.desk]\nchip = "monitor"\nconnector = "Virtual-1"\nstep = 1')
        run(machine, f"monitor.py {machine.bus('test monitor')}")
        machine.configure(QUIET)


def laptop_rows(machine):
    entry = '[backlight.desk]\nchip = "monitor"\nconnector = "Virtual-1"\nfollow_built_in = true'
    with laptop_panel(machine), monitor(machine):
        restart(machine, f"poll_s = 0\n{entry}\noff_with_display = false", watchdog_s=0)
        with machine.session("root", 7, kind="wayland", environment=["XDG_SESSION_DESKTOP=xfce"]):
            run(machine, "laptop.py")


def idleness_rows(machine):
    for row, dark_s in (("latency", 2), ("wake_ups", 5)):
        restart(machine, f"{QUIET}idle_off_s = {dark_s}", watchdog_s=0)
        run(machine, f"idleness.py {row}")


def chip_rows(machine):
    def row(name, label="next", prefix=""):
        run(machine, f"in_guest.py {name} {label} {machine.stub}", prefix)

    for library in reversed(on_host.LIBRARIES):
        restart(machine, QUIET, library)
        row("logind", library, AS_DESK)
    for name in ("keys", "sysfs"):
        for label in ("alone", "in-a-burst"):
            machine.run(set_brightness("panel", 120))  # so that the first request changes it
            row(name, label)
    restart(machine, QUIET + OTHERS)
    for name in ("keys", "sysfs"):
        machine.run(set_brightness("panel", 120))
        row(name, "among-250")
    restart(machine, QUIET)
    row("command_line")
    machine.configure("poll_s = 1\n" + PANEL)
    row("waking")
    restart(machine, "poll_s = 0\n" + PANEL)
    with machine.session("root", 7, kind="wayland", environment=["XDG_SESSION_DESKTOP=kiosk"]):
        row("first_press", "told")
        row("first_press", "learnt")
        row("blanking")
        restart(machine, PANEL)
        row("wake_ups", "blank")
    row("coldplug", "needed")
    with machine.without_module():
        row("coldplug", "no-module")
    restart(machine, FOUR)
    row("wake_ups", "on")
    restart(machine, QUIET, watchdog_s=0)
    row("wake_ups", "off")
    machine.run(f"systemctl stop {names.UNIT}")
    row("start")
    machine.run(f"rm {names.CONFIG_FILE} {names.STATE_DIR}/state.json")
    row("coldplug", "no-chip")


GUEST_ROWS = {
    "monitor": monitor_rows,
    "laptop": laptop_rows,
    "idleness": idleness_rows,
    "chips": chip_rows,
}


def main(*wanted):
    wanted = wanted or GROUPS
    if unknown := set(wanted) - {*GROUPS, *GUEST_ROWS}:
        sys.exit(f"no such rows: {', '.join(unknown)}. {__doc__}")
    compileall.compile_dir(PROJECT / "bridge", quiet=1)  # as an installed copy would be
    if "host" in wanted:
        print(f"On this machine (Python {platform.python_version()}), with simulated chips:")
        for row in on_host.ROWS:
            row()
    if "interfaces" in wanted:
        interfaces.rows()
    if groups := [rows for name, rows in GUEST_ROWS.items() if {name, "guest"} & set(wanted)]:
        print("In the guest (emulated unless /dev/kvm can be used), with i2c-stub:", flush=True)
        with booted("base") as guest:
            machine = Machine(guest)
            machine.install_wheel()
            machine.run(f"{VENV}/bin/backlight-bridge install")
            guest.send(INSIDE, *Path(__file__).parent.glob("*.py"))
            machine.prepare(QUIET)
            for rows in groups:
                rows(machine)


if __name__ == "__main__":
    main(*sys.argv[1:])
