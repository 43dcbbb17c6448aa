"""Monitors that once broke a guarantee, each with the steps that did it."""

import itertools

import pytest

from bridge.common.errors import Unplugged
from bridge.features.monitors.link.guarantees.harm import Quarantined
from bridge.keys.presses import Key
from bridge.light.placement import Placement
from bridge.light.request import Override
from tests.support import ask
from tests.support.generated_monitor import Traits
from tests.support.monitor_bench import Bench


def off_and_on(bench, seconds):
    ask.set_power(bench.light, False)
    bench.wait(seconds)
    ask.set_power(bench.light, True)


def shown_and_saved(bench, seconds=120):
    bench.wait(seconds)
    return bench.monitor.percent, bench.saved_percent


# 1. The light comes back


@pytest.mark.parametrize("level", [30, 50, 70])
@pytest.mark.parametrize("restart", [False, True])
def test_one_that_always_reads_50_is_lit_again(level, restart):
    bench = Bench(Traits(always_reads=50))
    ask.set_level(bench.light, 10 * level)
    bench.wait(60)
    ask.set_power(bench.light, False)
    bench.wait(7)
    if restart:
        bench.cut_power()
    else:
        ask.set_power(bench.light, True)
    assert shown_and_saved(bench, 1) == (level, level)
    bench.writes_in(200)
    bench.blank_for(60)
    assert bench.writes_in(3600) == []


def test_a_rise_from_a_false_0_to_its_floor_is_not_the_end_of_an_off():
    bench = Bench(Traits(floor=18, busy_s=2, reads_zero_s=2.5, drops_sets_s=4))
    ask.set_power(bench.light, False)
    bench.wait(3)
    bench.blank_for(60)
    ask.set_power(bench.light, True)
    assert shown_and_saved(bench) == (70, 70)


def test_nor_is_a_dark_frame_of_the_fade_that_a_power_cut_ended():
    bench = Bench(Traits(reads_zero_s=2.5, drops_sets_s=4))
    ask.set_power(bench.light, False)
    bench.wait(7)
    ask.set_power(bench.light, True, fade_ms=5000)
    bench.wait(1)
    bench.cut_power()
    assert shown_and_saved(bench) == (70, 70)


def test_one_that_drops_sets_after_a_wake_is_lit_after_idleness():
    bench = Bench(Traits(drops_sets_s=4), idle_off_s=60)
    bench.wait(100)
    bench.blank_for(60)
    assert shown_and_saved(bench, 10) == (70, 70)


@pytest.mark.parametrize("first_for_s", [1, 3600])
def test_unsupported_from_one_that_has_answered_is_only_a_refusal(first_for_s):
    bench = Bench(Traits(unsupported_s=first_for_s, drops_sets_s=first_for_s))
    ask.set_power(bench.light, False)
    bench.wait(20)
    bench.unplug(65)
    assert shown_and_saved(bench, first_for_s + 100) == (70, 70)
    assert bench.light.state == "ok"


def test_the_level_is_written_to_one_that_cannot_be_read_any_more():
    bench = Bench()
    ask.dim(bench.light, 50)
    bench.wait(20)
    bench.monitor.unsupported = True
    ask.override(bench.light, None)
    assert shown_and_saved(bench, 1) == (70, 70)


def test_a_dims_end_is_tried_by_the_clock_and_then_at_input_with_gaps_that_double():
    bench = Bench(idle_off_s=1000)
    bench.wait(1100)
    bench.monitor.locked = True
    times = []
    bus = bench.buses["panel"]
    bus.on_transfer = lambda transfer: transfer.kind == "write" and times.append(bus.now())
    bench.touch()
    bench.wait(500)
    bench.keep_touching(800)
    gaps = [round(later - times[index]) for index, later in enumerate(times[1:])]
    assert gaps == [2, 5, 15, 60, 418, 240, 480]


def test_a_lighter_dim_is_brought_back_too():
    bench = Bench()
    ask.dim(bench.light, 400)
    ask.set_power(bench.light, False)
    bench.wait(20)
    bench.monitor.locked = True
    ask.set_power(bench.light, True)
    bench.wait(60)
    bench.monitor.locked = False
    assert shown_and_saved(bench) == (40, 70)


def test_a_cable_that_flaps_does_not_leave_it_dark():
    bench = Bench()
    ask.set_power(bench.light, False)
    bench.wait(20)
    ask.set_power(bench.light, True)
    for _ in range(4):  # each time while it is being read
        bench.unplug(1)
        bench.wait(1.05)
    assert shown_and_saved(bench) == (70, 70)


# 2. Our own dim or off never becomes the level


@pytest.mark.parametrize(
    ("keys", "drifts_to", "then", "expected"),
    [
        ({}, 22, "on", 70),
        ({}, 22, "up", 27),
        ({}, 22, "refresh", 22),
        ({}, 9, "refresh", 70),
        ({}, 85, "on", 85),
        ({"reapply": True}, 85, "on", 70),
        ({"reapply": True}, 85, "up", 90),
    ],
)
def test_a_value_below_the_level_ends_an_off_only_at_a_step_or_refresh(
    keys, drifts_to, then, expected
):
    bench = Bench(**keys)
    ask.set_power(bench.light, False)
    bench.wait(60)
    bench.monitor.press_buttons(drifts_to)
    if then == "up":
        bench.press(Key.UP)
    elif then == "refresh":
        bench.light.link.refresh(lambda error: None)
    bench.wait(1)
    ask.set_power(bench.light, True)
    assert shown_and_saved(bench) == (expected, expected)


def test_our_old_0_is_ours_whenever_it_shows_again():
    bench = Bench(idle_off_s=100)
    bench.wait(120)
    bench.keep_touching(60)
    bench.monitor.press_buttons(0)
    bench.wait(120)
    bench.touch()
    assert shown_and_saved(bench, 30) == (70, 70)


@pytest.mark.parametrize(("reapply", "expected"), [({"reapply": True}, 80), ({}, 26)])
def test_with_reapply_one_that_dims_itself_keeps_its_level(reapply, expected):
    bench = Bench(percent=80, idle_off_s=100, **reapply)
    bench.monitor.press_buttons(26)
    bench.wait(120)
    bench.touch()
    assert shown_and_saved(bench, 30) == (expected, expected)


def test_a_dim_that_fades_out_before_it_was_written_is_ours_too():
    bench = Bench(percent=40)
    ask.dim(bench.light, 200)
    ask.override(bench.light, None, 5000)
    bench.wait(0.2)
    assert bench.monitor.percent < 25
    bench.cut_power()
    assert shown_and_saved(bench) == (40, 40)


def test_a_power_cut_in_the_dark_with_no_way_to_save():
    bench = Bench(idle_off_s=60)
    bench.fleet.state.writable = False
    bench.wait(100)
    assert bench.monitor.percent == 0
    bench.cut_power()
    assert shown_and_saved(bench, 5) == (70, 70)


@pytest.mark.parametrize("traits", [Traits(ramps_per_s=10), Traits(delay_s=6), Traits(delay_s=40)])
def test_one_that_ramps_or_is_late_keeps_its_level_over_an_off(traits):
    bench = Bench(traits)
    off_and_on(bench, 60)
    assert shown_and_saved(bench) == (70, 70)


@pytest.mark.parametrize("locked", [False, True])
def test_one_that_wakes_with_a_dim_that_had_ended(locked):
    bench = Bench(Traits(stores_after_s=0 if locked else 5))
    ask.dim(bench.light, 100)
    bench.wait(30)
    bench.monitor.locked = locked
    ask.override(bench.light, None)
    bench.wait(3)
    bench.monitor.locked = False
    bench.blank_for(60)
    assert shown_and_saved(bench) == (70, 70)


def test_without_reapply_a_dims_code_is_the_users_once_its_end_was_seen():
    bench = Bench(reapply=False)
    ask.dim(bench.light, 100)
    bench.wait(30)
    ask.override(bench.light, None)
    bench.wait(30)
    bench.monitor.press_buttons(10)
    bench.blank_for(60)
    assert shown_and_saved(bench) == (10, 10)


@pytest.mark.parametrize("traits", [Traits(floor=10), Traits(floor=25), Traits(rounds_down_to=10)])
@pytest.mark.parametrize("dim", [None, 80, 180])
def test_a_blank_before_the_check_loses_nothing(traits, dim):
    bench = Bench(traits)
    if dim is None:
        ask.set_power(bench.light, False)
    else:
        ask.dim(bench.light, dim)
    bench.wait(1)
    bench.blank_for(60)
    bench.wait(20)
    ask.override(bench.light, None)
    ask.set_power(bench.light, True)
    assert shown_and_saved(bench) == (70, 70)


@pytest.mark.parametrize("traits", [Traits(reads_zero_s=1), Traits(glides_up_s=5)])
def test_what_it_reads_while_it_wakes_is_not_saved(traits):
    bench = Bench(traits)
    bench.blank_for(60)
    assert (shown_and_saved(bench), bench.writes_in(0)) == ((70, 70), [])


@pytest.mark.parametrize(("found", "then"), [(6, 75), (15, 75), (16, 21)])
def test_only_a_clear_rise_above_a_dim_is_the_users(found, then):
    bench = Bench()
    ask.dim(bench.light, 50)
    bench.wait(60)
    bench.monitor.press_buttons(found)
    bench.press(Key.UP)
    assert shown_and_saved(bench) == (then, then)


def test_idleness_reads_before_it_darkens():
    bench = Bench(idle_off_s=60)
    bench.monitor.press_buttons(20)
    bench.wait(200)
    assert bench.monitor.percent == 0
    bench.touch()
    assert shown_and_saved(bench, 5) == (20, 20)


def test_each_monitor_on_one_connector_keeps_its_own_dim():
    def plug(unit, percent):
        bench.place(lost=True)
        bench.monitor.press_buttons(percent)
        bench.fleet.place([Placement(bench.settings, bench.buses["panel"], "panel", unit)])
        bench.wait(30)

    bench = Bench()
    plug("first", 70)
    plug("second", 60)
    ask.dim(bench.light, 100)
    bench.wait(30)
    plug("first", 70)
    assert (bench.writes_in(30), bench.saved_percent) == ([10], 70)
    plug("second", 10)
    assert shown_and_saved(bench) == (70, 70)


# 3. Harm is bounded


@pytest.mark.parametrize("away_s", [3, 200])
def test_one_that_restarts_at_each_set_is_spared_after_three(away_s):
    bench = Bench(Traits(restarts_s=away_s))
    ask.set_level(bench.light, 300)
    bench.wait(3600)
    bench.restart_service()
    bench.cut_power()
    messages = bench.monitor.messages
    bench.wait(3600)
    assert (bench.monitor.restarts, bench.monitor.messages) == (3, messages)
    assert bench.light.link.failure == str(Quarantined())

    answers = []
    ask.dim(bench.light, 100, done=answers.append)
    ask.set_power(bench.light, False, answers.append)
    bench.writes_in(60)
    assert ([type(answer) for answer in answers], bench.monitor.messages) == (
        [Quarantined] * 2,
        messages,
    )
    ask.set_power(bench.light, True)
    assert bench.writes_in(3600) == [30]

    bench.monitor.traits = Traits()
    ask.set_level(bench.light, 400)
    assert (bench.writes_in(60), bench.light.state) == ([40], "ok")
    ask.dim(bench.light, 100)
    assert bench.writes_in(60) == [10]


def test_one_that_restarts_when_it_is_read_is_spared_before_any_level_is_known():
    bench = Bench()
    bench.unplug(3)
    bench.fleet.state.records.clear()
    bench.fleet.state.units.clear()
    bench.monitor.habit = "silent"
    drops = []
    bench.buses["panel"].on_attempt = lambda: drops.append(bench.loop.call_soon(bench.unplug, 3))
    bench.wait(60)
    attempts = len(drops)
    bench.restart_service()
    bench.wait(3600)
    assert (len(drops), bench.light.link.failure) == (attempts, str(Quarantined()))


def test_one_that_is_busy_after_each_set_gets_one_write_for_each_return_with_reapply():
    for busy_s in (2, 20):
        bench = Bench(Traits(busy_s=busy_s), reapply=True)
        bench.blank_for(60)
        assert bench.writes_in(3600) == [70]


@pytest.mark.parametrize(("held", "sent"), [(100, 110), (40, 50)])
def test_a_key_counts_from_what_it_shows_under_a_new_maximum(held, sent):
    bench = Bench(Traits(maximum=500), percent=20)
    bench.monitor.change_maximum(200, held)
    bench.press(Key.UP)
    assert bench.writes_in(30) == [sent]


def test_nothing_is_sent_above_a_new_maximum_or_the_limit():
    bench = Bench(Traits(maximum=500), percent=30)
    bench.monitor.change_maximum(200, 150)
    ask.set_level(bench.light, 800)
    assert (bench.writes_in(30), bench.monitor.violations) == ([160], [])
    bench = Bench(Traits(maximum=500), percent=30, max_output=40)
    bench.monitor.change_maximum(200, 150)
    bench.press(Key.DOWN)
    assert bench.writes_in(30) == [56]


def test_a_dim_does_not_become_the_level_under_a_new_maximum():
    bench = Bench(Traits(maximum=500))
    ask.dim(bench.light, 100)
    bench.wait(30)
    bench.monitor.change_maximum(200, 50)
    ask.override(bench.light, None)
    assert shown_and_saved(bench) == (70, 70)


def test_a_request_that_waits_for_a_reading_is_told_of_an_unplugging():
    bench = Bench()
    answers = []
    ask.set_level(bench.light, 300, 0, answers.append)
    bench.unplug(3)
    assert (shown_and_saved(bench), [type(answer) for answer in answers]) == ((30, 30), [Unplugged])


@pytest.mark.parametrize("ends_with_a_set", [False, True])
def test_one_that_leaves_at_each_blank_is_never_quarantined(ends_with_a_set):
    bench = Bench()
    for round_number in range(10):
        if ends_with_a_set:
            ask.set_level(bench.light, 400 + 10 * round_number)
        else:
            bench.light.link.refresh(lambda error: None)
        bench.wait(2)
        bench.unplug(1)
        bench.wait(10)
        if ends_with_a_set:
            ask.set_level(bench.light, 800)
            bench.wait(10)
        assert bench.light.state == "ok"


def test_a_get_that_it_survives_does_not_excuse_a_set():
    bench = Bench(Traits(restarts_s=1))
    ask.set_level(bench.light, 300)
    bench.wait(600)
    assert (bench.monitor.restarts, bench.light.link.failure) == (3, str(Quarantined()))


def test_in_quarantine_input_gets_one_write_with_gaps_that_double():
    bench = Bench(idle_off_s=2000)
    bench.wait(2020)
    bench.monitor.traits = Traits(restarts_s=1)
    bench.touch()
    bench.wait(30)
    assert (bench.monitor.restarts, bench.monitor.percent) == (3, 0)
    bench.writes_in(0)
    times = []
    for second in range(1300):
        bench.touch()
        if bench.writes_in(1) == [70]:
            times.append(second)
    gaps = [later - earlier for earlier, later in itertools.pairwise(times)]
    assert gaps == pytest.approx([80, 160, 320, 640], abs=2)
    bench.monitor.traits = Traits()
    bench.keep_touching(1300)
    assert (bench.monitor.percent, bench.light.state) == (70, "ok")


def clouds(bench, minutes):
    for minute in range(minutes):
        if minute % 240 == 120:
            bench.unplug(5)
            bench.wait(10)
        ask.adapt(bench.light, Override(900 if minute % 2 else 300, "desktop"), 300)
        bench.wait(60)


def test_a_desktops_automatic_brightness_causes_at_most_100_writes_a_day():
    bench = Bench()
    clouds(bench, 1440)
    ends_at_replugs = 6
    assert 70 < len(bench.writes_in(0)) <= 100 + ends_at_replugs


def test_the_sensor_and_the_desktop_share_one_budget():
    bench = Bench(ambient=True)
    clouds(bench, 59)
    ask.override(bench.light, None)
    bench.writes_in(1)
    for lux in (5, 5000) * 3:
        bench.light.automatic.sense(lux)
        bench.wait(60)
    assert len(bench.writes_in(0)) <= 1


def test_no_budget_delays_a_key_or_the_end_of_a_desktops_dim():
    bench = Bench()
    clouds(bench, 100)
    ask.override(bench.light, Override(100, "desktop"))
    bench.writes_in(60)
    ask.adapt(bench.light, Override(600, "desktop"))
    assert bench.writes_in(1) == [60]
    ask.adapt(bench.light, Override(200, "desktop"))
    bench.press(Key.UP)
    assert (bench.writes_in(1), bench.writes_in(86_400)) == ([75], [])


def test_a_level_that_waits_for_the_budget_ends_with_its_desktop():
    bench = Bench()
    bench.light.limiter.budget.full_at = bench.loop.now + 86_400
    ask.adapt(bench.light, Override(200, "desktop"))
    bench.fleet.lift(lambda part: part.owner == "desktop", 0, "")
    assert bench.writes_in(2 * 86_400) == []


# 4. A monitor that works is not called failed


@pytest.mark.parametrize(
    "traits",
    [
        Traits(ramps_per_s=20),
        Traits(ramps_per_s=2),
        Traits(rounds_to=10),
        Traits(rounds_down_to=10),
        Traits(floor=50),
        Traits(busy_s=5),
    ],
)
def test_one_that_ramps_rounds_or_clamps_gets_one_write(traits):
    bench = Bench(traits)
    ask.set_level(bench.light, 350)
    for _ in range(10):
        bench.wait(60)
        assert bench.light.state == "ok"
        bench.blank_for(60)
    assert (bench.writes_in(60), bench.saved_percent) == ([35], 35)
    assert "failed" not in [event.event for event in bench.fleet.history.events()]


def test_keys_run_into_its_floor_with_no_failure():
    bench = Bench(Traits(floor=20), percent=30)
    for _ in range(6):
        bench.press(Key.DOWN)
        bench.wait(30)
    assert (bench.writes_in(0), bench.light.state) == ([25, 20, 15, 10, 5, 1], "ok")


def test_a_reading_that_never_moves_is_called_either_thing_and_the_failure_ends_by_itself():
    bench = Bench(Traits(delay_s=100))
    ask.set_level(bench.light, 300)
    bench.wait(60)
    assert "did not keep its brightness, or else misreads it" in bench.light.link.failure
    bench.wait(100)
    bench.blank_for(60)
    assert (bench.writes_in(60), bench.light.state, bench.saved_percent) == ([30] * 3, "ok", 30)


def test_a_value_that_it_does_not_keep_is_counted_over_replugs_and_restarts():
    bench = Bench()
    bench.monitor.locked = True
    ask.set_level(bench.light, 300)
    for interrupt in (lambda: bench.unplug(5), bench.restart_service, bench.cut_power) * 2:
        bench.wait(60)
        interrupt()
    assert (bench.writes_in(60), bench.light.state) == ([30] * 3, "failed")


def test_a_forgetful_one_that_is_deaf_for_70_s_gets_our_level():
    bench = Bench(Traits(power_up=80))
    for _ in range(2):
        ask.set_level(bench.light, 250)
        bench.wait(20)
        bench.blank_for(60)
        bench.wait(20)
    bench.monitor.traits = Traits(power_up=80, deaf_s=70)
    bench.blank_for(60)
    assert shown_and_saved(bench) == (25, 25)
