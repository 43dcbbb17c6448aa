"""What `backlightctl status` says of a backlight."""

import os

from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until

MONITOR = '[backlight.dell-u2720q]\nchip = "monitor"\nbus = "sim"\n'


def test_status_says_when_a_monitor_was_read_and_refresh_reads_it_now(serve, ctl):
    running = serve(MONITOR + FOUR_CHIPS)
    until(lambda: "its brightness is 50 of 100, as read on 20" in ctl("status"))
    running.chip("dell-u2720q").value = 15
    assert ctl("get") == "500\n"
    assert ctl("-m -d * refresh").startswith("dell-u2720q,backlight,150,15%,1000\npanel,")
    assert "its brightness is 15 of 100, as read" in ctl("status")


def test_a_chip_that_has_never_answered_has_no_known_level(serve, ctl, monkeypatch):
    monkeypatch.setattr("bridge.sim.bus.SimulatedBus.select", refuse)
    serve()
    assert "Showing: unknown" in ctl("-d panel status", 1)


def refuse(bus, address):
    raise OSError(6, os.strerror(6))


def test_status_says_first_why_it_is_dark_and_off_and_dim_say_what_they_did(serve, ctl):
    running = serve(f"{FOUR_CHIPS}idle_dim_s = 500\nidle_off_s = 600\nidle_force = true")
    running.leave_idle(601)
    until(lambda: ctl("-d old-laptop status").splitlines()[1].startswith("     Dark: nobody"))
    assert "Showing" not in ctl("-d old-laptop status")
    lines = f"Updated device 'panel':\n{ctl('info')}"
    assert ctl("dim 20%").startswith(f"{lines}panel is dimmed to 20%")
    assert ctl("off").startswith(f"{lines}panel is switched off")
    assert (ctl("-m off"), ctl("-q off")) == (ctl("-m info"), "")
