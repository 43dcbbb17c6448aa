"""A monitor behind the real core, on the fake clock."""

import itertools

import pytest

from bridge.keys.presses import Key
from bridge.light.placement import Placement
from tests.support import ask
from tests.support.day import live_through
from tests.support.fake_time import TimedBus, World
from tests.support.rig import settings_for
from tests.support.screen import Screen, rested

TWICE = ["read", "read"]  # a code that is not ours counts only if it is read again


@pytest.mark.parametrize(("value", "level"), [(52, 520), (100, 1000), (0, 0), (1, 10)])
@pytest.mark.parametrize("habit", ["", "doubled", "plain-length"])
def test_it_is_read_when_it_appears_and_then_left_alone(value, level, habit):
    screen = Screen(value=value, habit=habit)
    looks = 1 if value else 2  # a 0 must still be there 3 s later
    assert screen.after(3600) == ["read"] * (2 * looks + (habit == "doubled"))
    assert (screen.light.level, screen.light.state) == (level, "ok")


@pytest.mark.parametrize("maximum", [100, 255, 50])
def test_a_percentage_is_the_menus_own(maximum):
    screen = rested(maximum=maximum, value=7, feature=0x6B)
    for percent in range(101):
        ask.set_level(screen.light, 10 * percent)
        screen.after(0.6)
        assert abs(screen.monitor.value - max(1, percent * maximum / 100)) <= 0.5


def test_off_is_code_0_with_a_note_and_limits_hold():
    screen = rested(max_output=80, min_output=20)
    for level in (1000, 0):
        ask.set_level(screen.light, level)
        screen.loop.advance(0.6)
    ask.set_power(screen.light, False)
    assert screen.after(5) == ["read", 80, 20, 0, "read"]
    assert "only its dimmest" in screen.light.link.notes[-1]


def test_a_burst_is_its_first_and_last_write_and_one_read():
    screen, answers = Screen(), []
    screen.after(2)
    for level in range(100, 400, 10):
        ask.set_level(screen.light, level, 400, answers.append)
        screen.loop.advance(0.01)
    assert screen.light.level == 390
    assert (screen.after(60), answers) == ([10, 39, "read"], [None] * 30)


def test_a_held_key_makes_few_writes_and_the_last_soon():
    screen = rested(step=1)
    screen.presses.press("keyboard", Key.UP, screen.loop.now)
    screen.loop.advance(3.01)
    screen.presses.release("keyboard")
    screen.loop.advance(0.6)
    times = [when for when, kind, _ in screen.sent if kind == "write"]
    assert screen.monitor.value == screen.light.level / 10 == 80
    assert len(times) <= 8
    assert min(after - before for before, after in itertools.pairwise(times)) > 0.499


@pytest.mark.parametrize("believed", [520, 1000])
def test_a_step_after_a_silence_counts_from_what_its_buttons_chose(believed):
    screen = rested()
    ask.set_level(screen.light, believed)
    screen.after(20)
    screen.monitor.value = 20
    screen.tap()
    screen.tap()
    assert screen.after(5) == ["read", "read", 30, "read"]
    screen.tap()
    assert screen.after(5) == [35, "read"]


def test_a_set_after_a_silence_goes_though_it_seems_to_change_nothing():
    screen = rested()
    ask.set_level(screen.light, 520)
    assert screen.after(5) == ["read", 52, "read"]
    screen.after(20)
    screen.monitor.value = 90
    ask.set_level(screen.light, 520)
    assert screen.after(5) == [*TWICE, 52, "read"]


@pytest.mark.parametrize("how", ["blank", "sleep"])
def test_nothing_is_sent_in_the_dark_and_a_waiting_request_beats_the_buttons(how):
    screen = rested()
    dark, wake = {
        "blank": (lambda: screen.light.set_blanked(True), lambda: screen.light.set_blanked(False)),
        "sleep": (lambda: screen.fleet.sleep(lambda error: None), screen.fleet.wake),
    }[how]
    for request, sent, level in ((None, 2 * TWICE, 330), (700, [*TWICE, 70, "read"], 700)):
        dark()
        screen.monitor.value = 33 + bool(request)
        if request:
            ask.set_level(screen.light, request)
        assert screen.after(600) == []
        screen.monitor.asleep_until = screen.loop.now + 2.5
        wake()
        screen.loop.advance(2)
        assert screen.light.state == "ok"
        assert (screen.after(60), screen.light.level) == (sent, level)


@pytest.mark.parametrize(
    "how", [lambda light: ask.dim(light, 100), lambda light: ask.set_power(light, False)]
)
def test_what_it_still_holds_of_ours_after_a_power_cut_is_undone(how):
    screen = rested()
    screen.fleet.state.saves.get(timeout=30)
    how(screen.light)
    screen.after(0.1)
    saved = screen.fleet.state.saves.get(timeout=30)
    again = World()
    again.fleet.state.records, again.fleet.state.units = saved
    again.connect(screen.settings, TimedBus())
    again.chips["panel"].value = screen.monitor.value
    again.place(screen.settings)
    again.loop.advance(5)
    assert (again["panel"].level, again.chips["panel"].value) == (520, 52)


def test_a_restart_writes_nothing_and_takes_up_the_buttons():
    screen = rested()
    for value, sent in ((52, ["read"]), (71, TWICE)):
        screen.monitor.value = value
        screen.restart(screen.settings)
        assert (screen.after(60), screen.light.level) == (sent, 10 * value)


@pytest.mark.parametrize(
    ("habit", "words"),
    [
        ("silent", "no answer from the monitor; switch DDC/CI on in the monitor's menu"),
        ("write-only", "set readable = false"),
        ("null", "only null replies"),
        ("zeros", "replies are empty"),
        ("garbage", "set readable = false; try it without any dock, adapter or KVM switch"),
        ("bad-sum", "bad checksums"),
        ("other-code", "another question"),
    ],
)
def test_retries_end_with_the_cause_and_a_request_or_a_plug_begins_them_again(habit, words):
    screen = Screen(habit=habit)
    screen.after(120)
    before = screen.monitor.messages
    screen.after(3600)
    assert (screen.light.state, words in screen.light.link.failure) == ("failed", True)
    assert (screen.monitor.messages, screen.monitor.sets) == (before, 0)
    assert before <= 27
    screen.monitor.habit = ""
    screen.fleet.retry()
    assert (screen.after(5), screen.light.state, screen.light.level) == (TWICE, "ok", 520)


def test_an_unsupported_code_is_asked_for_once():
    screen = rested()
    screen.place(screen.settings._replace(options={"feature": 0x13}))
    assert screen.after(600) == ["read"]
    assert "try feature = 0x10 or 0x6b" in screen.light.link.failure


@pytest.mark.parametrize(
    ("habit", "shown"), [("ignores", 520), ("undoes", 520), ("lands-as-zero", 0)]
)
def test_a_value_that_it_does_not_keep_is_not_chased(habit, shown):
    screen = rested()
    screen.monitor.habit = habit
    ask.set_level(screen.light, 800)
    assert screen.sets_in(60) == [80] * 3
    assert screen.after(3600) == []
    assert (screen.light.level, screen.light.actual) == (800, shown)
    assert "did not keep" in screen.light.link.failure
    ask.set_level(screen.light, 700)
    assert screen.sets_in(60) == [70]
    screen.monitor.habit = ""
    ask.set_level(screen.light, 600)
    assert (screen.after(60), screen.light.state) == (["read", 60, "read"], "ok")


def test_a_link_that_only_writes_is_never_read():
    screen = Screen(habit="write-only", readable=False)
    screen.loop.advance(60)
    screen.tap()
    assert (screen.after(60), screen.light.state) == ([50, 55], "ok")


def test_a_stalled_monitor_holds_up_no_start_and_no_other_backlight():
    world, started = World(), []
    everything = settings_for("monitor"), settings_for("isl97671", "chip")
    for one in everything:
        world.connect(one, TimedBus())
    world.buses["panel"].stalled = True
    world.fleet.place(
        [Placement(one, world.buses[one.name], one.name) for one in everything], done=started.append
    )
    world.loop.advance(0.31)
    assert (started, list(world.fleet.backlights)) == ([None], ["panel", "chip"])


@pytest.mark.parametrize("seconds", [5, 20, 1800])
@pytest.mark.parametrize(("start", "end"), [(80, 30), (1, 80)])
def test_a_fade_takes_20_writes_at_most_and_ends_on_time(start, end, seconds):
    screen = rested(value=start)
    ask.set_level(screen.light, 10 * end, 1000 * seconds)
    sets = screen.sets_in(seconds + 0.6)
    assert sets == sorted(set(sets), reverse=end < start)
    assert min(17, 1.5 * seconds) <= len(sets) <= 20
    assert (sets[-1], screen.sets_in(60)) == (end, [])


def test_the_sensor_causes_at_most_100_writes_a_day_also_through_a_leader():
    assert 20 < live_through(chip="monitor")[2] <= 100
    screen = Screen(settings_for("isl97671", "laptop", ambient=True), follows="laptop")
    screen.after(20)
    for lux in itertools.islice(itertools.cycle((5, 5000)), 1440):
        screen["laptop"].automatic.sense(lux)
        screen.loop.advance(60)
    assert 80 < sum(one != "read" for one in screen.after(0)) <= 100
