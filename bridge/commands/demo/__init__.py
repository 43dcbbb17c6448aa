"""`backlight-bridge demo`."""
