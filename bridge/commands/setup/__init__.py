"""Finding a chip or a monitor, and adding it: `detect`, `probe` and `add`."""
