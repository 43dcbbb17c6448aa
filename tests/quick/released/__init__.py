"""Files that each release wrote, and its D-Bus interface."""
