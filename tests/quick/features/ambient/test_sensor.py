"""The service against a stand-in for iio-sensor-proxy. The guest's tests use the real one."""

import json
import threading

import pytest

from bridge.client.connection import Client
from bridge.commands.doctor import checks
from bridge.common import names
from bridge.features.ambient import automatic, debouncer
from bridge.features.ambient.keys import AmbientKeys
from bridge.sim.sensor import SimulatedSensor
from tests.support.fake_logind import FakeLogind
from tests.support.waiting import until

CONFIG = '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\nambient = true\n'


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    for module, name in ((debouncer, "BRIGHTER_FOR_S"), (debouncer, "DARKER_FOR_S")):
        monkeypatch.setattr(module, name, 0.01)
    for name in ("BRIGHTEN_MS", "DARKEN_MS", "SWITCH_MS"):
        monkeypatch.setattr(automatic, name, 0)


def await_note(running, words):
    until(lambda: [words in note for note in running.facts()["Notes"]] == [True])
    assert running.facts()["Ambient"] == -1


def test_a_missing_silent_unplugged_or_restarted_sensor_leaves_the_level(serve, ctl):
    running = serve("poll_s = 0.05\n" + CONFIG)
    await_note(running, "is not running")
    [finding] = checks.ambient_findings([running.facts()])
    assert "install iio-sensor-proxy" in finding.cure
    sensor = SimulatedSensor()
    until(lambda: sensor.claimed)
    sensor.shine(0)
    await_note(running, "nothing yet")
    assert running.facts()["Brightness"] == 500
    sensor.shine(500)
    until(lambda: running.facts()["ActualBrightness"] == 700)
    assert "Ambient: 500 lux" in ctl("status")
    assert json.loads(ctl("--json"))["ambient"] == 500
    sensor.plug(False)
    await_note(running, "has no light sensor")
    sensor.plug(True)
    for lux, level in ((5000, 1000), (500, 700)):
        sensor.shine(lux)
        until(lambda level=level: running.facts()["ActualBrightness"] == level)
    sensor.close()
    await_note(running, "is not running")
    sensor = SimulatedSensor()
    await_note(running, "nothing yet")
    assert running.facts()["ActualBrightness"] == 700
    for lux, level in ((50, 350), (0, 100)):  # now 0 is darkness
        until(lambda: sensor.claimed)
        sensor.shine(lux)
        until(lambda level=level: running.facts()["ActualBrightness"] == level)


def test_a_reading_that_arrives_with_an_older_answer_is_not_undone(serve):
    running, asked, go_on = serve(CONFIG), threading.Event(), threading.Event()

    class Overtaken(SimulatedSensor):
        def _facts(self):
            if asked.is_set():
                return super()._facts()
            # The service stands still until both have reached it.
            running.loop.call_soon_threadsafe(lambda: (asked.set(), go_on.wait(20)))
            asked.wait(20)
            return super()._facts() | {"LightLevel": ("d", 50.0)}

    sensor = Overtaken()
    assert asked.wait(20)
    sensor.shine(500)
    Client().call(names.DAEMON_PATH, names.DAEMON, "GetId", destination=names.DAEMON)
    go_on.set()
    until(lambda: running.facts()["Brightness"] != 500)
    assert (running.facts()["Ambient"], running.facts()["Brightness"]) == (500, 700)


def test_the_sensor_is_claimed_only_while_it_is_of_use(serve, ctl):
    sensor, logind = SimulatedSensor(), FakeLogind()
    running = serve(CONFIG.replace("true", "false"))
    running.reload(CONFIG)
    until(lambda: logind.locked)
    light = running.service.fleet.backlights["panel"]
    for change in (
        lambda dark: ctl("off" if dark else "on"),
        lambda dark: ctl("auto off" if dark else "auto on"),
        lambda dark: running.loop.call_soon_threadsafe(light.set_blanked, dark),
        lambda dark: running.reload(CONFIG.replace("true", str(not dark).lower())),
        logind.prepare_for_sleep,
    ):
        for dark in (True, False):
            until(lambda dark=dark: sensor.claimed == dark)
            change(dark)
    until(lambda: sensor.claimed)


def test_a_restart_keeps_the_light_the_curve_and_the_switch(serve, ctl):
    sensor = SimulatedSensor()
    sensor.shine(500)
    running = serve(CONFIG)
    until(lambda: running.facts()["Brightness"] == 700)
    ctl("set 800")
    sensor.shine(50_000)
    until(lambda: running.facts()["Brightness"] == 1000)
    running.stop()
    running = serve(CONFIG)
    assert running.facts()["ActualBrightness"] == 1000
    until(lambda: running.facts()["Ambient"] == 50_000)
    sensor.shine(500)
    until(lambda: running.facts()["Brightness"] == 800)
    ctl("auto reset")
    assert ctl("get") == "700\n"
    ctl("auto off")
    running.stop()
    facts = serve(CONFIG).facts()
    assert (facts["Automatic"], facts["Brightness"]) == (False, 800)


def test_a_sensor_that_is_replugged_between_two_polls_is_claimed_again(serve):
    sensor = SimulatedSensor()
    sensor.shine(500)
    running = serve("poll_s = 0\n" + CONFIG)
    until(lambda: running.facts()["Ambient"] == 500)
    sensor.plug(False)
    sensor.plug(True)
    sensor.shine(50)
    running.loop.call_soon_threadsafe(running.service._sources[AmbientKeys]._replugged)
    until(lambda: running.facts()["ActualBrightness"] == 350)


@pytest.mark.parametrize("change", ["set 10%", "set 60%-", "down 60%"])
def test_saving_and_restoring_teach_nothing_and_return_to_the_rooms_level(serve, ctl, change):
    sensor = SimulatedSensor()
    sensor.shine(500)
    running = serve(CONFIG)
    until(lambda: running.facts()["Brightness"] == 700)
    ctl(f"-s {change}")
    assert running.facts()["ActualBrightness"] == 100
    sensor.shine(5000)
    until(lambda: running.facts()["Ambient"] == 5000 and running.facts()["Brightness"] == 1000)
    ctl("-r")
    assert running.facts()["ActualBrightness"] == 1000
    running.stop()
    record = running.service.fleet.state.records["panel"]
    assert (record.level, record.choices) == (500, ())
