"""A monitor that follows a laptop's panel, on the fake clock."""

import pytest

from bridge.config import config
from bridge.features.idleness.keys import IdleKeys
from bridge.features.laptop.following import NO_PANEL, Following
from bridge.keys.presses import Key
from tests.support import ask
from tests.support.fake_time import World
from tests.support.laptop import Laptop
from tests.support.rig import settings_for


def rested(**keys):
    laptop = Laptop(**keys)
    laptop.writes_in(0)
    return laptop


def test_it_takes_the_panels_share_once_that_has_rested_within_its_own_limits():
    laptop = Laptop(min_output=20, max_output=80)
    assert (laptop.writes_in(0)[-1], laptop.light.level) == (50, 500)
    for percent in (60, 80, 100):
        laptop.slide(percent)
        assert laptop.writes_in(0.3) == []
    assert laptop.writes_in(0.5) == [80]
    laptop.slide(0)
    assert laptop.writes_in(60) == [20]
    assert laptop.fleet.history.events()[-1][2:] == ("50% to 0%", "the built-in panel")


def test_a_long_slide_is_written_every_2_s():
    laptop = rested()
    for percent in range(51, 101):
        laptop.slide(percent)
        laptop.wait(0.1)
    assert [round(code, -1) for code in laptop.writes_in(5)] == [70, 90, 100]


def test_a_chip_follows_at_once():
    laptop = Laptop()
    world = World(settings_for("isl97671", follow_built_in=True))
    following = Following(world.loop, world.fleet, laptop)
    laptop.percents["intel_backlight"] = 30
    following.read_panels()
    assert world["panel"].level == 300


def test_a_key_is_one_step_whether_or_not_the_desktop_answers_it():
    laptop = rested()
    for step, code in ((10, 60), (10, 70), (0, 75), (0, 80)):
        laptop.key(Key.UP, desktop_steps=step)
        assert laptop.writes_in(30) == [code]
    laptop.key(Key.DOWN, desktop_steps=-10)
    assert laptop.writes_in(30) == [70]
    laptop.key(Key.DOWN, desktop_steps=-10)
    assert laptop.writes_in(30) == [60]


def test_its_own_level_and_offset_outlast_restarts_and_replugs():
    laptop = rested()
    laptop.slide(60)
    ask.set_level(laptop.light, 200)
    laptop.wait(5)
    for interrupt in (laptop.restart_service, laptop.cut_power, lambda: laptop.unplug(5)):
        interrupt()
        laptop.wait(30)
    assert laptop.writes_in(0) == [20]
    laptop.slide(61)
    assert laptop.writes_in(5) == [21]


@pytest.mark.parametrize(("lid_closed", "then"), [(False, 5), (True, 50)])
def test_docking_takes_the_panels_level_unless_the_lid_is_closed(lid_closed, then):
    laptop = rested()
    laptop.unplug(3600)
    laptop.slide(100)
    laptop.lid_closed = lid_closed
    laptop.wait(3602)
    laptop.slide(5)  # as systemd restores it
    laptop.wait(30)
    assert laptop.monitor.percent == then
    laptop.slide(40)
    assert laptop.writes_in(5)[-1] == then + 35


def test_a_desktops_dimming_that_ends_while_the_monitor_is_away_ends_there_too():
    laptop = rested()
    laptop.lid_closed = True
    laptop.slide(10)
    laptop.wait(60)
    laptop.unplug(60)
    laptop.slide(50)
    assert laptop.writes_in(120) == [10, 50]


def test_of_two_backlights_the_one_that_changes_is_followed_also_after_a_restart():
    laptop = rested()
    laptop.percents["nvidia_0"] = 100
    laptop.following.read_panels()
    laptop.slide(30, "nvidia_0")
    assert laptop.writes_in(5) == [30]
    laptop.percents["nvidia_0"] = 35
    laptop.restart_service()
    assert laptop.writes_in(5) == [35]


def test_a_change_ends_no_dim_off_or_idleness():
    laptop = rested(idle_dim_s=100, idle_level=15)
    laptop.wait(100)
    laptop.slide(80)
    laptop.wait(5)
    ask.set_power(laptop.light, False)
    laptop.slide(90)
    assert (laptop.writes_in(5), laptop.light.level, laptop.light.idle) == ([15, 0], 900, True)


def test_it_pauses_while_the_desktop_moves_both_and_does_not_jump_afterwards():
    laptop = rested()
    laptop.driven = True
    laptop.slide(90)
    assert (laptop.writes_in(5), laptop.following.relays_keys_to(laptop.light)) == ([], False)
    laptop.driven = False
    laptop.restart_service()
    assert laptop.writes_in(30) == []


def test_after_300_writes_it_goes_at_the_sensors_pace_also_over_a_restart():
    laptop = rested()
    for index in range(3000):  # a slow rise and a jump down, all day
        laptop.slide(20 + index % 15 * 5)
        laptop.wait(28)
        if index == 2000:
            laptop.restart_service()
    assert 300 < len(laptop.writes_in(0)) <= 300 + 3 * 100  # a fall can bring two free rises


def test_no_budget_holds_back_a_key_or_the_end_of_a_desktops_dimming():
    laptop = rested()
    laptop.use_up_the_day()
    laptop.light.limiter.budget.full_at = laptop.loop.now + 3 * 86_400
    laptop.slide(40)
    assert laptop.writes_in(60) == []
    laptop.key(Key.DOWN, desktop_steps=-10)
    assert laptop.writes_in(60) == [30]
    laptop.slide(81)
    assert laptop.writes_in(1) == [81]
    laptop.slide(95)
    assert laptop.writes_in(60) == []


def test_it_keeps_no_timer_and_with_no_panel_it_works_alone():
    assert rested().loop.pending == 0
    laptop = rested(panel=None)
    assert (laptop.following.notes(laptop.light)[0], laptop.light.level) == (NO_PANEL, 700)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[unlisted_monitors]\nfollow_built_in = true\nambient = true", "remove one of the two"),
        ("[unlisted_monitors]\nforce = true", "force: is about one monitor"),
        ("[unlisted_monitors]\nfolow_built_in = true", "follow_built_in"),
        ("[unlisted_monitor]\nstep = 2", "unlisted_monitors"),
        ("unlisted_monitors = true", "must be a table"),
    ],
)
def test_mistakes_are_named(text, words):
    [problem] = config.parse(f'monitors = "all"\n{text}'.encode()).problems
    assert words in problem


def test_the_keys_of_unlisted_monitors_are_printed_as_they_are_understood():
    table = '[unlisted_monitors]\nfeature = 19\nidle_off_s = "2 min"\nfollow_built_in = true'
    parsed = config.parse(f'monitors = "all"\n{table}'.encode())
    assert config.parse(config.render(parsed).encode()) == parsed
    [settings] = parsed.all_settings
    assert (
        settings.features.of(IdleKeys).idle_off_s,
        settings.type,
        settings.options["feature"],
    ) == (120, "none", 0x13)
    assert "no effect" in str(config.parse(table.encode()).notes[0])
