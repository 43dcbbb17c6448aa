"""What doctor says of each desktop, version and connector."""

import pytest

from bridge.core.configuration.settings import understand
from bridge.desktop import running, visibility
from bridge.desktop.running import Desktop
from bridge.linux import drm, ubacklight
from bridge.linux.other_backlights import ClassDevice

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
        (OLD, "HDMI-A-1", None, [], ["see to the module"]),
        (OLD, "HDMI-A-1", RAW, [LAPTOP], ["prefers intel_backlight"]),
        (OLD, "DP-1", RAW, [LAPTOP], ["visible to GNOME 43", "take over"]),
        (NEW, "DPI-1", FIRMWARE, [], ["visible to GNOME 50"]),
        (Desktop("GNOME", 99), "HDMI-A-1", RAW, [], ["refuses our extension upgrade"]),
        (Desktop("Plasma", release=(5, 27)), "HDMI-A-1", None, [], ["see to the module"]),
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
        (PLASMA, "HDMI-A-1", RAW, [LAPTOP], ["through our agent", 'type = "none"']),
        (PLASMA, "DP-1", None, [], ["no EDID"]),
        (PLASMA, "eDP-1", RAW, [ACPI], ["prefers acpi_video0"]),
        (X11, "HDMI-A-1", None, [], ["see to the module"]),
        (None, "HDMI-A-1", RAW, [], ["no desktop that we know"]),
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
    verdicts = list(visibility.verdicts(light, desktop, devices))
    assert len(verdicts) == len(said)
    for verdict, words in zip(verdicts, said, strict=True):
        assert words in f"{verdict.what} {verdict.cure}"
        assert ("visible" in verdict.what) == bool(desktop and not verdict.cure)
        assert "firmware" not in verdict.cure or desktop.version < 49 or connector == "eDP-1"


@pytest.mark.parametrize(
    ("program", "connector", "laptop", "avoided"),
    [
        ("kwin_wayland", "auto", True, True),
        ("kwin_wayland", "HDMI-A-1", True, True),
        ("kwin_wayland", "eDP-1", True, False),
        ("kwin_wayland", "auto", False, False),
        ("kwin_x11", "auto", True, False),
        ("kwin_wayland 5.27", "auto", True, False),
        ("xfce4-session", "auto", True, False),
    ],
)
def test_add_makes_no_class_device_beside_a_laptops_own(
    program, connector, laptop, avoided, tmp_path, monkeypatch
):
    monkeypatch.setattr(ubacklight, "CLASS", tmp_path if laptop else tmp_path / "none")
    monkeypatch.setattr(running, "commands", lambda: [program.split()])
    monkeypatch.setattr(running, "plasma_release", lambda: (5, 27) if " " in program else (6, 3))
    (tmp_path / "intel_backlight").mkdir()
    settings = understand("panel", {"chip": "lp8550", "bus": 1, "connector": connector})
    assert visibility.better_without_class_device(settings) == avoided
