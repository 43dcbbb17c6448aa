"""`install`, `uninstall`, `hand-back`, and the files that they put on the system."""
