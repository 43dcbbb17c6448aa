"""A configuration file for the commands that edit one."""

import pytest

FILE = """\
# My screens
poll_s = 2  # often

# The kiosk, in the hall
[backlight.panel]
chip = "isl97671"   # é
bus = "sim"
step = 2

# The one on the desk
[backlight.desk]
chip = "monitor"
bus = "sim"
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(FILE)
    return path
