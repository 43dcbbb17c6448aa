"""What brightness keys do, and when the desktop does it instead."""
