"""A laptop's panel keeps its slider, and a monitor follows it."""

import io

import pytest

from bridge.commands.setup import add_monitor
from bridge.config import config
from bridge.features.desktop import running
from bridge.features.laptop.keys import LaptopKeys
from bridge.linux import ubacklight
from tests.support.cards import drivers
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
    monkeypatch.setattr(add_monitor, "_demonstrate", lambda settings, adapter: None)
    monkeypatch.setattr(add_monitor, "_ask", lambda what: None)
    said = bridge(f"add monitor --config {tmp_path}/c")
    [settings] = config.load(tmp_path / "c").backlights.values()
    assert (settings.features.of(LaptopKeys).follow_built_in, settings.type) == (follows, "none")
    assert ("It takes the keys and `backlightctl`" in said) != follows


def test_a_class_device_is_made_if_it_is_asked_for(panel, bridge, tmp_path, monkeypatch):
    under(monkeypatch, "xfce4-session", 0)
    bridge(f"add monitor --yes --set type=raw --config {tmp_path}/c")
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
    until(lambda: machine.monitor.value == 80)
    assert "it follows the built-in panel" in running.facts("dell-u2720q")["Notes"]
    assert "follows-panel" in running.facts("dell-u2720q")["NotesByKind"]
