"""Edits that are refused, though a file may say the same."""

import pytest

from bridge.commands import admin
from bridge.config import config
from bridge.features.schedule.keys import ScheduleKeys

PANEL = '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\naddress = 0x58\n'


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(PANEL)
    return path


@pytest.mark.parametrize(
    "line",
    [
        "config panel max_output=0.8",
        "config panel default_level=0,8",
        "config panel idle_level=0.8",
        "config panel schedule.7:00=1.0 schedule.20:00=0.8",
        "config panel schedule={7am=50,8pm=0.8}",
        "config panel ambient_curve=[[0,0.8],[100,1.0]]",
        "config unlisted_monitors.max_output=0.8",
        "add isl6884 sim --name other --set max_output=0.8",
        "add monitor sim --name other --set schedule={7am=0.8}",
    ],
)
def test_a_fraction_for_a_percentage_is_refused(bridge, file, line):
    error = bridge(f"{line} --config {file}", 1)
    assert 'write 80 for 80%, or "0.8%"' in error or 'write 100 for 100%, or "1%"' in error
    assert file.read_text() == PANEL


def test_with_its_sign_a_small_percentage_is_taken_and_gets_no_note(bridge, file):
    bridge(f"config panel max_output=0.8% step=0.5 default_level=1 --config {file}")
    keys = '--set schedule={7am="0.4%"} --set ambient_curve=[[0,"0.5%"],[9,50]]'
    bridge(f"add isl6884 sim --name other {keys} --set idle_level=0.5% --config {file}")
    found = config.load(file)
    assert (found.backlights["panel"].max_output, found.notes) == (0.8, ())
    assert found.backlights["other"].features.of(ScheduleKeys).schedule[0].percent == 0.4


def test_a_file_with_a_fraction_opens_with_a_note_and_can_be_edited(bridge, file, capsys):
    file.write_text(f"{PANEL}max_output = 0.8\n")
    bridge(f"config panel step=2 --config {file}")
    assert admin.main(["check", str(file)]) == 0
    printed, notes = capsys.readouterr()
    assert ("max_output = 0.8\n" in printed, "write 80 for 80%" in notes) == (True, True)


@pytest.mark.parametrize(
    ("more", "line"),
    [
        ("", "config panel force=true"),
        ("", "config panel chip=custom level=0"),
        ("force = true\n", "config panel force="),
        ("", "add isl97671 sim 0x58 --name other --set force=true"),
    ],
)
def test_no_edit_changes_which_address_is_meant(bridge, file, more, line):
    file.write_text(PANEL + more)
    assert "address=0x2c" in bridge(f"{line} --config {file}", 1)
    assert file.read_text() == PANEL + more


def test_the_refusals_own_advice_is_taken(bridge, file):
    bridge(f"config panel force=true address=0x2c --config {file}")
    bridge(f"add isl97671 sim 0x58 --name b --set force=true --set address=0x2c --config {file}")
    bridge(f"config b address=0x30 --config {file}")
    assert [entry.address for entry in config.load(file).backlights.values()] == [0x2C, 0x30]
