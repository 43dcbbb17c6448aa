"""Brightness keys: reading them, what they do, and when the desktop acts instead."""
