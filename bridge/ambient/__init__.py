"""Following the room's light: the curve, the filter, the sensor, and what joins them."""
