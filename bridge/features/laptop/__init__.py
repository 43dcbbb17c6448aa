"""Following the brightness of a laptop's built-in panel."""
