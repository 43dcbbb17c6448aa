"""Times with units, and values that are valid but doubtful."""

import json

import pytest

from bridge.config import config
from bridge.features.idleness.keys import IdleKeys
from tests.support.rig import Rig

PANEL = '[backlight.panel]\nchip = "ds3882"\nbus = "sim"\naddress = 0x50\n'


def parse(text):
    return config.parse(text.encode())


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("idle_off_s", "1h", 3600),
        ("idle_off_s", "10 H", 36_000),
        ("idle_off_s", "1,5h", 5400),
        ("idle_off_s", "1h 30m", 5400),
        ("idle_dim_s", "5m", 300),
        ("idle_dim_s", "5 min", 300),
        ("idle_dim_s", "300s", 300),
        ("idle_dim_s", "300", 300),
        ("wake_s", "2500ms", 2.5),
        ("fade_ms", "0.3 s", 300),
        ("fade_ms", "250ms", 250),
        ("overdrive_minutes", "90s", 1.5),
        ("overdrive_minutes", "2m", 2),
    ],
)
def test_a_backlights_times_take_units(key, typed, meant):
    found = parse(f'{PANEL}{key} = "{typed}"')
    assert (found.problems, found) == ((), parse(f"{PANEL}{key} = {meant}"))


def test_general_times_and_a_chips_waits_take_units():
    found = parse('poll_s = "1h"\nhotkey_wait_ms = "1.5s"')
    assert (found.poll_s, found.hotkey_wait_ms) == (3600, 1500)
    chip = '[backlight.a]\nchip = "max25014"\nbus = "sim"\nstartup = [{{ wait_ms = {} }}]'
    assert parse(chip.format('"0.02s"')).backlights == parse(chip.format(20)).backlights != {}


@pytest.mark.parametrize(
    ("line", "unit"),
    [
        ('idle_dim_s = "soon"', "seconds"),
        ('idle_dim_s = "5 miles"', "seconds"),
        ('idle_off_s = "200h"', "seconds"),
        ('fade_ms = "1h"', "milliseconds"),
    ],
)
def test_a_refused_time_names_its_unit(line, unit):
    [problem] = parse(PANEL + line).problems
    assert f" {unit}; give a number of those, or text with a unit" in problem


@pytest.mark.parametrize(("typed", "meant"), [("1h", 3600), ("5 min", 300), ("1.5h", 5400)])
def test_the_advice_for_a_time_without_quotes_works(typed, meant):
    [problem] = parse(f"{PANEL}idle_off_s = {typed}  # at night").problems
    advised = problem.rpartition("as in ")[2]
    assert (
        parse(f"{PANEL}idle_off_s = {advised}").backlights["panel"].features.of(IdleKeys).idle_off_s
        == meant
    )


def test_the_commands_take_units(running, ctl, bridge, tmp_path):
    added = bridge(f"add isl97671 sim --set idle_off_s=1h --config {tmp_path}/new")
    assert "idle_off_s = 3600\n" in added
    ctl(["--fade", "30 min", "--no-wait", "set", "100%"])
    assert running.service.fleet.backlights["panel"].fading_s == pytest.approx(1800, abs=60)
    assert "is not a time from 0 to 7200000 milliseconds" in ctl("--fade 3h set 0", 1)


def test_a_point_that_may_separate_thousands_gets_a_note(serve, ctl, bridge):
    running = serve(f'{PANEL}wake_s = "1.800"\nstep = "0.500"')
    note = 'wake_s: "1.800" is read as 1.8; for 1800, leave out the point'
    assert running.service.fleet.backlights["panel"].settings.features.of(IdleKeys).wake_s == 1.8
    assert note in json.loads(ctl("--json"))["notes"]
    assert [found.text for found in config.load(running.config_file).notes] == [note]
    in_a_list = parse(f'poll_s = "1.500"\n{PANEL}ambient_curve = [[0, 5], ["1.000", 90]]')
    assert [found.backlight for found in in_a_list.notes] == ["", "panel"]


@pytest.mark.parametrize("limit", [0.01, 0.5, 1, 1.5])
def test_a_limit_below_a_catalogue_chips_range_opens_and_holds(limit):
    found = parse(f'[backlight.a]\nchip = "max25014"\nbus = "sim"\nmax_output = {limit}')
    assert (found.problems, "too dark to see" in found.notes[0].text) == ((), True)
    assert parse(config.render(found)) == found
    rig = Rig("max25014", max_output=limit)
    for level in (1000, 0, 500):
        rig.drive(level)
        assert 0 < rig.chip.light <= limit / 100


def test_a_range_of_the_users_own_is_never_left():
    entry = '[backlight.a]\nchip = "max25014"\nbus = "sim"\nmax_output = 0.5\n'
    assert "is below the chip's dimmest" in parse(f"{entry}range = [2000, 130720]").problems[0]
