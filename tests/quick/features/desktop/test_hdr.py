"""A monitor whose desktop says that its display is in HDR."""

import pytest

from bridge.dbus.desktop_agents import DesktopAgent
from bridge.features.desktop.hdr import Hdr
from bridge.keys.presses import Key
from tests.support import ask
from tests.support.generated_monitor import Traits
from tests.support.monitor_bench import Bench


class Desk(Bench):
    def __init__(self, desktop="GNOME", **keys):
        self.agent = None
        self.hdr = None
        super().__init__(Traits(), **keys)
        self.hdr = Hdr(self.loop, lambda: self.agent)
        if desktop:
            self.report(desktop=desktop)

    def _look(self, backlight):
        super()._look(backlight)
        backlight.connector = "card0-HDMI-A-1"
        if self.hdr:
            self.hdr.tell(backlight)

    def report(self, *connectors, desktop="GNOME"):
        self.agent = DesktopAgent(1000, desktop, {}, True, connectors)
        self._look(self.light)


@pytest.mark.parametrize("keys", [{}, {"reapply": False}, {"readable": False}])
def test_nothing_is_sent_or_learnt_in_hdr_and_leaving_it_puts_the_level_back(keys):
    desk = Desk(idle_dim_s=100, **keys)
    ask.set_level(desk.light, 700)
    for _ in range(3):  # it keeps 100 for HDR, which must not pass for a power-up value
        desk.writes_in(5)
        desk.report("DP-2", "HDMI-1")
        desk.monitor.press_buttons(100)
        messages = desk.monitor.messages
        desk.blank_for(60)
        desk.unplug(3)
        desk.wait(3600)
        assert (desk.monitor.messages, desk.light.state) == (messages, "ok")
        desk.touch()
        desk.report("DP-2")
        assert (desk.writes_in(30), desk.saved_percent) == ([70], 70)
    assert not any("wakes at" in note for note in desk.light.link.notes)


def test_a_level_that_is_asked_for_in_hdr_is_written_once_and_is_no_failure():
    desk = Desk()
    desk.report("HDMI-A-1")
    desk.monitor.locked = True
    answers = []
    ask.set_level(desk.light, 300, 0, answers.append)
    desk.wait(1)
    ask.set_power(desk.light, False, answers.append)
    assert (desk.writes_in(600), desk.light.state) == ([30], "ok")
    assert (answers[0], "in HDR" in str(answers[1])) == (None, True)


def test_a_dim_that_ends_in_hdr_is_written_there_and_again_afterwards():
    desk = Desk()
    ask.dim(desk.light, 100)
    desk.writes_in(30)
    desk.report("HDMI-1")
    desk.monitor.locked = True
    ask.override(desk.light, None)
    assert desk.writes_in(600) == [70]
    desk.monitor.locked = False
    desk.report()
    assert (desk.writes_in(30), desk.monitor.percent) == ([70], 70)


@pytest.mark.parametrize("reported_after_s", [None, 0.3])
def test_gnomes_write_of_the_maximum_on_entering_hdr_is_no_level(reported_after_s):
    desk = Desk()
    if reported_after_s is None:
        desk.report("HDMI-1")
    desk.hdr.written_in_sysfs(desk.light, 1000, "a write")
    desk.wait(reported_after_s or 0)
    desk.report("HDMI-1")
    assert (desk.writes_in(60), desk.saved_percent) == ([], 70)


@pytest.mark.parametrize("desktop", ["GNOME", None])
def test_such_a_write_that_came_long_before_the_report_is_taken_back(desktop):
    desk = Desk(desktop)
    desk.hdr.written_in_sysfs(desk.light, 1000, "a write")
    desk.wait(20)
    desk.report("HDMI-1")
    desk.wait(20)
    assert desk.saved_percent == 70


@pytest.mark.parametrize(("desktop", "after_s"), [("GNOME", 1.5), ("Plasma", 0.5), (None, 0.5)])
def test_anybody_elses_maximum_applies(desktop, after_s):
    desk = Desk(desktop)
    desk.hdr.written_in_sysfs(desk.light, 1000, "a write")
    assert desk.writes_in(after_s) == [100]
    desk.wait(120)
    desk.report("HDMI-1")
    assert desk.saved_percent == 100


def test_a_maximum_that_waits_does_not_undo_a_later_key():
    desk = Desk()
    desk.hdr.written_in_sysfs(desk.light, 1000, "a write")
    desk.press(Key.DOWN)
    assert desk.writes_in(10) == [65]
