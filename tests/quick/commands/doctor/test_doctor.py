"""What doctor says of each desktop, version and connector."""

import sys

import pytest

from bridge.commands import admin
from bridge.commands.doctor.checks import unit_finding
from bridge.commands.doctor.monitors import rival_findings
from bridge.common import names
from bridge.config import config
from bridge.features.desktop import running, visibility
from bridge.features.desktop.running import Desktop
from bridge.linux import drm
from bridge.linux.other_backlights import ClassDevice
from tests.support.rig import settings_for
from tests.support.running import FOUR_CHIPS

LAPTOP = ClassDevice(
    "intel_backlight", 0, "card0-eDP-1", False, True, ("card0", "card0-eDP-1"), 255
)
ACPI = ClassDevice("acpi_video0", 2, "0000:00:02.0", False)
OLD, NEW, EXTENDED = Desktop("GNOME", 43), Desktop("GNOME", 50), Desktop("GNOME", 50, attended=True)
PLASMA, X11 = Desktop("Plasma", attended=True), Desktop("Plasma", wayland=False)
RAW, FIRMWARE = 0, 2


@pytest.mark.parametrize(
    ("desktop", "connector", "rank", "others", "said"),
    [
        (OLD, "HDMI-A-1", RAW, [], ["visible to GNOME 43"]),
        (OLD, "HDMI-A-1", None, [], ["fix the module"]),
        (OLD, "HDMI-A-1", RAW, [LAPTOP], ["prefers intel_backlight"]),
        (OLD, "DP-1", RAW, [LAPTOP], ["visible to GNOME 43", "take over"]),
        (NEW, "DPI-1", FIRMWARE, [], ["visible to GNOME 50"]),
        (Desktop("GNOME", 99), "HDMI-A-1", RAW, [], ["refuses our extension upgrade"]),
        (Desktop("Plasma", release=(5, 27)), "HDMI-A-1", None, [], ["fix the module"]),
        (Desktop("Plasma", release=(6, 1)), "DP-1", RAW, [LAPTOP], ["on one slider", "joins"]),
        (X11, "", RAW, [LAPTOP], ["prefers intel_backlight"]),
        (Desktop("Xfce"), "DP-1", RAW, [LAPTOP], ["may prefer", "take over"]),
        (Desktop("Cinnamon"), "DP-1", FIRMWARE, [LAPTOP], ["visible to Cinnamon", "take over"]),
        (Desktop("LXQt"), "DP-1", RAW, [ACPI], ["prefers acpi_video0"]),
        (Desktop("COSMIC"), "DP-1", RAW, [LAPTOP], ["visible to COSMIC", "take over"]),
        (Desktop("MATE"), "DP-1", FIRMWARE, [LAPTOP], ["prefers intel_backlight"]),
        (OLD, "eDP-1", RAW, [ACPI], ['type = "firmware"']),
        (Desktop("GNOME", 48), "HDMI-A-1", None, [], ["gnome-extensions enable"]),
        (NEW, "HDMI-A-1", RAW, [], ["no class device for an HDMI display"]),
        (NEW, "DP-1", RAW, [], ["visible to GNOME 50"]),
        (NEW, "DP-1", RAW, [ACPI], ["visible to GNOME 50"]),
        (NEW, "DP-1", FIRMWARE, [LAPTOP], ["only a raw device", "take over"]),
        (NEW, "", RAW, [], ["cannot tell which display"]),
        (EXTENDED, "HDMI-A-1", None, [LAPTOP], ["through our extension"]),
        (EXTENDED, "HDMI-A-1", RAW, [LAPTOP], ["through our extension"]),
        (PLASMA, "HDMI-A-1", RAW, [LAPTOP], ["through our agent", "type=none"]),
        (PLASMA, "DP-1", None, [], ["no EDID"]),
        (PLASMA, "eDP-1", RAW, [ACPI], ["prefers acpi_video0"]),
        (X11, "HDMI-A-1", None, [], ["fix the module"]),
        (None, "HDMI-A-1", RAW, [], ["No known desktop is running; panel is in"]),
        (Desktop("sway"), "HDMI-A-1", None, [], ["no slider of its own; panel is not in"]),
        (Desktop("GNOME", 44), "HDMI-A-1", None, [], ["fix the module"]),
        (Desktop("GNOME", 45), "HDMI-A-1", None, [], ["gnome-extensions enable"]),
        (Desktop("GNOME", 48), "HDMI-A-1", RAW, [], ["visible to GNOME 48"]),
        (Desktop("GNOME", 49), "HDMI-A-1", RAW, [], ["no class device for an HDMI display"]),
        (Desktop("GNOME", 49), "DPI-1", FIRMWARE, [], ["visible to GNOME 49"]),
        (Desktop("GNOME", 49), "DP-1", RAW, [LAPTOP], ["visible to GNOME 49"]),
        (Desktop("Plasma", release=(6, 2)), "HDMI-A-1", None, [], ["until the agent runs"]),
        (Desktop("Cinnamon"), "DP-1", None, [], ["fix the module"]),
        (Desktop("MATE"), "eDP-1", RAW, [ACPI], ["it has one slider"]),
        (Desktop("Xfce"), "eDP-1", RAW, [ACPI._replace(ours=True)], ["it has one slider"]),
        (Desktop("Xfce"), "eDP-1", 1, [ACPI], ['type = "firmware"']),
        (Desktop("Xfce"), "eDP-1", FIRMWARE, [ACPI], ["acpi_backlight=none"]),
    ],
)
def test_visible_only_where_it_is(desktop, connector, rank, others, said, tmp_path, monkeypatch):
    monkeypatch.setattr(drm, "CLASS", tmp_path)
    (tmp_path / "card0-HDMI-A-1").mkdir()
    (tmp_path / "card0-HDMI-A-1/edid").write_bytes(bytes(128))
    device = connector and f"card0-{connector}"
    light = {"Name": "panel", "Connector": device, "InSysfs": rank is not None}
    path = "card0", device.replace("HDMI", "hdmi")  # after eDP, where DP is before it
    devices = others + [ClassDevice("panel", rank, device, True, bool(device), path, 1000)] * (
        rank is not None
    )
    verdicts = list(visibility.findings(light, desktop, devices))
    assert len(verdicts) == len(said)
    has_slider = desktop not in (None, Desktop("sway"))
    for verdict, words in zip(verdicts, said, strict=True):
        assert words in f"{verdict.what} {verdict.cure}"
        assert ("visible" in verdict.what) == (has_slider and not verdict.cure)
        is_a_failure = not any(word in verdict.what for word in ("prefer", "slider"))
        assert not verdict.cure or verdict.optional != is_a_failure or "extension" in verdict.what
        assert "firmware" not in verdict.cure or desktop.version < 49 or connector == "eDP-1"


def test_a_class_device_that_a_bar_could_take_for_the_panels_gets_the_command_that_cures_it():
    light = {"Name": "desk", "Connector": "card0-DP-1", "InSysfs": True, "Notes": []}
    devices = [ClassDevice("intel_backlight", 0, "", False), ClassDevice("desk", 0, "", True)]
    for desktop in (None, running.desktop([["/usr/bin/sway"]]), running.Desktop("Xfce")):
        cure = list(visibility.findings(light, desktop, devices))[-1].cure
        assert "backlight-bridge config desk type=none follow_built_in=true" in cure
        for notes, words in (({}, "brightness keys"), ({"follows-panel": "any words"}, "follows")):
            cured = light | {"InSysfs": False, "NotesByKind": notes}
            [found] = visibility.findings(cured, desktop, devices[:1])
            assert (words in found.what, found.cure) == (True, "")


@pytest.mark.parametrize(
    ("commands", "rival"),
    [
        (["cosmic-comp"], "COSMIC"),
        (["niri", "/usr/bin/dms run"], "DankMaterialShell"),
        (["Hyprland", "swaybg -i /home/a/.config/omarchy/current/background"], "Omarchy"),
        (["Hyprland", "waybar"], None),
    ],
)
def test_a_desktop_that_drives_monitors_itself_is_named_until_its_cure(commands, rival):
    assert running.drives_monitors([command.split() for command in commands]) == rival
    light = {"Name": "desk", "Chip": "monitor", "NotesByKind": {}, "InSysfs": False, "Notes": []}
    entry = '[backlight.desk]\nchip = "monitor"\nbus = "sim"\n'
    for text, warned in ((entry, bool(rival)), (f"{entry}keys = false", False)):
        findings = list(rival_findings(config.parse(text.encode()), [light], rival, False))
        assert ["config desk keys=false" in finding.cure for finding in findings] == [True] * warned


def test_a_unit_whose_program_is_missing_fails(bridge, tmp_path):
    said = bridge(f"install --root {tmp_path}")
    assert "Left out: the program itself, which must be /usr/bin/backlight-bridge" in said
    unit = tmp_path / "usr/lib/systemd/system/backlight-bridge.service"
    unit.write_text(unit.read_text().replace("/usr/bin/backlight-bridge", "/nowhere/bridge"))
    assert "FAIL  unit           it starts /nowhere/bridge, which" in str(unit_finding(unit))
    drop_in = unit.with_suffix(".service.d") / "mine.conf"
    drop_in.parent.mkdir()
    drop_in.write_text(f'[Service]\nExecStart=\nExecStart="{sys.executable}" -m bridge serve')
    assert not unit_finding(unit).cure


def test_doctor_says_to_reload_a_file_that_was_edited(running, capsys, monkeypatch):
    def doctor():
        admin.main(["doctor"])
        return capsys.readouterr().out

    monkeypatch.setattr(names, "CONFIG_FILE", str(running.config_file))
    running.config_file.write_text(f"# a comment\n{FOUR_CHIPS}")
    assert "systemctl reload" not in doctor()
    running.config_file.write_text('[backlight.desk]\nchip = "monitor"\nconnector = "DP-1"')
    assert "systemctl reload" in doctor()
    assert "not plugged in" not in doctor()


@pytest.mark.parametrize(
    ("keys", "is_laptop", "better"),
    [
        ({}, True, True),
        ({}, False, False),
        ({"follows": "a"}, True, False),
        ({"connector": "eDP-1"}, True, False),
    ],
)
def test_only_a_rival_of_a_laptops_panel_is_better_without_a_class_device(
    monkeypatch, keys, is_laptop, better
):
    monkeypatch.setattr(visibility, "has_own_backlight", lambda: is_laptop)
    assert visibility.better_without_class_device(settings_for("isl97671", **keys)) == better
