"""Levels by the clock and the sun."""
