"""The set-up that `make demo` and `make test` share, on a PATH that lacks dbus-daemon."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts/prerequisites"


def run_with(folder, uid, manager):
    programs = {"id": f"echo {uid}", "uname": "echo x86_64", manager: f'echo "$@" >>{folder}/calls'}
    for name, script in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    command = [SCRIPT, sys.executable]
    return subprocess.run(command, env={"PATH": str(folder)}, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("uid", "manager", "line"),
    [
        (1000, "apt-get", "sudo apt install dbus-daemon"),
        (0, "dnf", "sudo dnf install dbus-daemon"),
        (1000, "pacman", "sudo pacman -S --needed dbus"),
    ],
)
def test_it_prints_the_line_to_run(tmp_path, uid, manager, line):
    result = run_with(tmp_path, uid, manager)
    assert (result.returncode, f"    {line}\n" in result.stderr) == (1, True)
    assert not (tmp_path / "calls").exists()


def test_root_with_apt_gets_the_package(tmp_path):
    assert run_with(tmp_path, 0, "apt-get").returncode == 0
    assert (tmp_path / "calls").read_text().endswith("--no-install-recommends dbus-daemon\n")
