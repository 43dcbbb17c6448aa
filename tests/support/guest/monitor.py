"""The guest's emulated monitor."""

import contextlib

from tests.support.guest.machine import get_property

PARAMETERS = "/sys/module/ddc_monitor/parameters"


@contextlib.contextmanager
def monitor(machine, connector="card0-Virtual-1", *options, stays_configured=False):
    """Yields ddcutil's command line for it.

    Its entry goes before it does, or after three tests it would seem to restart at our messages.
    """
    load = f"insmod /usr/src/twin-buses/ddc_monitor.ko connector={connector} {' '.join(options)}"
    machine.run(f"modprobe i2c-dev; {load}; udevadm settle")
    name = "DPMST" if "dock" in load else "test monitor"
    try:
        yield f"ddcutil --bus {machine.bus(name)}"
    finally:
        if not stays_configured:
            machine.configure("")
        machine.until("rmmod ddc_monitor")


LEARNING = '[backlight.desk]\nchip = "monitor"\nconnector = "Virtual-1"\n'
# The adapter's monitor starts at 52 in every test, which must not pass for a power-up value.
DESK = f"{LEARNING}reapply = false\n"
CODE = f"cut -d, -f1 {PARAMETERS}/level"
BLANK = "/sys/class/graphics/fb0/blank"


def await_answer(machine, name="desk"):
    machine.until(f"{get_property(name, 'Notes')} | grep 'its brightness'")


def counters(machine, *names):
    return [
        int(number) for number in machine.run(f"cd {PARAMETERS}; cat {' '.join(names)}").split()
    ]
