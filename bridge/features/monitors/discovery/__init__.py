"""Which monitors are plugged in, which are ours, and their buses. Imported only for them."""
