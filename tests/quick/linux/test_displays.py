"""Blanking, on a made-up /sys/class/drm."""

import pytest

from bridge.keys import keyboards
from bridge.keys.presses import Key
from bridge.linux import displays, drm, ubacklight
from tests.support import ask
from tests.support.desk import Desk
from tests.support.rig import settings_for


class Laptop(Desk):
    def __init__(self, folder, *others, **keys):
        super().__init__(*others, **keys)
        self.folder, self.chip = folder, self.chips["panel"]
        self.displays = displays.Displays(
            self.loop,
            self.fleet,
            {},
            told=lambda: False,
            on_wayland=lambda: False,
            on_check=lambda: None,
        )
        self.show("eDP-1", "On")

    def show(self, connector, dpms, status="connected"):
        self.set(connector, dpms, status)
        self.displays.assign(
            [light.settings for light in self.fleet.backlights.values()], polled=False
        )
        self.loop.advance()

    def set(self, connector, dpms, status="connected"):
        folder = self.folder / f"card0-{connector}"
        folder.mkdir(exist_ok=True)
        for name, text in (("dpms", dpms), ("status", status)):
            (folder / name).write_text(f"{text}\n")


@pytest.fixture
def laptop(tmp_path, monkeypatch):
    monkeypatch.setattr(drm, "CLASS", tmp_path)
    monkeypatch.setattr(ubacklight, "CLASS", tmp_path / "backlight")
    return lambda *others, **keys: Laptop(tmp_path, *others, **keys)


def test_a_guess_never_darkens_a_display_that_is_in_use(laptop):
    laptop = laptop()
    laptop.show("HDMI-A-1", "On")
    laptop.show("DP-1", "On", "disconnected")
    laptop.show("eDP-1", "Off")  # the lid closes
    assert (laptop.light.connector, laptop.chip.light > 0) == ("card0-eDP-1", True)
    laptop.show("HDMI-A-1", "Off")
    assert laptop.chip.light == 0
    laptop.set("HDMI-A-1", "On")
    laptop.loop.advance(0.25)
    assert laptop.chip.light > 0


@pytest.mark.parametrize("chip", ["monitor", "isl6884"])
def test_a_follower_with_a_connector_is_blanked_by_that_alone(laptop, chip):
    follower = settings_for(chip, "desk", follows="panel", connector="DP-1")
    laptop = laptop(follower, connector="eDP-1")
    laptop.show("DP-1", "On")
    ask.dim(laptop.light, 100)
    laptop.show("eDP-1", "Off")  # the lid closes
    ask.override(laptop.light, None)
    laptop.tap(Key.UP, then=5)
    assert (laptop.chip.light, laptop["desk"].state, laptop["desk"].actual) == (0, "ok", 550)
    laptop.show("eDP-1", "On")
    laptop.show("DP-1", "Off")
    assert (laptop.chip.light > 0, laptop["desk"].state) == (True, "blanked")


def test_a_panel_that_has_a_backlight_of_its_own_is_never_guessed(laptop, tmp_path):
    (tmp_path / "backlight/intel_backlight").mkdir(parents=True)
    laptop = laptop()
    assert laptop.light.connector == ""
    laptop.show("HDMI-A-1", "On")
    assert laptop.light.connector == "card0-HDMI-A-1"


@pytest.mark.parametrize("how", ["key", "on", "step"])
def test_the_user_overrules_dpms_and_the_light_stays_through_self_refresh(laptop, how):
    laptop = laptop(connector="eDP-1")
    ask.set_level(laptop.light, 1000)
    laptop.show("eDP-1", "Off")
    assert laptop.chip.light == 0
    {
        "key": lambda: laptop.tap(Key.UP),
        "on": lambda: ask.set_power(laptop.light, True),
        "step": lambda: ask.set_level(laptop.light, 1000, on=True),
    }[how]()
    for dpms, seconds in (("Off", 600), ("On", 6), ("Off", 600)):
        laptop.set("eDP-1", dpms)
        laptop.loop.advance(seconds)
        assert (laptop.chip.light, laptop.light.state) == (1, "ok")


def test_dpms_is_believed_again_after_a_steady_while_but_not_after_two_mistakes(laptop):
    laptop = laptop(connector="eDP-1")
    for lit in (False, False, True):
        laptop.show("eDP-1", "Off")
        assert (laptop.chip.light > 0) == lit
        ask.set_power(laptop.light, True)
        laptop.show("eDP-1", "On")
        laptop.loop.advance(60)
    laptop.displays.expect(True)  # the desktop's own word counts all the same
    laptop.show("eDP-1", "Off")
    assert laptop.chip.light == 0


def test_where_a_desktop_tells_us_nothing_is_watched_closely_until_it_dies(laptop):
    laptop = laptop()
    laptop.displays.told = lambda: True
    laptop.displays.assign([laptop.light.settings], polled=True)
    laptop.displays.expect(True)
    laptop.loop.advance(0.25)
    laptop.set("eDP-1", "Off")
    laptop.loop.advance(0.11)
    assert laptop.chip.light == 0
    laptop.loop.advance(60)
    assert laptop.loop.pending == 0
    laptop.displays.told = lambda: False
    laptop.displays.check()
    laptop.set("eDP-1", "On")
    laptop.loop.advance(0.25)
    assert laptop.chip.light > 0


@pytest.mark.parametrize(
    ("machine", "mask", "clock"),
    [
        ("x86_64", 0x40104593, 0x400445A0),
        ("aarch64", 0x40104593, 0x400445A0),
        ("ppc64le", 0x80104593, 0x800445A0),
        ("mips64", 0x80104593, 0x800445A0),
    ],
)
def test_ioctl_numbers(machine, mask, clock):
    assert keyboards.write_request(0x93, 16, machine) == mask
    assert keyboards.write_request(0xA0, 4, machine) == clock
