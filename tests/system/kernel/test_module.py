"""The module, built and loaded on Debian's old, stable and newest kernels."""

import pytest

from tests.support.guest.guest import booted
from tests.support.guest.machine import INSIDE, PROJECT, Machine


@pytest.mark.parametrize(
    ("flavour", "suite"), [("kernel", "bookworm"), ("base", "trixie"), ("base", "forky")]
)
def test_it_loads_works_goes_with_its_parent_and_unloads(flavour, suite):
    with booted(flavour, suite) as guest:
        machine = Machine(guest)
        guest.send("/srv/module", *(PROJECT / "kernel").iterdir())
        machine.run("make -C /lib/modules/$(uname -r)/build M=/srv/module modules")
        machine.run("insmod /srv/module/ubacklight.ko")
        for script in ("module_checks", "module_parent"):
            assert machine.run(f"python3 {INSIDE}/{script}.py") == "passed"
        machine.run("rmmod ubacklight")
        assert "WARNING" not in machine.run("dmesg")
