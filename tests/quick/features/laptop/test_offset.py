"""What a person asks of a monitor that follows a laptop's panel."""

import pytest

from bridge.keys.presses import Key
from tests.support import ask
from tests.support.laptop import Laptop


def play(laptop, step):
    """Do one step, such as "set 80", and return the monitor's brightness if the step says "?"."""
    word, *numbers = step.split()
    number = float(numbers[0]) if numbers else None
    actions = {
        "panel": lambda: laptop.slide(int(number)),
        "set": lambda: ask.set_level(laptop.light, int(number)),
        "script": lambda: ask.set_level(laptop.light, int(number), teach=False),
        "buttons": lambda: laptop.monitor.press_buttons(int(number)),
        "up": lambda: laptop.key(Key.UP),
        "down": lambda: laptop.key(Key.DOWN),
        "wait": lambda: laptop.wait(number),
        "close": lambda: laptop.set_lid(True),
        "open": lambda: laptop.set_lid(False),
        "pause": lambda: ask.pause(laptop.light, number),
        "resume": lambda: ask.resume(laptop.light),
        "reset": lambda: ask.forget(laptop.light),
        "restart": laptop.restart_service,
        "reboot": laptop.cut_power,
        "replug": lambda: laptop.unplug(2),
    }
    if word in actions:
        actions[word]()
    else:
        laptop.wait(5)
        assert (laptop.monitor.percent, laptop.light.level) == (int(word), int(word)), step


@pytest.mark.parametrize(
    ("panel", "story"),
    [
        (30, "set 80, 80, up, 85"),
        (80, "set 20, 20, down, 15"),
        (50, "set 90, 90, panel 15, 55, panel 50, 90"),
        (100, "set 40, 40, up, 40, up, 40, down, 35"),
        (50, "buttons 80, wait 60, up, 85"),
        (50, "buttons 80, wait 60, panel 55, wait 0.1, panel 60, 90"),
        (45, "up, wait 11.88, up, wait 0.5, up, 60"),
        (50, "wait 60, set 90, wait 0.01, panel 20, 60"),
        (50, "wait 60, panel 20, wait 0.01, set 90, 90, panel 25, 95"),
        (60, "close, panel 0, 60, panel 60, 60, open, 60"),
        (60, "panel 0, wait 0.1, close, 60, up, 65, open, wait 0.1, panel 60, 60"),
        (50, "set 90, 90, panel 80, 100, down, 100, panel 40, 80"),
        (50, "script 90, 90, up, 95, panel 60, 60"),
        (50, "script 90, 90, panel 15, 15, panel 50, 90"),
        (50, "set 60, 60, close, set 20, 20, up, 25, open, 65"),
        (100, "close, set 40, 40, up, 45, up, 50"),
        (80, "close, set 20, 20, panel 10, wait 5, up, 5"),
        (10, "close, set 70, 70, panel 100, 100, panel 10, 70"),
        (50, "set 70, 70, restart, 70, reboot, 70, replug, wait 9, up, 75, reset, 55"),
        (50, "pause, panel 20, 50, set 90, 90, up, 95, restart, 95, reboot, 95, resume, 25"),
        (100, "set 40, 40, pause, up, 45, resume, 40"),
        (50, "pause 60, panel 20, 50, restart, wait 45, 50, wait 5, 20"),
        (50, "pause 30, panel 20, 50, reboot, 20"),
    ],
)
def test_a_story(panel, story):
    laptop = Laptop(panel, max_brightness=100)
    for step in story.split(", "):
        play(laptop, step)


def test_after_docking_with_the_lid_closed_a_key_counts_from_the_monitor():
    laptop = Laptop(10, lid_closed=True, max_brightness=100)
    for step in ("70", "up", "75", "open", "15"):
        play(laptop, step)


def test_under_a_session_that_ignores_the_keys_a_panel_at_its_end_stops_nothing():
    laptop = Laptop(100, max_brightness=100)
    for key, percent in ((Key.DOWN, 95), (Key.DOWN, 90), (Key.UP, 95)):
        laptop.key(key, desktop_steps=0)
        play(laptop, str(percent))


def test_a_slide_just_after_a_key_that_we_answered_is_followed():
    laptop = Laptop(80, max_brightness=100)
    laptop.wait(20)
    laptop.key(Key.UP, desktop_steps=0)
    laptop.wait(1.5)
    assert laptop.light.level == 85
    laptop.slide(30)
    play(laptop, "35")


def test_a_keys_change_needs_no_rest_and_status_shows_the_offset():
    laptop = Laptop(50, max_brightness=100)
    play(laptop, "set 38")
    laptop.writes_in(60)
    laptop.key(Key.UP)
    assert laptop.writes_in(0.25) == [43]
    assert str(laptop.following.notes(laptop.light)[0]).endswith("with an offset of -12 points")
