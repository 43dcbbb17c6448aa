"""Policy: what a level means, and when a chip is written. Knows nothing of D-Bus or udev."""
