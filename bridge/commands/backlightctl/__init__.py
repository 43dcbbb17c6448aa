"""`backlightctl`, the everyday command."""
