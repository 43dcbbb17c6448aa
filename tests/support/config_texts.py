"""Configurations that several tests share."""

CLEAN = """# 50 µA at most
[backlight.panel]
chip = "isl97671"
bus = 1
address = 0x2c
max_output = 80
"""
OTHER = '[backlight.other]\nchip = "isl6884"\nbus = "sim"\n'

DELL = '[backlight.desk]\nchip = "monitor"\nedid = "del-a0ec-7xk4m13"\n'
ALL = 'monitors = "all"\n'
