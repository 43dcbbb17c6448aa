"""`backlightctl`, and `backlight-bridge` with its subcommands."""
