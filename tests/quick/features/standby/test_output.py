"""One display's phases, and the agent's calls of wlopm, step by step."""

import subprocess
from types import SimpleNamespace
from unittest import mock

import pytest

from bridge.features.standby import wlopm
from bridge.features.standby.output import Output, Phase
from bridge.features.standby.protocol import GONE
from bridge.linux import drm
from tests.support import ask
from tests.support.fake_time import World
from tests.support.rig import settings_for


class Display(World):
    def __init__(self, folder):
        super().__init__(settings_for("isl97671", standby=True))
        self.folder = folder
        self.light = self["panel"]
        self.light.connector = folder.name
        self.agents = mock.Mock(**{"at.return_value": "agent"})
        self.barred = False
        self.output = Output(self.light, self.agents, lambda: self.barred)
        self.reads("On")

    def reads(self, dpms, status="connected"):
        for name, text in (("dpms", dpms), ("status", status), ("enabled", "enabled")):
            (self.folder / name).write_text(text)
        self.output.check_signal()
        return self.output.phase

    def switch(self, on):
        ask.set_power(self.light, on)
        self.output.review()
        return self.output.phase

    def report(self, held_off, failure=""):
        self.output.take_report(held_off, failure)
        return self.output.phase

    def enter_standby(self):
        assert (self.switch(False), self.reads("On")) == (Phase.GOING, Phase.GOING)
        assert (self.report(False), self.report(True)) == (Phase.GOING, Phase.OFF)
        assert (self.reads("Off"), self.output.trouble) == (Phase.OFF, "")


@pytest.fixture
def display(tmp_path, monkeypatch):
    monkeypatch.setattr(drm, "CLASS", tmp_path)
    (tmp_path / "card0-DP-1").mkdir()
    return Display(tmp_path / "card0-DP-1")


@pytest.mark.parametrize("lacks", ["agent", "connector", "picture", "trust"])
def test_standby_is_not_begun_without(display, lacks):
    display.agents.at.return_value = lacks != "agent" and "agent"
    display.light.connector *= lacks != "connector"
    display.light.set_blanked(lacks == "picture", certain=True)
    display.barred = lacks == "trust"
    assert (display.switch(False), display.output.signal_off) == (Phase.LIT, False)


def test_an_agent_has_15_s_to_answer(display):
    display.switch(False)
    display.loop.advance(14.9)
    assert (display.output.phase, display.output.signal_off) == (Phase.GOING, True)
    display.loop.advance(0.2)
    assert (display.output.phase, display.output.signal_off) == (Phase.LIT, False)
    assert "does not answer" in display.output.trouble


def test_a_signal_that_comes_back_is_taken_three_times_in_each_off(display):
    for _ in range(2):
        display.enter_standby()
        assert display.reads("On", "disconnected") is Phase.OFF
        for _ in range(3):
            assert (display.reads("On"), display.report(True)) == (Phase.GOING, Phase.OFF)
        assert (display.reads("On"), display.switch(False)) == (Phase.LIT, Phase.LIT)
        assert "came back by itself" in display.output.trouble
        display.switch(True)


def test_the_return_waits_for_the_agent_or_for_the_picture(display):
    display.enter_standby()
    assert display.report(True, GONE) is Phase.OFF
    assert display.switch(True) is display.report(True) is display.reads("Off") is Phase.RETURNING
    assert display.reads("On", "disconnected") is Phase.RETURNING
    assert (display.report(True, "x" * 300), display.output.trouble) == (Phase.RETURNING, "x" * 200)
    assert (display.reads("On"), display.output.trouble) == (Phase.LIT, "")
    for report in ((False, ""), (True, GONE)):
        display.enter_standby()
        assert (display.switch(True), display.report(*report)) == (Phase.RETURNING, Phase.LIT)


def test_without_an_agent_a_lit_connector_ends_the_standby(display):
    display.enter_standby()
    display.agents.at.return_value = None
    assert (display.switch(False), display.reads("On")) == (Phase.OFF, Phase.LIT)


def test_closing_has_the_agent_ask_again_only_if_it_holds_the_signal(display):
    display.output.close()
    display.agents.wake.assert_not_called()
    display.switch(False)
    display.output.close()
    display.loop.advance(60)
    assert (display.agents.wake.call_count, display.output.trouble) == (2, "")


@pytest.fixture
def compositor(monkeypatch):
    compositor = SimpleNamespace(modes={"DP-1": "on", "DP-2": "off"}, obeys=True, switched=[])

    def run(command, **options):
        assert options == {"capture_output": True, "errors": "replace", "timeout": 10}
        if command[1:]:
            compositor.switched.append(command[1])
            if compositor.obeys:
                compositor.modes[command[2]] = command[1].removeprefix("--")
        listing = "".join(f"{name} {mode}\n" for name, mode in compositor.modes.items())
        return subprocess.CompletedProcess(command, 0, listing, "")

    monkeypatch.setattr(wlopm.subprocess, "run", run)
    return compositor


def test_only_our_own_outputs_are_lit_also_by_the_next_agent(compositor, tmp_path):
    outputs = wlopm.Outputs(tmp_path / "record")
    for _ in range(2):
        failures = outputs.keep_off(["DP-1", "DP-2", "DP-3"])
    assert (compositor.switched, outputs.held_off) == (["--off"], {"DP-1"})
    assert "another program" in failures["DP-2"] and "no output DP-3" in failures["DP-3"]
    outputs = wlopm.Outputs(tmp_path / "record")
    compositor.obeys = False
    assert "refuses" in outputs.keep_off([])["DP-1"]
    del compositor.modes["DP-1"]
    assert outputs.keep_off([]) == {"DP-1": GONE}
    compositor.modes["DP-1"], compositor.obeys = "off", True
    assert (outputs.keep_off([]), compositor.modes) == ({}, {"DP-1": "on", "DP-2": "off"})
    assert wlopm.Outputs(tmp_path / "record").held_off == set()


@pytest.mark.parametrize(
    ("outcome", "failure"),
    [
        (subprocess.TimeoutExpired("wlopm", 10), "the compositor does not answer"),
        (subprocess.CompletedProcess([], 3, "", ""), "wlopm failed: status 3"),
        (subprocess.CompletedProcess([], 1, "", "ERROR: No way.\nMore"), "wlopm failed: No way"),
    ],
)
def test_a_failure_of_wlopm_is_one_line(monkeypatch, tmp_path, outcome, failure):
    monkeypatch.setattr(wlopm.subprocess, "run", mock.Mock(side_effect=[outcome]))
    assert wlopm.Outputs(tmp_path / "record").keep_off(["DP-1"]) == {"DP-1": failure}
