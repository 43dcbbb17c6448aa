"""`backlight-bridge mqtt`: a client of the service that shows its backlights to Home Assistant."""
