"""What the commands say is what is so."""

from tests.linux.cards.conftest import machine
from tests.running import FOUR_CHIPS
from tests.waiting import until

__all__ = ["machine"]

MONITOR = '[backlight.dell-u2720q]\nchip = "monitor"\nbus = "sim"\n'


def test_a_tuned_setting_outlasts_a_plug_and_ends_at_a_reload(running, bridge):
    dimmer = running.service.fleet.backlights["dimmer"]
    bridge("chip dimmer set fault_timeout 9")
    running.loop.call_soon_threadsafe(running.service._replugged)
    running.facts()
    assert dimmer.settings.options["fault_timeout"] == 9
    running.reload(FOUR_CHIPS)
    assert "fault_timeout" not in dimmer.settings.options


def test_status_says_when_a_monitor_was_read_and_refresh_reads_it_now(serve, ctl):
    running = serve(MONITOR + FOUR_CHIPS)
    until(lambda: "its brightness is 50 of 100, as read on 20" in ctl("status"))
    running.chip("dell-u2720q").value = 15
    assert ctl("get") == "500\n"
    assert ctl("-m -d * refresh").startswith("dell-u2720q,backlight,150,15%,1000\npanel,")
    assert "its brightness is 15 of 100, as read" in ctl("status")
