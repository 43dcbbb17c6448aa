"""The real service and the real agent, with a stand-in for wlopm. The guest has the real one."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from bridge.commands.doctor.checks import standby_findings
from bridge.config import config
from bridge.features.idleness.inputs import Input
from bridge.features.standby import output
from bridge.keys.presses import Key
from bridge.light import absence
from tests.support.cards.socket import DESK, Socket
from tests.support.waiting import until

STANDBY = f"{DESK}standby = true\n"
AGENT = [sys.executable, "-m", "bridge", "standby-agent"]
STAND_IN = Path(__file__).parents[3] / "support/wlopm.py"


class Wall(Socket):
    def __init__(self, machine, serve, folder, config=STANDBY, habit="", agent=True):
        super().__init__(machine, serve, config, habit)
        (folder / "wlopm").write_text(f"#!{sys.executable} -IS\n{STAND_IN.read_text()}")
        (folder / "wlopm").chmod(0o755)
        self.environment = {"PATH": str(folder), "DRM": str(machine.drm), "WAYLAND_DISPLAY": "w"}
        self.agent = None
        if agent:
            self.start_agent()

    def start_agent(self):
        self.agent = subprocess.Popen(AGENT, env=os.environ | self.environment)
        until(lambda: "no standby agent" not in self.notes)

    def end_agent(self, number=signal.SIGKILL):
        if self.agent:
            self.agent.send_signal(number)
            self.agent.wait()

    @property
    def notes(self):
        return " ".join(self.running.facts("desk")["Notes"])

    @property
    def has_signal(self):
        return (self.folder / "dpms").read_text() == "On"

    def await_standby(self):
        until(lambda: "is in standby" in self.notes and not self.has_signal)

    def await_light(self):
        until(lambda: self.has_signal and not self.light.in_standby)

    @property
    def light(self):
        return self.running.service.fleet.backlights["desk"]

    def calls(self):
        return (self.machine.drm / "calls").read_text().splitlines()

    def compositor(self, mood):
        (self.machine.drm / "compositor").write_text(mood)

    def in_service(self, function, *arguments):
        self.running.loop.call_soon_threadsafe(function, *arguments)

    def touch(self):
        self.in_service(self.running.service.idleness.take, Input.NEW_TOUCH)


@pytest.fixture
def wall(machine, serve, tmp_path):
    made = []

    def make(*arguments, **options):
        made.append(Wall(machine, serve, tmp_path, *arguments, **options))
        return made[-1]

    yield make
    for each in made:
        each.end_agent()


@pytest.mark.parametrize("way", ["on", "toggle", "up", "key"])
def test_off_takes_the_signal_away_in_place_of_code_0(wall, ctl, way):
    wall = wall()
    ctl("off")
    wall.await_standby()
    messages = wall.monitor.messages
    assert (wall.monitor.sets, wall.running.facts("desk")["Dark"]) == (0, "off")
    assert "display is off" in ctl("refresh", 1)
    assert wall.monitor.messages == messages
    if way == "key":
        wall.in_service(wall.running.service._key_pressed, "seat0", Key.UP, 0, False)
    else:
        ctl(way)
    wall.await_light()
    until(lambda: wall.monitor.value == (75 if way in ("up", "key") else 70))
    assert not wall.light.blanking.overruled


def test_a_faded_off_ends_in_standby_and_the_level_comes_back(wall, ctl):
    wall = wall()
    ctl("--fade 1600 off")
    wall.await_standby()
    assert wall.monitor.value < 70
    ctl("on")
    until(lambda: wall.monitor.value == 70)


@pytest.mark.parametrize("habit", ["", "silent"])
def test_idleness_ends_in_standby_and_a_touch_is_held_back(wall, ctl, habit):
    wall = wall(f"{STANDBY}idle_off_s = 600\nidle_force = true\n", habit)
    idleness = wall.running.service.idleness
    for wake in (wall.touch, lambda: ctl("wake")):
        wall.running.leave_idle(600)
        wall.await_standby()
        until(lambda: idleness._timers[wall.light].lights_at_a_touch)
        assert wall.light.powered
        wake()
        wall.await_light()


def test_a_television_that_never_answers_is_switched_and_keeps_its_pause(wall, ctl, serve):
    night = f'{STANDBY}[backlight.desk.schedule]\n"00:00" = "on"\n"00:00:01" = "off"\n'
    wall = wall(night, "silent")
    ctl("off")
    wall.await_standby()
    ctl("on")
    wall.await_light()
    ctl("on")
    ctl("pause")
    wall.running.stop()
    wall.running = serve(night, hardware=True)
    until(lambda: wall.running.client.backlights())
    assert (wall.light.paused, wall.light.undecided) == (True, True)


def test_without_the_agent_off_is_code_0_and_status_and_doctor_say_why(wall, ctl, monkeypatch):
    wall = wall(agent=False)
    ctl("off")
    assert wall.monitor.value == 0
    assert "no standby agent runs; start backlight-bridge-standby.service" in ctl("status")

    def findings():
        lights = wall.running.client.backlights()
        return [str(each) for each in standby_findings(config.parse(STANDBY.encode()), lights)]

    assert "needs wlopm" in findings()[0]
    monkeypatch.setenv("PATH", wall.environment["PATH"])
    assert findings()[0].startswith("FAIL  standby        desk: standby does not work: no standby")
    wall.start_agent()
    wall.await_standby()
    assert findings() == ["ok    standby        desk is served by the agent"]
    ctl("on")
    until(lambda: wall.monitor.value == 70)


def test_without_wlopm_the_agent_says_so_and_ends(bus):
    result = subprocess.run(AGENT, env=os.environ | {"PATH": ""}, capture_output=True, text=True)
    assert (result.returncode, "wlopm is not installed" in result.stderr) == (69, True)


def test_an_agent_that_is_stopped_gives_the_signal_back(wall, ctl):
    wall = wall()
    ctl("off")
    wall.await_standby()
    wall.end_agent(signal.SIGTERM)
    assert (wall.has_signal, wall.agent.returncode) == (True, 0)
    until(lambda: wall.monitor.value == 0)


@pytest.mark.parametrize("on_meanwhile", [False, True])
def test_after_a_kill_the_next_agent_does_what_the_service_wants(wall, ctl, on_meanwhile):
    wall = wall()
    ctl("off")
    wall.await_standby()
    wall.end_agent()
    until(lambda: "no standby agent" in wall.notes)
    if on_meanwhile:
        ctl("on")
    wall.start_agent()
    if not on_meanwhile:
        wall.await_standby()
        assert "--on HDMI-A-1" not in wall.calls()
        ctl("on")
    wall.await_light()
    assert wall.monitor.value == 70


def test_the_signal_comes_back_when_the_service_goes_and_standby_when_it_returns(wall, ctl, serve):
    wall = wall()
    ctl("off")
    wall.await_standby()
    wall.running.stop()
    until(lambda: wall.has_signal)
    wall.running = serve(STANDBY, hardware=True)
    until(lambda: wall.running.client.backlights() and "no standby agent" not in wall.notes)
    ctl("off")
    wall.await_standby()


def test_a_reload_begins_and_ends_it(wall, ctl):
    wall = wall(DESK)
    ctl("off")
    wall.running.reload(STANDBY)
    wall.await_standby()
    wall.running.reload(DESK)
    wall.await_light()
    assert wall.monitor.value == 0


@pytest.mark.parametrize(
    ("mood", "note"), [("ignores", "compositor refuses"), ("is gone", "Can not connect")]
)
def test_if_the_compositor_refuses_off_is_code_0(wall, ctl, mood, note):
    wall = wall()
    wall.compositor(mood)
    ctl("off")
    until(lambda: wall.monitor.value == 0 and note in wall.notes)
    wall.compositor("")
    ctl("on")
    ctl("off")
    wall.await_standby()


def test_a_compositor_that_refuses_to_light_it_is_asked_until_it_does(wall, ctl):
    wall = wall()
    ctl("off")
    wall.await_standby()
    wall.compositor("ignores")
    ctl("on")
    until(lambda: "compositor refuses" in wall.notes)
    wall.compositor("")
    wall.await_light()
    assert "does not work" not in wall.notes


def test_a_frozen_agent_leaves_code_0_and_later_no_dark_screen(wall, ctl, monkeypatch):
    monkeypatch.setattr(output, "ANSWER_S", 0.2)
    wall = wall()
    wall.agent.send_signal(signal.SIGSTOP)
    ctl("off")
    until(lambda: wall.monitor.value == 0 and "does not answer" in wall.notes)
    wall.agent.send_signal(signal.SIGCONT)
    ctl("on")
    assert (wall.has_signal, wall.monitor.value) == (True, 70)


def test_a_signal_that_comes_back_is_taken_away_three_times(wall, ctl):
    wall = wall()
    ctl("off")
    for times in range(1, 5):
        wall.await_standby()
        assert wall.calls().count("--off HDMI-A-1") == times
        (wall.folder / "dpms").write_text("On")
    until(lambda: wall.monitor.value == 0 and "came back by itself" in wall.notes)
    assert wall.has_signal


def test_an_output_that_another_program_switched_off_is_not_lit(wall, ctl):
    wall = wall()
    (wall.folder / "dpms").write_text("Off")
    until(lambda: wall.light.blanked)
    ctl("off")
    wall.end_agent(signal.SIGTERM)
    assert not wall.has_signal


def test_it_goes_on_while_the_display_is_off_its_connector(wall, ctl, monkeypatch):
    monkeypatch.setattr(absence, "KEPT_S", 0)
    wall = wall()
    ctl("off")
    wall.await_standby()
    wall.unplug(stays_listed=True)
    until(lambda: wall.light.absent)
    ctl("-q get")
    assert (wall.running.client.unplugged(), wall.light.powered) == ([], False)
    wall.plug()
    until(lambda: not wall.light.absent)
    wall.await_standby()
    assert wall.monitor.sets == 0


def test_an_output_that_has_vanished_is_lit_when_it_returns_and_then_gets_code_0(wall, ctl):
    wall = wall()
    ctl("off")
    wall.await_standby()
    wall.unplug(stays_listed=True)
    until(lambda: wall.light.absent)
    ctl("on")
    until(lambda: "left its connector in standby" in wall.notes)
    wall.plug()
    wall.await_light()
    until(lambda: not (wall.light.absent or wall.light.blanked))
    ctl("off")
    assert (wall.monitor.value, wall.has_signal) == (0, True)
    wall.running.reload(STANDBY)
    wall.await_standby()


def test_the_agent_is_not_woken_by_levels_or_while_it_is_dark(wall, ctl):
    wall = wall()
    ctl("off")
    wall.await_standby()
    status = Path(f"/proc/{wall.agent.pid}/status")

    def switches():
        ctl("-q get")
        return status.read_text().partition("voluntary_ctxt_switches")[2]

    until(lambda: switches() == switches() and "S (sleeping)" in status.read_text())
    before = switches()
    for percent in range(20):
        wall.running.set(10 * percent, "desk")
    assert switches() == before


@pytest.mark.parametrize("config", [DESK, ""], ids=["its setting", "its entry"])
def test_the_signal_comes_back_when_a_reload_removes(wall, ctl, config):
    wall = wall()
    ctl("off")
    wall.await_standby()
    wall.running.reload(config)
    until(lambda: wall.has_signal)
