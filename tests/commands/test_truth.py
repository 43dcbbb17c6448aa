"""What the commands say is what is so."""

from tests.linux.cards.conftest import machine
from tests.running import FOUR_CHIPS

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
