"""Help, status and errors, as a stranger meets them."""

import os
import tomllib

import pytest

from bridge.commands import admin
from bridge.commands.backlightctl import command_line
from bridge.commands.doctor import checks
from bridge.commands.installing.manual import manual_page
from bridge.common import names
from bridge.features.desktop import visibility
from bridge.features.desktop.running import Desktop
from tests.support.cards.fixture import machine
from tests.support.cards.socket import Socket
from tests.support.editing import file

__all__ = ["file", "machine"]


def test_the_other_programs_command_is_named(bridge, ctl):
    assert bridge("set 50%", 1) == "backlight-bridge: that is `backlightctl set 50%`\n"
    assert ctl("doctor --report", 1) == "backlightctl: that is `backlight-bridge doctor --report`\n"
    assert ctl(["add", "a b;\x1b"], 1).endswith("`backlight-bridge add 'a b;?'`\n")
    assert set(command_line.ADMIN_COMMANDS) == set(admin._COMMANDS)


def test_an_unknown_command_gets_the_nearest_and_no_list(bridge, ctl):
    assert bridge("docter", 1).endswith('did you mean "doctor"?\n')
    assert bridge("xyzzy", 1).endswith('"xyzzy"; see `backlight-bridge --help`\n')
    assert ctl("xyzzy", 1).endswith("see `backlightctl --help`\n")


def test_help_begins_with_the_everyday_and_the_manual_page_has_the_rest():
    text = admin.build_parser().format_help()
    assert text.partition("COMMAND\n")[2].split()[0] == "add"
    assert (text.count("  sudo backlight-bridge "), "backlightctl" in text) == (3, True)
    assert "plasma-agent" not in text
    assert r"plasma\-agent" in manual_page("backlight-bridge", 8).replace("a-a", r"a\-a")
    assert "use backlight-bridge" in command_line.build_parser().format_help()


def test_status_does_not_call_a_chip_with_faults_ok(running, ctl, bridge):
    bridge("chip lamps simulate lamp1-overvoltage")
    assert "State: has faults\n" in ctl("-d lamps status", 1)
    assert '"state": "ok"' in ctl("-d lamps --json status", 1)


def test_status_names_a_monitor_and_its_connector_and_not_the_module(machine, serve, ctl):
    Socket(machine, serve)
    status = ctl("status")
    assert "  Monitor: DELL U2720Q on HDMI-A-1\n" in status
    assert "module" not in status


@pytest.mark.parametrize("line", ["get", "-d spare on", "-l", "status"])
def test_a_backlight_that_is_disabled_is_named(serve, ctl, line):
    serve('[backlight.spare]\nchip = "isl97671"\nbus = "sim"\nenabled = false')
    assert "spare is disabled; run `sudo backlight-bridge config spare enabled=true`" in ctl(
        line, 1
    )


def test_doctor_warns_of_no_deliberate_choice(serve, ctl, capsys, monkeypatch):
    entry = 'chip = "isl97671"\nbus = "sim"\n'
    kiosk = f"[backlight.panel]\n{entry}idle_off_s = 600\nidle_force = true\n"
    running = serve(f'hotkeys = "off"\n{kiosk}[backlight.spare]\n{entry}enabled = false')
    monkeypatch.setattr(names, "CONFIG_FILE", str(running.config_file))
    monkeypatch.setattr(checks, "_system", tuple)
    monkeypatch.setattr(checks.running, "commands", list)
    monkeypatch.setattr(checks, "_secure_boot", lambda: False)
    ctl("off")
    assert admin.main(["doctor"]) == 0
    assert {line.split()[0] for line in capsys.readouterr().out.splitlines()} == {"ok"}


def test_the_module_is_missed_only_by_a_desktop_that_needs_it():
    desktops = None, Desktop("sway"), Desktop("GNOME", 48), Desktop("GNOME", 43), Desktop("Xfce")
    assert list(map(visibility.needs_module, desktops)) == [False, False, False, True, True]


def test_config_marks_the_defaults_and_stays_toml(bridge, file):
    printed = bridge(f"config panel --config {file}")
    unmarked = [line for line in printed.splitlines() if not line.endswith("# default")]
    assert unmarked == ["[backlight.panel]", 'chip = "isl97671"', 'bus = "sim"', "step = 2"]
    assert tomllib.loads(printed)["backlight"]["panel"]["max_output"] == 100
    assert "\npoll_s = 2\n" in bridge(f"config --config {file}") + "\n"


def test_check_says_that_a_file_is_good(file, capsys):
    assert admin.main(["check", str(file)]) == 0
    assert capsys.readouterr().err == f"{file} has no mistakes\n"


def test_a_file_that_cannot_be_changed_is_named(bridge, file, monkeypatch):
    file.write_text("#" * 2_000_000)
    assert bridge(f"config step=1 --config {file}", 1).endswith(f"{file} is larger than 1 MB\n")

    def refuse(path, *arguments):
        raise PermissionError(13, "Permission denied", path)

    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(os, "open", refuse)
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    for command in ("config step=1", "add monitor"):
        said = bridge(f"{command} --config {file}", 1)
        assert said == "backlight-bridge: changing config.toml needs root; use sudo\n"
