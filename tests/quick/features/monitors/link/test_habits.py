"""Monitors that misbehave as real ones are reported to, behind the real core."""

import itertools
import signal

import pytest

from bridge.commands.setup import entries, monitor_trial
from bridge.common.errors import ChipError
from bridge.keys.presses import Key
from bridge.sim.monitor import SimulatedMonitor
from tests.support import ask
from tests.support.fake_time import TimedBus
from tests.support.rig import settings_for
from tests.support.screen import Screen, rested


@pytest.mark.parametrize("comes_back", [Screen.blank_and_wake, Screen.replug])
@pytest.mark.parametrize(
    ("keys", "writes"),
    [
        ({}, [[], [25], [25]]),
        ({"reapply": True}, [[25], [25], [25]]),
        ({"reapply": False}, [[], [], []]),
        ({"max_output": 50, "reapply": False}, [[13], [13], [13]]),
    ],
)
def test_one_that_always_wakes_at_80(comes_back, keys, writes):
    screen = rested(value=40, **keys)
    screen.monitor.power_up_value = 80
    for expected in writes:
        ask.set_level(screen.light, 250)
        screen.after(20)
        comes_back(screen)
        assert screen.sets_in(60) == expected
        assert screen.light.level == (250 if expected else 800)
    assert any("wakes at 80" in note for note in screen.light.link.notes) or keys


def test_a_power_up_value_is_saved_and_teaches_the_curve_nothing():
    screen = rested(ambient=True)
    screen.monitor.power_up_value = 80
    screen.light.automatic.sense(100)
    for _ in range(2):
        ask.set_level(screen.light, 250)
        screen.after(20)
        taught = screen.light.automatic.choices
        screen.blank_and_wake()
        screen.after(20)
        assert screen.light.automatic.choices == taught
    screen.monitor.wake()
    screen.restart(screen.settings)
    assert screen.sets_in(20) == [25]


def test_the_first_request_after_a_wake_always_writes():
    screen = rested()
    screen.monitor.wakes_too_bright = True
    screen.blank_and_wake()
    for expected in ([52], []):
        ask.set_level(screen.light, 520)
        assert screen.sets_in(3) == expected
    assert screen.monitor.light == 0.52


def test_one_false_reply_is_not_believed():
    screen = rested(value=70)
    screen.monitor.false_replies = [0]
    screen.tap()
    assert screen.sets_in(5) == [75]
    assert "reading of 0 not believed" in [event.event for event in screen.fleet.history.events()]


def test_one_that_always_reads_255_is_written_only_when_asked():
    screen = Screen(value=20, habit="over-maximum")
    screen.tap()
    screen.restart(screen.settings)
    assert (screen.sets_in(600), screen.fleet.state.records) == ([], {})
    assert "readable = false" in screen.light.link.failure
    ask.set_level(screen.light, 300)
    assert screen.sets_in(600) == [30]
    screen.restart(screen.settings)
    assert (screen.sets_in(600), screen.light.level) == ([], 300)


@pytest.mark.parametrize("answers_in_time", [False, True])
def test_the_down_key_never_brightens_one_that_has_not_answered_yet(answers_in_time):
    screen = Screen(value=10, habit="silent")
    screen.loop.advance(20)
    if answers_in_time:
        screen.monitor.habit = ""
    screen.tap(Key.DOWN)
    screen.after(5)
    screen.monitor.habit = ""
    screen.after(120)
    assert screen.monitor.value == (5 if answers_in_time else 10)


def test_one_refused_transfer_is_no_error():
    screen = rested()
    answers = []
    screen.monitor.refusals = 1
    ask.set_level(screen.light, 300, 0, answers.append)
    assert (screen.sets_in(5), answers) == ([30], [None])


@pytest.mark.parametrize(
    ("away_s", "back_at", "then"), [(120, 90, 20), (7200, 90, 20), (120, 7, 7)]
)
def test_a_request_waits_for_one_that_is_switched_off(away_s, back_at, then):
    screen = rested(value=90)
    screen.monitor.asleep_until = screen.loop.now + away_s
    ask.set_level(screen.light, 200)
    screen.after(away_s)
    screen.monitor.value = back_at
    screen.after(30)
    assert (screen.monitor.value, screen.light.level, screen.light.state) == (then, 10 * then, "ok")


def test_probing_ends_after_12_hours():
    screen = rested()
    screen.monitor.habit = "silent"
    ask.set_level(screen.light, 200)
    screen.after(12 * 3600 + 60)
    assert screen.loop.pending == 1  # the fleet's poll


@pytest.mark.parametrize(("buttons", "then"), [(20, 15), (52, 47)])
def test_a_step_replaces_a_request_that_it_did_not_take(buttons, then):
    screen = rested()
    screen.monitor.habit = "silent"
    ask.set_level(screen.light, 1000)
    screen.after(70)
    screen.monitor.habit = ""
    screen.monitor.value = buttons
    screen.tap(Key.DOWN)
    assert screen.sets_in(60) == [then]


@pytest.mark.parametrize(("habit", "silence_s"), [("", 90), ("rounds", 0)])
def test_a_sunrise_arrives(habit, silence_s):
    screen = rested(value=1, habit=habit)
    ask.set_level(screen.light, 800, 1_800_000)
    screen.after(30)
    screen.monitor.asleep_until = screen.loop.now + silence_s
    sets = screen.sets_in(1800)
    assert (screen.monitor.value, screen.light.state, len(sets) <= 80) == (80, "ok", True)


@pytest.mark.parametrize("keys", [{"idle_off_s": 60}, {"wake_s": 60}, {"min_output": 2}, {}])
def test_one_that_is_found_at_0_with_nothing_saved_can_be_lit(keys):
    screen = rested(value=0, **keys)
    assert (screen.monitor.value >= 50) == bool(keys)
    ask.set_power(screen.light, True)
    screen.after(5)
    assert screen.monitor.value in (50, 51)


@pytest.mark.parametrize(("value", "keys"), [(0, {}), (33, {"max_brightness": 10})])
def test_a_restart_leaves_its_owners_value_alone(value, keys):
    screen = rested(value=value, **keys)
    for _ in range(2):
        screen.restart(screen.settings)
        assert screen.sets_in(60) == []


def test_a_dim_is_undone_at_a_replug_even_without_restore():
    screen = rested(value=80, restore=False)
    ask.dim(screen.light, 50)
    screen.after(20)
    screen.replug()
    assert (screen.sets_in(20), screen.light.level) == ([80], 800)


def test_a_set_while_it_is_off_finds_that_its_buttons_have_lit_it():
    screen = rested()
    ask.set_power(screen.light, False)
    screen.after(20)
    screen.monitor.value = 60
    ask.set_level(screen.light, 700)
    assert (screen.sets_in(20), screen.light.powered) == ([70], True)


@pytest.mark.parametrize("then", [lambda screen: ask.override(screen.light, None), Screen.replug])
def test_nothing_is_sent_to_a_display_that_went_blank_since_the_last_poll(then):
    screen = rested()
    ask.dim(screen.light, 100)
    screen.after(20)
    screen.blank = True
    then(screen)
    assert screen.after(600) == []
    screen.blank = False
    screen.light.set_blanked(False)
    assert screen.sets_in(5) == [52]


@pytest.mark.parametrize("habit", ["", "silent"])
def test_no_timer_survives_blanking(habit):
    screen = rested()
    screen.monitor.habit = habit
    ask.set_level(screen.light, 900, 600_000)
    screen.loop.advance(20)
    screen.light.set_blanked(True)
    screen.loop.advance(0.5)
    assert screen.loop.pending == 1  # the fleet's poll


@pytest.mark.parametrize(
    ("lower", "code"),
    [(lambda light: ask.dim(light, 100), 10), (lambda light: ask.set_power(light, False), 0)],
)
def test_a_waiting_dim_or_off_beats_its_buttons(lower, code):
    screen = rested()
    screen.light.set_blanked(True)
    lower(screen.light)
    screen.monitor.value = 90
    screen.light.set_blanked(False)
    assert (screen.sets_in(20), screen.light.level) == ([code], 520)


def test_code_1_is_not_written_where_it_is_above_the_limit():
    screen = rested(maximum=10, value=0, max_output=5)
    ask.set_level(screen.light, 1000)
    screen.after(20)
    assert screen.monitor.value == 0


def test_a_reload_brings_down_what_its_buttons_chose_above_the_limit():
    screen = rested(value=30, max_output=60)
    screen.monitor.value = 90
    screen.fleet.reloaded()
    assert screen.sets_in(20) == [30]


def test_a_follower_never_adopts_its_buttons_and_counts_its_leaders_requests():
    screen = Screen(settings_for("isl97671", "laptop"), follows="laptop")
    screen.after(20)
    screen.monitor.value = 90
    ask.set_level(screen["laptop"], 500)  # the same level, after a silence
    assert screen.sets_in(20) == [50]
    screen.monitor.value = 90
    screen.restart(screen.settings, screen["laptop"].settings)
    assert (screen.sets_in(20), screen["laptop"].level) == ([50], 500)


@pytest.mark.parametrize("habit", ["", "undoes"])
def test_the_sensors_budget_outlasts_replugs_and_counts_repeats(habit):
    screen = rested(ambient=True, habit=habit)
    for minute, lux in enumerate(itertools.islice(itertools.cycle((5, 5000)), 1440)):
        if minute % 240 == 120:
            screen.replug()
            screen.loop.advance(1)
        screen.light.automatic.sense(lux)
        screen.loop.advance(59)
    assert 70 < len(screen.sets_in(0)) <= 100


class Trial:
    """`add monitor`'s dimming, with something that happens while it is dim."""

    def __init__(self, monkeypatch, meanwhile):
        self.monitor = SimulatedMonitor()
        self.monitor.value = 73
        self.bus = TimedBus()
        self.bus.clock = lambda: 0
        self.bus.chips[0x37] = self.monitor

        def sleep(seconds):
            self.bus.pause(seconds)
            if seconds == entries.DIM_S and self.monitor.sets == 2:
                meanwhile(self.monitor)

        monkeypatch.setattr(monitor_trial.time, "sleep", sleep)

    def run(self):
        monitor_trial.dim_and_restore(self.bus.port(0x37), settings_for("monitor"))


def test_add_puts_the_level_back_after_refusals_and_after_ctrl_c(monkeypatch):
    trial = Trial(monkeypatch, lambda monitor: setattr(monitor, "refusals", 4))
    trial.run()
    assert (trial.monitor.value, trial.monitor.sets) == (73, 3)
    trial = Trial(monkeypatch, lambda monitor: signal.default_int_handler(signal.SIGINT, None))
    with pytest.raises(KeyboardInterrupt):
        trial.run()
    assert (trial.monitor.value, trial.monitor.violations) == (73, [])


def test_add_says_what_it_could_not_put_back_or_believe(monkeypatch, capsys):
    trial = Trial(monkeypatch, lambda monitor: setattr(monitor, "habit", "silent"))
    with pytest.raises(ChipError):
        trial.run()
    assert "Set it to 73" in capsys.readouterr().err
    trial = Trial(monkeypatch, print)
    trial.monitor.habit = "over-maximum"
    with pytest.raises(ChipError, match="readable = false"):
        trial.run()
    assert trial.monitor.sets == 0
