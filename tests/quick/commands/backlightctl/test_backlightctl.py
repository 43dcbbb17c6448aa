import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bridge.commands.backlightctl import operations
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until

PROGRAM = Path(sys.executable).with_name("backlightctl")
INFO = """Device 'panel' of class 'backlight':
\tCurrent brightness: 100 (39%)
\tMax brightness: 255

"""


@pytest.fixture
def running(running):
    running.set(100)
    return running


def test_values(running, ctl):
    for line, level in {
        "set 50%": 128,
        "set +10%": 126,
        "s 10%+": 126,
        "set 10%-": 74,
        "set -10%": 74,
        "set -- -10": 90,
        "set 10+": 110,
        "set +0%": 100,
        "set +0.01%": 101,
        "set 2.9%": 7,
        "set 0x10": 16,
        "set 010": 10,
        "set +5%-": 87,
        "set +10%+": 126,
        "set 33.33": 33,
        "set 99999999999999999999": 255,
        "set 500%": 255,
        "set 500-": 0,
        "-e2 set 50%": 64,
        "-e set 50%": 16,
        "set -e 50%": 16,
        "-e 2 set 50%": 64,
        "set 50% --exponent=2": 64,
        "--exponent set 50%": 16,
        "-e2 set 200%-": 0,
        "-n set 0": 1,
        "-qn20 set 100%-": 20,
        "-n10% set 0": 26,
        "set 0 -n 7": 7,
        "--min-value=9 set 0": 9,
        "-c backlight --dev panel set 3": 3,
        "up": 113,
        "down": 87,
        "down 20%": 49,
        "--fade 50 set 200": 200,
    }.items():
        running.set(100)
        pretended = ctl(f"-m -p {line}")
        assert running.facts()["Brightness"] == 100
        assert ctl(f"-m {line}") == pretended
        assert running.facts()["ActualBrightness"] == level, line


def test_output(running, ctl):
    assert ctl("") == ctl("i") == ctl("-q info") == INFO
    assert ctl("set 100") == f"Updated device 'panel':\n{INFO}"
    assert [ctl(line) for line in ("g", "-P get", "m", "-q set 100")] == [
        "100\n",
        "39\n",
        "255\n",
        "",
    ]
    assert ctl("-m") == "panel,backlight,100,39%,255\n"
    assert ctl("-l").startswith(f"Available devices:\n{INFO}Device 'dimmer'")
    assert [line.split(",")[0] for line in ctl("-lm").split()] == [
        "panel",
        "dimmer",
        "lamps",
        "old-laptop",
    ]
    assert (
        ctl("-d *l[a]* -m set 10%")
        == "lamps,backlight,100,10%,1000\nold-laptop,backlight,100,10%,1000\n"
    )
    record = json.loads(ctl("--json set 51"))
    assert (record["actual_brightness"], record["percent"], record["powered"]) == (51, 20, True)
    assert len(json.loads(ctl("--json -l"))) == 4


def test_mistakes(running, ctl):
    for line, cause in {
        "stet 5": 'did you mean "set"?',
        "stauts": 'did you mean "status"?',
        "set": "needs a value",
        "set 5x": "not a value",
        "set 5%%": "not a value",
        "stat": 'did you mean "status"?',
        "dim": "needs a value",
        "auto": "on, off or reset",
        "auto on": "set ambient = true",
        "--fade 7200001 set 5": "7200000",
        "get 5": "takes no value",
        "set 5 6": "unrecognized",
        "up -5": "without a sign",
        "-e0 set 5%": "exponent",
        "--fade 1e3 set 5": "milliseconds",
        "-d nothing get": "'nothing' not found",
        "-c leds": "class 'leds'",
        "-z": "--help",
        "-r": "no level is saved",
    }.items():
        assert cause in ctl(line, status=1), line
    assert running.facts()["Brightness"] == 100


def test_save_and_restore(running, ctl):
    ctl("-s set 0")
    assert ctl("-r") == INFO
    running.set(0)
    assert (ctl("-q -r"), ctl("get")) == ("", "100\n")


def test_on_and_off_keep_the_level(running, ctl):
    ctl("off")
    assert (running.chip().light, ctl("get")) == (0, "100\n")
    ctl("on")
    assert running.chip().light > 0


def test_parallel_calls_lose_no_step(running):
    with ThreadPoolExecutor(12) as pool:
        list(pool.map(subprocess.check_call, [[PROGRAM, "-q", "set", "+3"]] * 12))
    assert running.facts()["Brightness"] == 136


def test_followers_are_left_to_their_leader(serve, ctl):
    running = serve(FOUR_CHIPS.replace("= 255", '= 255\nfollows = "dimmer"'))
    ctl("set 1000")
    ctl("-d * set 20%-")
    assert (running.facts()["Brightness"], running.facts("dimmer")["Brightness"]) == (204, 800)
    assert "backlightctl: panel: it follows dimmer;" in ctl("-d panel set 1", status=1)
    assert "backlightctl: dimmer: it follows no light" in ctl("-d dimmer auto on", status=1)


def test_a_fault_shows_in_watch_status_and_the_log(serve, ctl, caplog):
    running = serve("poll_s = 0.05\n" + FOUR_CHIPS)
    assert "DAC current 20.6 µA\n     Note: the level is remembered, not read" in ctl("status")
    with subprocess.Popen(
        [PROGRAM, "-d", "lamps", "watch"], stdout=subprocess.PIPE, text=True
    ) as watch:
        try:
            assert watch.stdout.readline() == "lamps: 500 of 1000 (50%), on, ok\n"
            running.chip("lamps").break_lamp(2)
            assert watch.stdout.readline().endswith("ok, fault: lamp 2: went out\n")
            assert "Fault: lamp 2: went out" in ctl("status", status=1)
            assert "State: ok" in ctl("-d panel status")
            assert "lamps: fault: lamp 2: went out" in caplog.messages
            running.stop()
            assert watch.stdout.readline() == "lamps: gone\n"
        finally:
            watch.kill()


def test_without_a_service_or_a_bus(bus, ctl):
    assert "not running; run `backlight-bridge doctor`" in ctl("get", status=1)
    bus.close()
    assert "cannot reach the system bus" in ctl("get", status=1)


def test_it_works_as_a_process_with_its_output_closed(running):
    output = subprocess.check_output(f"{PROGRAM} set 9 >&- && {PROGRAM} get", shell=True)
    assert output == b"9\n"


def test_up_and_toggle_light_it_and_set_says_that_it_is_off(running, ctl, capsys):
    ctl("off")
    assert operations.main(["-q", "set", "50"]) == 0
    assert capsys.readouterr() == ("", "backlightctl: panel is off; `backlightctl on` lights it\n")
    assert running.chip().light == 0
    for line, lit in (("up", True), ("toggle", False), ("-p toggle", False), ("toggle", True)):
        ctl(line)
        assert (running.chip().light > 0, ctl("get")) == (lit, "63\n")


def test_off_and_on_fade(running, ctl):
    chip, seen = running.chip(), []
    running.bus().on_transfer = lambda transfer: seen.append(chip.light)
    full = chip.light
    for line, ends_at in (("off", 0), ("on", full)):
        seen.clear()
        ctl(f"--fade 600 {line}")
        assert chip.light == ends_at
        assert any(0 < light < full for light in seen)


def test_on_prints_the_level_that_it_has(serve, ctl):
    serve(FOUR_CHIPS.replace("= 255", "= 255\noff_at_zero = true"))
    ctl("set 70%")
    ctl("set 0")
    assert ctl("-m on") == "panel,backlight,1,0%,255\n"
    ctl("set 0")
    assert ctl("-m up") == "panel,backlight,13,5%,255\n"


def test_dim_never_brightens_and_is_ended_by_undim_or_any_set(running, ctl):
    for line, shown in (
        ("dim 90%", 100),
        ("dim 20%", 51),
        ("dim 30%", 51),
        ("undim", 100),
        ("dim 10-", 90),
        ("set +0", 100),
    ):
        ctl(line)
        assert (running.facts()["ActualBrightness"], ctl("get")) == (shown, "100\n")
    ctl("dim 5")
    assert "Showing: 5\n   Dimmed: until" in ctl("status")


def test_a_long_fade_can_return_at_once_and_a_step_counts_from_its_light(running, ctl):
    assert ctl("-m --fade 7200000 --no-wait set 100%") == "panel,backlight,255,100%,255\n"
    assert ctl("-m down") == "panel,backlight,87,34%,255\n"


def test_a_request_that_does_not_wait_still_reports_a_refusal(serve, ctl):
    serve(FOUR_CHIPS.replace("= 255", '= 255\nfollows = "dimmer"'))
    assert "follows dimmer" in ctl("-d panel --no-wait set 1", status=1)


def test_watch_repeats_no_line_and_ends_with_its_reader(running, ctl):
    command = [PROGRAM, "-d", "panel", "watch"]
    with (
        subprocess.Popen([*command, "-m"], stdout=subprocess.PIPE, text=True) as brief,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as full,
    ):
        try:
            assert brief.stdout.readline() == "panel,backlight,100,39%,255\n"
            for line in ("off", "on"):
                full.stdout.readline()
                ctl(line)
            running.set(255)
            assert brief.stdout.readline() == "panel,backlight,255,100%,255\n"
            brief.stdout.close()
            running.set(0)
            assert brief.wait(30) == 0
        finally:
            brief.kill()
            full.kill()


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("backlightctl --help", 0),
        ("backlight-bridge --help", 0),
        ("backlight-bridge add --help", 0),
        ("backlight-bridge doctor", 1),
        ("backlightctl status", 1),
    ],
)
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_gives_no_traceback_and_changes_no_status(serve, line, status, unbuffered):
    serve("stepp = 1")
    reading, writing = os.pipe()
    os.close(reading)
    program, *words = line.split()
    result = subprocess.run(
        [PROGRAM.with_name(program), *words],
        stdout=writing,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
    )
    os.close(writing)
    assert (result.returncode, result.stderr) == (status, b"")


@pytest.mark.parametrize("program", ["backlightctl", "backlight_bridge"])
def test_ctrl_c_at_launch_gives_no_traceback(program):
    code = f"""
import os, signal, sys
from bridge.commands import entry
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
sys.addaudithook(lambda event, _: event == "import" and os.kill(os.getpid(), signal.SIGINT))
entry.{program}()"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (result.returncode, result.stderr) == (130, b"")


def test_several_backlights_start_before_any_is_waited_for(running, ctl):
    def dimmed():
        return [light["Overridden"] for light in running.client.backlights()]

    with subprocess.Popen([PROGRAM, "-qd*", "--fade=600000", "dim", "10%"]) as dimming:
        until(lambda: all(dimmed()))
        assert dimming.poll() is None
        ctl("-d * undim")
        assert dimming.wait(20) == 0
    assert not any(dimmed())


def test_watch_waits_for_a_backlight_that_has_not_appeared(running):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([PROGRAM, "-md", "late", "watch"], **pipes) as watching:
        note = watching.stderr.readline()
        running.reload('[backlight.late]\nchip = "isl6884"\nbus = "sim"')
        line = watching.stdout.readline()
        watching.kill()
    assert (note.endswith("; waiting\n"), line) == (True, "late,backlight,500,50%,1000\n")


def test_a_connector_names_a_backlight_or_its_leader(serve, ctl):
    entry = '[backlight.{}]\nchip = "isl97671"\nbus = "sim"\n'
    running = serve("".join(map(entry.format, "abc")) + 'follows = "a"')
    for name, connector in (("b", "card1-HDMI-A-1"), ("c", "card0-DP-1")):
        running.service.fleet.backlights[name].connector = connector
    assert ctl("-m -d HDMI-1 set 7").startswith("b,backlight,7,")
    assert ctl("-m -d DP-1 set 9").startswith("a,backlight,9,")
    assert ctl("-m -d DP-1").startswith("c,backlight,9,")
    assert "'DP-2' not found" in ctl("-d DP-2 up", 1)


def test_a_listed_monitor_that_is_unplugged_is_called_that(serve, ctl):
    running = serve("")
    running.service.unplugged = lambda: ["desk"]
    for line in ("set 50%", "-d desk up", "-l", "status", "-d desk status"):
        assert "desk is not plugged in" in ctl(line, 1)
