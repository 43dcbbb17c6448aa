import pytest

from bridge import Backlight
from tests.support.waiting import until

TWO = {"a": "DP-1", "b": "DP-2"}
APART, MIRROR = [["DP-1"], ["DP-2"]], [["DP-1", "DP-2"]]
either_way = pytest.mark.parametrize("class_devices", [False, True])


def only_a(shell):
    shell.running.reload('backlight.a = {chip = "isl97671", bus = "sim"}')


@either_way
def test_one_display_follows_small_changes_keys_and_dimming(shell, class_devices):
    only_a(shell)
    shell.log_in([["DP-1"]], {"a": "DP-1"}, class_devices)
    light = Backlight("a")
    for level in (*range(50, 60), 810):
        light.brightness = level
        shell.await_sliders(level)
        assert shell.levels() == [level]
    shell.press("down")
    assert shell.levels() == [760]
    shell.run("s.Main.brightnessManager.dimming = true")
    until(lambda: light.actual_brightness == 300)
    with light.dimmed(10):
        shell.run("s.Main.brightnessManager.dimming = false")
        shell.at_rest()
        assert light.actual_brightness == 100
    assert (light.brightness, light.actual_brightness) == (760, 760)


@either_way
def test_two_displays_are_told_apart_and_a_key_for_one_moves_only_that(shell, class_devices):
    shell.log_in(APART, TWO, class_devices)
    names = shell.run("return s.Main.brightnessManager.scales.map(one => one.name)")
    assert names == ["a (DP-1)", "b (DP-2)"]
    shell.run("s.pointer = 1")
    shell.press("down-monitor")
    assert shell.levels() == [800, 450]
    shell.press("down")
    assert shell.levels() == [750, 422]


@either_way
def test_on_a_mirror_each_keeps_its_level_and_has_one_slider(shell, class_devices):
    shell.log_in(APART, TWO, class_devices)
    shell.arrange(MIRROR)
    shell.await_sliders(800, 500)
    shell.running.set(650, "b")
    shell.await_sliders(800, 650)
    assert shell.levels() == [800, 650]


@either_way
def test_while_the_service_restarts_gnome_does_not_take_its_class_devices(shell, class_devices):
    shell.log_in(APART, TWO, class_devices)
    shell.arrange(MIRROR)
    shell.running.set(650, "b")
    shell.await_sliders(800, 650)
    shell.running.stop()
    shell.await_sliders()


@either_way
def test_a_level_that_is_set_while_its_display_is_off_stays(shell, class_devices):
    shell.log_in(APART, TWO, class_devices)
    for _ in range(3):
        shell.arrange(APART)
        shell.await_sliders(800, 500)
    shell.arrange([["DP-1"]])
    shell.await_sliders(800)
    shell.running.set(200, "b")
    shell.arrange(APART)
    shell.await_sliders(800, 200)
    assert shell.levels() == [800, 200]


@pytest.mark.parametrize(
    ("connector", "class_devices"), [("", False), ("DP-1", False), ("DP-1", True)]
)
def test_a_laptop_beside_ours_keeps_its_own_level(shell, connector, class_devices):
    only_a(shell)
    (shell.classes / "intel_backlight").symlink_to(shell.classes.parent)
    shell.running.set(50, "a")
    shell.log_in([["eDP-1"], ["DP-1"]], {"a": connector}, class_devices, laptop=901)
    for layout in ([["eDP-1", "DP-1"]], [["eDP-1"], ["DP-1"]], [["eDP-1", "DP-1"]]):
        shell.await_sliders(900, 50)
        shell.arrange(layout)
        assert (shell.levels(), shell.laptop()) == ([50], pytest.approx(901, abs=1))


def test_the_next_login_restores_no_stale_level(shell):
    shell.log_in(APART, TWO, class_devices=True)
    shell.await_sliders(800, 500)
    shell.run("s.extension.disable()")
    shell.at_rest()  # GNOME's own scales have been saved, as they are early in a slow login
    shell.run("s.extension.enable()")
    until(lambda: shell.run("return s.extension._sliders._scales.length") == 2)
    shell.running.set(300, "a")
    shell.await_sliders(300, 500)
    saved = "s.saved.get('brightnesses')?.deepUnpack().map(one => one[4]) ?? []"
    assert not {"DP-1", "DP-2"} & set(shell.run(f"return {saved}"))


def test_among_equal_class_devices_the_first_by_path_is_gnomes(shell):
    for name, place in (("a", "pci/card1"), ("b", "pci/card0"), ("c", "pci-x/card0")):
        (shell.classes.parent / place / name).mkdir(parents=True)
        (shell.classes / name).symlink_to(f"../{place}/{name}")
    shell.log_in(APART, TWO, class_devices=True)
    assert shell.run("return s.extension._sliders._known.preferred") == "b"


def test_automatic_brightness_reaches_a_monitor_sparingly_and_its_dimming_at_once(shell):
    shell.running.reload('backlight.a = {chip = "monitor", bus = "sim"}')
    monitor = shell.running.chip("a")
    shell.running.set(500, "a")
    shell.log_in([["DP-1"]], {"a": "DP-1"})
    shell.run("s.Main.brightnessManager.autoBrightnessTarget = 0.8")
    until(lambda: Backlight("a").actual_brightness == 800)
    shell.running.service.fleet.backlights["a"].limiter.budget.full_at += 86_400
    shell.run("s.Main.brightnessManager.autoBrightnessTarget = 0.6")
    assert (shell.levels(), Backlight("a").actual_brightness) == ([500], 800)
    for dimming, code in (("true", 30), ("false", 60)):
        shell.run(f"s.Main.brightnessManager.dimming = {dimming}")
        until(lambda: monitor.value == code)  # noqa: B023


@either_way
def test_in_hdr_gnome_keeps_its_own_slider_and_the_service_is_told(shell, class_devices):
    service = shell.running.service
    shell.running.sit_down()
    shell.log_in(APART, TWO, class_devices)
    shell.run("s.sdr = s.monitors.monitors[0]._backlight")
    for layout in (APART, MIRROR):
        shell.run("s.monitors.monitors[0]._backlight = new s.Main.RefWhite(1000, () => {})")
        shell.arrange(layout)
        until(lambda: [light.hdr for light in service.fleet.backlights.values()] == [True, False])
        assert service._key_hint("a") is True
        before = shell.laptop()
        shell.press("down")
        assert (shell.laptop() < before, shell.levels()[0]) == (True, 800)

        shell.run("s.monitors.monitors[0]._backlight = s.sdr")
        shell.arrange(layout)
        until(lambda: not service.fleet.backlights["a"].hdr)
        shell.await_sliders(*shell.levels())
        assert shell.levels()[0] == 800
