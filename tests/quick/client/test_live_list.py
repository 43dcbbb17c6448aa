"""A client reads only the backlights that it needs, so that many cost no more than one."""

import pytest

from bridge import Backlight, BridgeError
from bridge.client.connection import Client, ServiceError
from bridge.client.live_list import LiveList
from bridge.commands.backlightctl.operations import main as backlightctl
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until


@pytest.fixture
def calls(monkeypatch):
    """The methods that clients have called."""
    members = []
    call = Client.call

    def recording(self, path, interface, member, *rest, **options):
        members.append(member)
        return call(self, path, interface, member, *rest, **options)

    monkeypatch.setattr(Client, "call", recording)
    return members


def levels(live):
    live.news(wait_s=0)
    return {light["Name"]: light["Brightness"] for light in live.backlights()}


def test_a_change_has_only_its_backlight_read_again(running, calls):
    live = LiveList(Client())
    before = levels(live)
    running.set(7, "lamps")
    until(lambda: levels(live) == before | {"lamps": 7})
    assert list(levels(live)) == ["panel", "dimmer", "lamps", "old-laptop"]
    assert calls.count("GetManagedObjects") == 1


def test_a_reload_has_the_list_and_the_expected_names_read_again(running):
    live = LiveList(Client())
    assert "dimmer" in levels(live) and "dimmer" in live.expected()
    running.reload(FOUR_CHIPS.replace("dimmer", "other"))
    until(lambda: list(levels(live)) == ["panel", "other", "lamps", "old-laptop"])
    until(lambda: levels(live) and "other" in live.expected())


def test_a_change_is_not_lost_with_a_failed_call(running, monkeypatch):
    def fail(self, name):
        raise ServiceError("", "failed")

    live = LiveList(Client())
    levels(live)
    running.set(7)
    assert live.news(wait_s=20)
    with monkeypatch.context() as patch, pytest.raises(ServiceError):
        patch.setattr(Client, "find", fail)
        live.backlights()
    assert levels(live)["panel"] == 7


@pytest.mark.parametrize("line", ["set 7", "-d lamps set 7", "-d lamps status", "-d lamps off"])
def test_a_command_for_one_backlight_does_not_list_all(running, calls, line):
    assert backlightctl(line.split()) == 0
    assert "GetManagedObjects" not in calls


@pytest.mark.parametrize("name", ["", "a\0b", "\udcff", "x" * 40_000], ids=range(4))
def test_a_name_that_no_backlight_could_have_is_not_found(running, name):
    with pytest.raises(BridgeError, match="not found"):
        Backlight(name)
