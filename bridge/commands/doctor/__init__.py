"""`backlight-bridge doctor`."""
