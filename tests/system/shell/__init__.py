"""`make test-shell`: the extension in GNOME's real brightness manager, against the real service."""
