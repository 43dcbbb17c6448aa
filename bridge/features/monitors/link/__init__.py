"""When a monitor is read and written, and what its readings mean."""
