"""Levels by the clock and the sun. It is imported only for a configuration that has a schedule."""
