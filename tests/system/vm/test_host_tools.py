"""Needs no guest, but more than the quick suite may: the package index, git and dtc."""

import shutil
import subprocess
import sys

import pytest

from tests.support.guest.image import require
from tests.support.guest.machine import PROJECT
from tests.support.manual import blocks


def run(*command, folder):
    return subprocess.check_output(command, cwd=folder, stdin=subprocess.DEVNULL, text=True)


def wheel(folder):
    [path] = (PROJECT / "dist").glob("*.whl")
    return path


def git_url(folder):
    """Of the working tree, which need not be committed."""
    require(git="git")
    shutil.copytree(PROJECT, folder, ignore=shutil.ignore_patterns(".*", "dist", "__pycache__"))
    git = "git -c user.name=test -c user.email=test@test.invalid"
    run("sh", "-ec", f"{git} init -q -b main; {git} add .; {git} commit -qm All", folder=folder)
    return f"git+file://{folder}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_outside_the_checkout(source, tmp_path):
    run(sys.executable, "-m", "venv", ".", folder=tmp_path)
    run("bin/pip", "install", "--quiet", source(tmp_path / "clone"), folder=tmp_path)
    assert "lamp 2: went out" in run("bin/backlight-bridge", "demo", folder=tmp_path)
    run("bin/backlight-bridge", "install", "--root", "staged", folder=tmp_path)
    assert (tmp_path / "staged/usr/lib/udev/rules.d/70-backlight-bridge.rules").is_file()


def test_the_overlay_compiles_as_documented(tmp_path):
    require(dtc="device-tree-compiler")
    (tmp_path / "docs").symlink_to(PROJECT / "docs")
    [command] = [one for one in blocks("docs/finding-your-chip.md", "sh") if one.startswith("dtc")]
    assert run("sh", "-c", f"{command.strip()} 2>&1", folder=tmp_path) == ""
    compatible = run(
        "fdtget",
        "backlight.dtbo",
        "/fragment@0/__overlay__/backlight",
        "compatible",
        folder=tmp_path,
    )
    assert compatible == "isil,isl97671\n"
