"""Following the room's light: the curve, the filter, and a backlight's automatic level."""
