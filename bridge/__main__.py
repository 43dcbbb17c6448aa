"""`python -m bridge` is `backlight-bridge`."""

from bridge.commands.entry import backlight_bridge

backlight_bridge()
