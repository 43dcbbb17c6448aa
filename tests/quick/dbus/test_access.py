import grp
import os

import pytest
from jeepney import HeaderFields, new_signal

from bridge.client.connection import ServiceError
from bridge.common import names
from bridge.dbus import access
from bridge.linux import buses
from bridge.writer import base_link
from tests.support.fake_logind import MANAGER, FakeLogind
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until

NO_GROUP = 'allow_group = ""\n' + FOUR_CHIPS


@pytest.fixture(autouse=True)
def as_an_ordinary_user(monkeypatch):
    monkeypatch.setattr(access, "trusted_users", tuple)


@pytest.fixture(autouse=True)
def never_give_up_on_a_stalled_bus(monkeypatch):
    """Giving up releases the sleep lock, which a slow test must not take for a fault."""
    monkeypatch.setattr(base_link, "STALL_S", 600)


def allowed(running):
    try:
        running.set(5)
    except ServiceError as error:
        assert error.name.endswith(".AccessDenied")
        assert "use sudo" in str(error)
        return False
    return True


def test_the_answer_follows_the_session_at_once(serve):
    logind = FakeLogind()
    running = serve(NO_GROUP)
    assert not allowed(running)
    for outsider in ({"Active": False}, {"Remote": True}, {"seat": ""}, {"uid": os.getuid() + 1}):
        logind.log_in()
        assert allowed(running)
        logind.log_in(**outsider)
        assert not allowed(running)
    assert running.facts()["Brightness"] == 5  # anyone may read


def test_without_logind_the_group_still_works_but_not_for_chip_settings(serve):
    running = serve(f'allow_group = "{grp.getgrgid(os.getgid()).gr_name}"\n' + FOUR_CHIPS)
    assert allowed(running)
    for call in (
        lambda: running.client.chip("lamps", "ClearFaults"),
        lambda: running.reload(NO_GROUP),
    ):
        with pytest.raises(ServiceError, match="only root"):
            call()


def test_a_logind_that_starts_later_is_followed(serve):
    running = serve(NO_GROUP)
    assert not allowed(running)
    logind = FakeLogind()
    logind.log_in()
    assert allowed(running)
    until(lambda: logind.locked)


def test_the_lock_is_held_until_the_lamps_are_off_and_taken_again(serve):
    logind = FakeLogind()
    running = serve()
    logind.log_in()
    until(lambda: logind.locked)
    chips = [running.chip(name) for name in running.service.fleet.backlights]
    running.bus("lamps").stall()
    logind.prepare_for_sleep(True)
    until(lambda: running.chip().light == 0)
    assert logind.locked
    running.bus("lamps").resume()
    until(lambda: not logind.locked)
    assert [chip.light for chip in chips] == [0] * 4
    running.set(255)
    for chip in chips:
        chip.reset()
    logind.prepare_for_sleep(False)
    until(lambda: running.chip().light == 1 and all(chip.light for chip in chips) and logind.locked)


def test_a_lock_that_arrives_as_sleep_begins_is_held_until_the_lamps_are_off(running):
    running.bus("lamps").stall()
    logind = FakeLogind(sleep_when_asked_for_a_lock=True)
    until(lambda: running.chip().light == 0 and logind.locked)
    logind.log_in()
    assert allowed(running)  # so the service has read all that logind sent before
    assert logind.locked
    running.bus("lamps").resume()
    until(lambda: not logind.locked)


def test_a_forged_sleep_signal_is_ignored(serve):
    logind = FakeLogind()
    running = serve()
    until(lambda: logind.locked)
    forged = new_signal(MANAGER, "PrepareForSleep", "b", (True,))
    forged.header.fields[HeaderFields.destination] = names.BUS_NAME
    running.client.connection.send(forged)
    assert running.facts()["State"] == "ok"


def test_a_user_changes_and_reads_of_only_their_own_seats_backlights(serve, monkeypatch):
    seats = {"lamps": "seat1"}
    monkeypatch.setattr(buses, "_seat_of", lambda chip, _: seats.get(chip.settings.name, "seat0"))
    logind = FakeLogind()
    running = serve(NO_GROUP)
    client = running.client
    logind.log_in(seat="seat1")
    for call in (
        lambda: running.set(5),
        lambda: client.light("panel", "SetPower", "b", False),
        lambda: client.light("panel", "Dim", "uu", 0, 0),
        lambda: client.call(names.ROOT_PATH, names.BRIDGE, "Step", "siu", "panel", -1, 0),
    ):
        with pytest.raises(ServiceError, match="only the user at seat0 may change panel; use sudo"):
            call()
    running.set(5, "lamps")
    assert {event["name"] for event in client.history()} == {"lamps"}
    logind.log_in()
    assert allowed(running)
    with pytest.raises(ServiceError, match="seat1"):
        running.set(6, "lamps")
