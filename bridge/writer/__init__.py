"""Brings devices to what their lights should show, with one thread for each bus."""
