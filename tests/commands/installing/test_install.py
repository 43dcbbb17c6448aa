import os
import pty
import subprocess
import sys

import pytest

BUILD = "from bridge.commands import install; print('built:', install._build_for('6.8'))"
# As Ubuntu's does under Secure Boot.
DKMS = """#!/bin/sh
[ "$DEBIAN_FRONTEND" = noninteractive ] && exit 0
echo "Enter a password:"; read password; [ "$password" = chosen ]
"""


@pytest.fixture
def environment(tmp_path):
    (tmp_path / "dkms").write_text(DKMS)
    (tmp_path / "dkms").chmod(0o755)
    return os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "DEBIAN_FRONTEND": ""}


def test_a_question_from_dkms_reaches_the_terminal(environment):
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", BUILD], stdin=theirs, stdout=theirs, env=environment
    ):
        os.write(ours, b"chosen\n")
    shown = os.read(ours, 1000)
    os.close(ours)
    os.close(theirs)
    assert (b"Enter a password" in shown, b"built: True" in shown) == (True, True)


def test_without_a_terminal_dkms_asks_nothing(environment):
    command = [sys.executable, "-c", BUILD]
    assert subprocess.check_output(command, input=b"", env=environment) == b"built: True\n"


def test_staging_needs_only_the_packages_build_dependencies(tmp_path):
    absent = "smbus2", "evdev", "jeepney", "dbus_next", "dbus_fast", "paho"
    code = f"import sys; sys.modules |= dict.fromkeys({absent}); import bridge.__main__"
    subprocess.run([sys.executable, "-c", code, "install", "--root", tmp_path], check=True)
    assert (tmp_path / "usr/lib/systemd/system/backlight-bridge-mqtt.path").exists()
