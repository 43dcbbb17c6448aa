"""The guest's emulated laptop panel."""

import contextlib

PANEL = "/sys/class/backlight/intel_backlight"


@contextlib.contextmanager
def laptop_panel(machine, *options):
    """It starts at half, whatever systemd has saved of an earlier one."""
    machine.run(
        "rm -f /var/lib/systemd/backlight/*;"
        f"insmod /usr/src/twin-buses/laptop_panel.ko {' '.join(options)}; udevadm settle"
    )
    try:
        yield
    finally:
        machine.run("rmmod laptop_panel; udevadm settle")
