"""How the links recover: from silence, stalls, unreadable monitors and an older state file."""

import pytest

from bridge.keys.presses import Key
from tests.support import ask
from tests.support.fake_time import World
from tests.support.rig import fault_words, settings_for
from tests.support.screen import Screen, rested


def last_event(world):
    return world.fleet.history.events()[-1][2:]


def silent_with_a_request(**keys):
    screen = rested(**keys)
    screen.monitor.habit = "silent"
    answers = []
    ask.set_level(screen.light, 200, 0, answers.append)
    screen.after(70)
    assert ["no answer" in str(answer) for answer in answers] == [True]
    return screen


def test_input_retries_at_once_for_a_request_that_waits():
    screen = silent_with_a_request()
    screen.monitor.habit = ""
    screen.light.link.reset_backoff()
    assert screen.sets_in(0.5) == [20]


def test_input_retries_one_that_never_answered_and_leaves_a_healthy_one_alone():
    screen = Screen(habit="silent")
    screen.after(600)
    screen.monitor.habit = ""
    assert screen.after(600) == []
    screen.light.link.reset_backoff()
    screen.after(0.5)
    assert (screen.light.level, screen.light.state) == (520, "ok")
    screen.light.link.reset_backoff()
    assert screen.after(60) == []


def test_a_silent_one_that_holds_our_level_is_not_probed():
    screen = rested()
    screen.monitor.habit = "silent"
    screen.blank_and_wake()
    screen.after(120)
    assert (screen.light.state, screen.loop.pending) == ("failed", 1)  # the fleet's poll


def test_a_fade_that_ended_in_its_silence_waits_for_it():
    screen = rested()
    ask.set_level(screen.light, 900, 20_000)
    screen.after(5)
    screen.monitor.asleep_until = screen.loop.now + 600
    screen.after(640)
    assert screen.monitor.value == 90


def test_a_set_for_one_that_never_answered_wins_over_its_first_reading():
    screen = Screen(value=90, habit="silent")
    ask.set_level(screen.light, 200)
    screen.after(10)
    screen.monitor.habit = ""
    assert screen.sets_in(60) == [20]


def test_a_withdrawn_request_is_in_the_history():
    screen = silent_with_a_request()
    screen.monitor.habit = ""
    screen.tap(Key.DOWN)
    screen.after(5)
    causes = [event.cause for event in screen.fleet.history.events()]
    assert "it had not taken the last request" in causes


@pytest.mark.parametrize(("keys", "writes"), [({}, [30]), ({"reapply": False}, [])])
def test_one_that_cannot_be_read_is_written_at_each_return(keys, writes):
    screen = rested(readable=False, habit="write-only", **keys)
    ask.set_level(screen.light, 300)
    screen.after(20)
    for _ in range(4):
        screen.blank_and_wake()
        assert screen.after(60) == writes
    ask.set_level(screen.light, 300)
    assert screen.after(5) == [30]
    ask.dim(screen.light, 100)
    screen.stop()
    assert screen.after(5) == [10, 30]


@pytest.mark.parametrize(("keys", "writes"), [({}, []), ({"reapply": True}, [30])])
def test_one_that_reads_255_is_written_at_a_return_only_with_reapply(keys, writes):
    screen = rested(habit="over-maximum", **keys)
    ask.set_level(screen.light, 300)
    screen.after(20)
    screen.blank_and_wake()
    assert screen.sets_in(60) == writes
    told = [event[2:] for event in screen.fleet.history.events()]
    assert ("reading of 255 not believed", "above its maximum") in told


def restart_with_memory(screen, memory):
    screen.stop()
    screen.fleet.state.units.clear()
    records = screen.fleet.state.records
    records["panel"] = records["panel"]._replace(memory=memory)
    screen.place(screen.settings)


@pytest.mark.parametrize("memory", [{}, {"code": 255}])
def test_a_255_that_an_earlier_release_saved_causes_no_write(memory):
    screen = rested(habit="over-maximum")
    ask.set_level(screen.light, 300)
    screen.after(20)
    restart_with_memory(screen, memory)
    assert screen.sets_in(60) == []


def test_an_earlier_releases_state_leaves_a_coarse_level_alone_and_undoes_a_dim():
    screen = rested(value=33, max_brightness=10)
    restart_with_memory(screen, {"code": 33})
    assert screen.sets_in(60) == []
    screen.monitor.value = 5
    restart_with_memory(screen, {"code": 5})
    assert screen.sets_in(60) == [30]


def test_rounding_is_judged_on_the_monitors_own_scale():
    screen = rested(maximum=255)
    ask.set_level(screen.light, 400)
    assert screen.sets_in(1) == [102]
    screen.monitor.value = 110
    assert (screen.sets_in(60), screen.light.level) == ([], 400)
    assert screen.light.link.notes[0].startswith("its brightness is 110 of 255, as read on ")


def test_the_history_tells_its_buttons_from_a_return_and_from_a_power_up_value():
    screen = rested()
    screen.monitor.value = 60
    screen.tap()
    screen.after(5)
    screen.monitor.power_up_value = 80
    for _ in range(2):
        ask.set_level(screen.light, 250)
        screen.after(20)
        screen.blank_and_wake()
        screen.after(20)
    causes = {event.event: event.cause for event in screen.fleet.history.events()}
    assert "own buttons" in causes["found at 60%"]
    assert causes["found at 80%"] != causes["found at 60%"]
    assert last_event(screen) == ("written again", "it had woken at its power-up value, 80")


def test_nothing_is_sent_while_the_machine_sleeps_and_it_is_read_afterwards():
    screen = rested()
    screen.fleet.sleep(print)
    screen.after(5)
    ask.set_level(screen.light, 300)
    assert screen.after(60) == []
    screen.fleet.wake()
    assert screen.after(1) == ["read", 30]


@pytest.mark.parametrize("chip", ["isl97671", "monitor"])
def test_a_stalled_bus_answers_every_caller_and_the_newest_level_follows(chip):
    world = World(settings_for(chip))
    world.loop.advance(20)
    light = world["panel"]
    answers = []
    world.buses["panel"].stalled = True
    ask.set_level(light, 100, 5000, answers.append)
    world.loop.advance(5)
    ask.set_level(light, 300, 0, answers.append)
    ask.set_level(light, 200, 500, answers.append)
    assert ["stalled" in str(answer) for answer in answers] == [True] * 3
    world.buses["panel"].stalled = False
    world.loop.advance(10)
    assert (light.actual, light.state) == (200, "ok")


@pytest.mark.parametrize("chip", ["isl97671", "monitor"])
def test_a_fades_caller_hears_of_a_failure_and_of_an_unplugging(chip):
    world = World(settings_for(chip))
    world.loop.advance(20)
    answers = []
    ask.set_level(world["panel"], 100, 60_000, answers.append)
    world.loop.advance(5)
    world.buses["panel"].refusing = True
    world.loop.advance(10)
    assert ["no answer" in str(answer) for answer in answers] == [True]
    world.buses["panel"].refusing = False
    ask.set_level(world["panel"], 900, 60_000, answers.append)
    world.loop.advance(5)
    world.place(lost=True)
    world.loop.advance(65)
    assert (len(answers), answers[-1] is None, world.loop.pending) == (2, False, 0)


def test_a_chips_fault_and_its_end_are_in_the_history():
    world = World(settings_for("isl97671"), poll_s=5)
    world.loop.advance(6)
    world.chips["panel"].dead_strings = 1
    world.loop.advance(6)
    [fault] = fault_words(world["panel"].link)
    assert last_event(world) == (f"fault: {fault}", "the chip's own report")
    world.chips["panel"].dead_strings = 0
    world.chips["panel"].latched = False
    world.loop.advance(6)
    assert last_event(world) == ("no faults", "the chip's own report")


def test_refresh_says_why_it_reads_nothing():
    unread = rested(readable=False)
    in_hdr = rested()
    in_hdr.light.set_hdr(True)
    for screen, cause in ((unread, "readable = false"), (in_hdr, "HDR")):
        screen.after(20)
        answers = []
        screen.light.link.refresh(answers.append)
        assert (screen.after(20), [cause in str(answer) for answer in answers]) == ([], [True])


def test_whether_it_has_answered_and_why_a_step_is_refused():
    screen = rested()
    link = screen.light.monitor
    assert (link.has_ever_answered, link.has_answered, link.step_refusal) == (True, True, None)
    screen.monitor.habit = "silent"
    ask.set_level(screen.light, 900)
    screen.after(5)
    assert (link.has_ever_answered, link.has_answered) == (True, False)
    assert "no answer" in link.step_refusal
    silent = rested(habit="silent").light.monitor
    assert (silent.has_ever_answered, silent.has_answered) == (False, False)


@pytest.mark.parametrize(
    ("keys", "sent"),
    [({}, []), ({"max_output": 99.5}, ["read"]), ({"max_output": 80, "readable": False}, [])],
)
def test_a_reload_reads_only_a_monitor_that_has_a_limit(keys, sent):
    screen = rested(**keys)
    screen.fleet.reloaded()
    assert screen.after(20) == sent


@pytest.mark.parametrize(("silence_s", "sent"), [(7, [90]), (10, ["read", 90])])
def test_it_is_read_first_only_after_10_s_of_silence(silence_s, sent):
    screen = rested()
    ask.set_level(screen.light, 300)
    screen.after(2 + silence_s)
    ask.set_level(screen.light, 900)
    assert screen.after(1) == sent


def test_a_level_leaves_a_monitor_off_and_its_buttons_switch_it_on():
    screen = rested()
    ask.set_power(screen.light, False)
    screen.after(60)
    screen.light.set_blanked(True, certain=True)
    ask.set_level(screen.light, 300)
    screen.after(60)
    screen.light.set_blanked(False)
    assert (screen.sets_in(60), screen.light.powered, screen.light.level) == ([], False, 300)
    screen.monitor.value = 80
    screen.light.link.refresh(lambda error: None)
    screen.after(20)
    assert (screen.light.powered, screen.monitor.value) == (True, 80)


def test_a_monitor_that_comes_back_with_too_few_codes_for_its_limits_is_sent_nothing():
    screen = rested(min_output=41, max_output=59)
    screen.monitor.value, screen.monitor.maximum = 1, 3
    screen.blank_and_wake()
    ask.set_level(screen.light, 900)
    assert (screen.sets_in(60), screen.light.state) == ([], "failed")
    assert "no step between" in screen.light.link.failure


def test_a_saved_maximum_serves_until_the_first_reading():
    screen = rested(maximum=50, value=20)
    screen.monitor.habit = "silent"
    screen.restart(screen.settings)
    screen.loop.advance(1)
    assert screen.light.link._monitor.codes.maximum == 50
    screen.restart(settings_for("monitor", readable=False))
    assert screen.light.link._monitor.codes.maximum == 100
