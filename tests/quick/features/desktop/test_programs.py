"""What we ask of a desktop's own programs, which are scripts here."""

import os
from pathlib import Path

import pytest

from bridge.common.names import EXTENSION
from bridge.features.desktop import running

GSETTINGS = """
case $1 in
get) cat $FOLDER/$3 ;;
set) echo "$4" >$FOLDER/$3 ;;
esac
"""


@pytest.fixture
def program(tmp_path, monkeypatch):
    def write(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    monkeypatch.setenv("PATH", f"{tmp_path}:{os.defpath}")
    monkeypatch.setenv("FOLDER", str(tmp_path))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "home/state"))
    return write


@pytest.mark.parametrize(
    ("enabled", "disabled", "after"),
    [
        ("@as []", "@as []", [EXTENSION]),
        ("['other']", "['third']", ["other", EXTENSION]),
        (str([EXTENSION]), "@as []", [EXTENSION]),
        ("['other']", str([EXTENSION]), ["other"]),
    ],
)
def test_the_extension_is_enabled_once_unless_the_user_has_decided(
    program, bridge, tmp_path, enabled, disabled, after
):
    program("gsettings", GSETTINGS)
    setting = tmp_path / "enabled-extensions"
    setting.write_text(enabled)
    (tmp_path / "disabled-extensions").write_text(disabled)
    bridge("gnome-enable")
    assert setting.read_text().strip() == str(after)
    setting.write_text("@as []")
    bridge("gnome-enable")
    assert setting.read_text() == "@as []"


@pytest.mark.parametrize("script", ["echo no schema >&2; exit 1", "echo failed to commit >&2"])
def test_a_failure_of_gsettings_is_reported_and_is_tried_again(program, bridge, tmp_path, script):
    program("gsettings", script)
    assert "run this in GNOME" in bridge("gnome-enable", 1)
    assert not (tmp_path / "home").exists()


def test_versions(program):
    program("gnome-shell", "echo GNOME Shell 48.7")
    program("kwin_wayland", 'test "$QT_QPA_PLATFORM" = offscreen && echo kwin 6.3.5')
    assert (running.gnome_version(), running.plasma_release()) == (48, (6, 3))
    program("gnome-shell", "exit 1")
    program("kwin_wayland", "exit 1")
    assert (running.gnome_version(), running.plasma_release()) == (0, ())


@pytest.fixture
def runs(tmp_path, monkeypatch):
    def start(program):
        processes = {Path("/proc/1"): ["init"], tmp_path: [f"/usr/bin/{program}", "--flag"]}
        monkeypatch.setattr(running, "_processes", lambda: processes)

    return start


@pytest.mark.parametrize(
    ("environment", "libraries", "expected"),
    [
        ("A=1", "libddcutil.so.5", True),
        ("A=1", "", True),
        ("A=1", "libc.so.6", False),
        ("POWERDEVIL_NO_DDCUTIL=1", "libddcutil.so.5", False),
        ("POWERDEVIL_NO_DDCUTIL=0", "libddcutil.so.5", True),
    ],
)
def test_whether_powerdevil_speaks_ddc_ci(runs, tmp_path, environment, libraries, expected):
    (tmp_path / "environ").write_text(environment)
    (tmp_path / "maps").write_text(libraries)
    runs("org_kde_powerdevil")
    assert running.powerdevil_has_ddc() is expected
    runs("sway")
    assert running.powerdevil_has_ddc() is None


@pytest.mark.parametrize("value", ["true", "false", ""])
def test_settings_of_the_desktops_that_change_the_level_themselves(runs, monkeypatch, value):
    monkeypatch.setattr(running, "_gsetting", lambda uid, schema, key: value)
    is_on = value == "true"
    runs("gnome-shell")
    assert running.adapts_by_itself() == ("GNOME" if is_on else None)
    assert not running.mate_sets_level_at_login()
    runs("mate-power-manager")
    assert (running.adapts_by_itself(), running.mate_sets_level_at_login()) == (None, is_on)


@pytest.mark.parametrize("agent", ["", "GNOME", "Plasma"])
def test_only_its_own_agent_attends_gnome(program, agent):
    program("gnome-shell", "echo GNOME Shell 48.7")
    assert running.desktop([["gnome-shell"]], agent).attended == (agent == "GNOME")
