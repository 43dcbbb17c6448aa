"""Dims and darkens a panel that nobody uses, and wakes it."""
