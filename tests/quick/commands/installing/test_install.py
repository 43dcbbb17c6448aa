import os
import pty
import subprocess
import sys

import pytest

from bridge.commands.installing import system_files, written

BUILD = "from bridge.commands.installing import install; print('built:', install._build_for('6.8'))"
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


def test_an_edited_policy_is_kept_and_a_released_one_replaced(bridge, tmp_path):
    bridge(["install", "--root", tmp_path])
    [policy] = tmp_path.rglob(system_files.POLICY)
    shipped = policy.read_text()
    policy.write_text(f"{shipped}<!-- mine -->")
    [hook, _] = tmp_path.glob("etc/kernel/*/*")
    current_hook = hook.read_text()
    hook.write_text(current_hook.replace(system_files.__version__, "0.4.0"))
    assert bridge(["install", "--root", tmp_path]).count("Kept") == 1
    assert (policy.read_text(), hook.read_text()) == (f"{shipped}<!-- mine -->", current_hook)
    assert policy.with_name(f"{policy.name}.new").read_text() == shipped


def test_the_next_release_will_know_todays_files_as_unedited():
    content = system_files.service_files(system_files.PACKAGED, "") | system_files.module_files(
        True
    )
    listed = {path.name: text for path, text in content.items() if path.name in written.SHIPPED}
    assert listed.keys() == written.SHIPPED.keys()
    for name, text in listed.items():
        assert written.checksum(text.encode()) in written.SHIPPED[name], name
