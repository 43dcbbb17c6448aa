"""The calls that each release's programs make, against today's service."""

from bridge import Backlight
from bridge.client.connection import Client
from bridge.common import names


def test_the_dim_and_undim_of_0_2_0_mix_with_todays(running):
    old, new = Client(), Backlight("dimmer")
    old.light("dimmer", "Override", "uu", 300, 0)
    new.dim(400)
    assert new.actual_brightness == 300
    old.light("dimmer", "EndOverride", "u", 0)
    assert (new.actual_brightness, new.facts()["Overridden"]) == (500, False)


def test_the_extension_of_0_2_0_ends_its_override_and_no_dim(running):
    shell, light = Client(), Backlight("dimmer")
    shell.call(names.ROOT_PATH, names.BRIDGE, "Attend", "sa{sb}b", "GNOME", {}, True)
    shell.light("dimmer", "SetLevels", "uuu", 600, 900, 0)
    assert (light.brightness, light.actual_brightness) == (600, 900)
    light.dim(200)
    shell.light("dimmer", "EndOverride", "u", 0)
    assert light.actual_brightness == 200
    shell.light("dimmer", "SetBrightness", "uu", 700, 0)
    assert light.actual_brightness == 700
