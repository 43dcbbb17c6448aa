"""A laptop's panel keeps its slider, and a monitor follows it."""

import io

import pytest

from bridge.commands.setup import add_monitor, for_image
from bridge.config import config
from bridge.features.desktop import running
from bridge.features.laptop.keys import LaptopKeys
from bridge.linux import ubacklight
from bridge.linux.other_backlights import has_own_backlight
from tests.support.cards import drivers
from tests.support.fake_logind import FakeLogind
from tests.support.waiting import until


@pytest.fixture
def panel(machine):
    """Its class device. The monitor is on `machine.monitor`."""
    machine.monitor = drivers.i915(machine)[0].monitor
    folder = ubacklight.CLASS / "intel_backlight"
    folder.mkdir(parents=True)
    (folder / "device").symlink_to(machine.drm / "card0-eDP-1")
    for name, text in (
        ("brightness", "4800"),
        ("actual_brightness", "0"),
        ("max_brightness", "19200"),
    ):
        (folder / name).write_text(text)
    return folder


def under(monkeypatch, program, version):
    monkeypatch.setattr(running, "commands", lambda: [[program]])
    monkeypatch.setattr(running, "gnome_version", lambda: version)
    monkeypatch.setattr(running, "plasma_release", lambda: (version, 3))


@pytest.mark.parametrize("everyone", [False, True])
@pytest.mark.parametrize(
    ("program", "version", "follows"),
    [
        ("xfce4-session", 0, True),
        ("sway", 50, True),
        ("gnome-shell", 48, True),
        ("gnome-shell", 50, False),
        ("kwin_wayland", 6, False),
        ("kwin_wayland", 5, True),
        ("kwin_x11", 6, True),
    ],
)
def test_add_follows_the_panel_where_the_desktop_would_not_move_both(
    panel, bridge, tmp_path, monkeypatch, program, version, follows, everyone
):
    under(monkeypatch, program, version)
    monkeypatch.setattr(for_image, "applies", lambda arguments: False)
    bridge(f"add monitor --yes --config {tmp_path}/c" + " --all" * everyone)
    added = config.load(tmp_path / "c")
    assert (
        any(settings.features.of(LaptopKeys).follow_built_in for settings in added.all_settings)
        == follows
    )
    assert [settings.type for settings in added.backlights.values()] == ["none"] * (not everyone)


@pytest.mark.parametrize(("answer", "follows"), [("\n", True), ("n\n", False), ("", False)])
def test_the_offer_can_be_declined(panel, bridge, tmp_path, monkeypatch, answer, follows):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    under(monkeypatch, "xfce4-session", 0)
    monkeypatch.setattr("sys.stdin", Terminal(answer))
    monkeypatch.setattr(add_monitor, "_demonstrate", lambda settings, display, adapter: {})
    monkeypatch.setattr(add_monitor, "_ask", lambda what: None)
    said = bridge(f"add monitor --config {tmp_path}/c")
    [settings] = config.load(tmp_path / "c").backlights.values()
    assert (settings.features.of(LaptopKeys).follow_built_in, settings.type) == (follows, "none")
    assert ("The brightness keys and `backlightctl`" in said) != follows


def test_a_class_device_is_made_if_it_is_asked_for(panel, bridge, tmp_path, monkeypatch):
    under(monkeypatch, "xfce4-session", 0)
    bridge(f"add monitor --set type=raw --config {tmp_path}/c")
    [settings] = config.load(tmp_path / "c").backlights.values()
    assert (settings.features.of(LaptopKeys).follow_built_in, settings.type) == (False, "raw")


@pytest.mark.parametrize(("lid_open", "first"), [(True, 25), (False, 50)])
def test_the_service_goes_by_brightness_and_its_events(panel, machine, serve, lid_open, first):
    machine.light(machine.drm / "card0-eDP-1", lid_open)
    running = serve('monitors = "all"\nunlisted_monitors.follow_built_in = true', hardware=True)
    until(lambda: running.facts("dell-u2720q")["ActualBrightness"] == 10 * first)
    running.service._sources[LaptopKeys].key_pressed()
    (panel / "brightness").write_text("15360")
    running.loop.call_soon_threadsafe(machine.events["backlight"])
    until(lambda: machine.monitor.value == (80 if lid_open else 100))
    assert "it follows the built-in panel" in running.facts("dell-u2720q")["Notes"]
    assert "follows-panel" in running.facts("dell-u2720q")["NotesByKind"]


FOLLOWING = '[backlight.desk]\nchip = "monitor"\nedid = "DEL-A0EC-7XK4M13"\nfollow_built_in = true'


def slide(running, machine, panel, percent):
    (panel / "brightness").write_text(str(192 * percent))
    running.loop.call_soon_threadsafe(machine.events["backlight"])


def test_a_lid_that_logind_calls_closed_keeps_the_panels_0_from_the_monitor(panel, machine, serve):
    machine.light(machine.drm / "card0-eDP-1", True)
    logind = FakeLogind()
    running = serve(f"poll_s = 0\n{FOLLOWING}", hardware=True)
    until(lambda: machine.monitor.value == 25)
    [follower] = running.service._sources[LaptopKeys]._followers.values()
    logind.change("LidClosed", ("b", True))
    until(lambda: not follower.panel.in_use)
    slide(running, machine, panel, 0)
    until(lambda: follower._parked)
    assert running.facts("desk")["Brightness"] == 250
    logind.change("LidClosed", ("b", False))
    slide(running, machine, panel, 40)
    until(lambda: machine.monitor.value == 40)


def test_an_owner_sets_an_offset_pauses_and_resets_it(panel, machine, serve, ctl):
    machine.light(machine.drm / "card0-eDP-1", True)
    running = serve(FOLLOWING, hardware=True)
    until(lambda: machine.monitor.value == 25)
    ctl("set +10%")
    assert "with an offset of +10 points" in ctl("status")
    assert "desk is paused until " in ctl("pause 2h")
    slide(running, machine, panel, 50)
    [follower] = running.service._sources[LaptopKeys]._followers.values()
    until(lambda: follower.memory.taken == 500_000)
    assert (ctl("get"), "Paused: until " in ctl("status")) == ("350\n", True)
    assert "(60%)" in ctl("resume")
    assert "(50%)" in ctl("auto reset")


@pytest.mark.parametrize(("given", "kind"), [("", "none"), ('type = "raw"', "raw")])
def test_beside_a_panel_a_monitor_gets_no_class_device_unless_asked(
    panel, serve, bridge, given, kind
):
    running = serve(f"{FOLLOWING.replace('true', 'false')}\n{given}", hardware=True)
    backlight = until(lambda: running.service.fleet.backlights.get("desk"))
    assert backlight.settings.type == kind
    assert f'type = "{kind}"' in bridge(["check", running.config_file])


@pytest.mark.parametrize(
    ("name", "kind", "parent", "counts"),
    [
        ("gpio-backlight", "raw", "platform/backlight", True),
        ("acpi_video0", "firmware", "pci/gpu", False),
        ("appletb_backlight", "raw", "usb/hid", False),
        ("asus_screenpad", "raw", "platform/asus", False),
        ("apple_studio_display", "raw", "usb/hid", False),
        ("card1-USB-1-backlight", "raw", "usb/drm/card1/card1-USB-1", False),
        ("228600000.dsi.0", "raw", "summit/dsi", False),
    ],
)
def test_not_every_backlight_makes_a_laptop(machine, name, kind, parent, counts):
    device = machine.root / parent
    device.mkdir(parents=True)
    if "summit" in parent:
        (device / "driver").symlink_to(machine.root / "drivers/panel-summit")
    folder = ubacklight.CLASS / name
    folder.mkdir(parents=True)
    (folder / "device").symlink_to(device)
    (folder / "type").write_text(kind)
    assert has_own_backlight() == counts
