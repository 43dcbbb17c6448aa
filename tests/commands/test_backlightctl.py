import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.running import FOUR_CHIPS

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
        "set +5-": "not a value",
        "set 2.5": "did you mean 2.5%?",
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
    assert "follows dimmer" in ctl("-d panel set 1", status=1)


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
