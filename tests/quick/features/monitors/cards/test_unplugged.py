"""What commands and other callers get from a monitor that has left its connector."""

import pytest

from bridge import Backlight, BridgeError
from bridge.client.connection import ServiceError
from bridge.commands.backlightctl.operations import main
from bridge.common import names
from bridge.features.monitors import awaited
from bridge.light import absence
from tests.support.cards.socket import DESK, Socket
from tests.support.waiting import until

LATER = "desk is not plugged in; this will apply when it is back"
FOLLOWER = '[backlight.lamp]\nchip = "isl97671"\nbus = "sim"\nfollows = "desk"\n'


@pytest.fixture(params=["briefly", "for long", "over a restart"])
def socket(request, machine, serve, monkeypatch):
    socket = Socket(machine, serve)
    if request.param == "for long":
        monkeypatch.setattr(absence, "KEPT_S", 0)
    unplug = socket.unplug

    def unplug_and_wait():
        unplug()
        if request.param == "for long":
            until(lambda: not socket.running.service.fleet.absent())
        if request.param == "over a restart":
            socket.running.stop()
            socket.running = serve(DESK, hardware=True)

    socket.unplug = unplug_and_wait
    return socket


@pytest.mark.parametrize(
    ("before", "meanwhile", "expected"),
    [
        ("-s set 5%", "-r", 70),
        ("-s set 5%", "--no-wait -d desk set 40%", 40),
        ("dim 10%", "undim", 70),
        ("off", "on", 70),
    ],
)
def test_a_command_fails_and_applies_later(socket, ctl, before, meanwhile, expected):
    ctl(before)
    socket.unplug()
    assert ctl(meanwhile, 1) == f"backlightctl: {LATER}\n"
    socket.plug()
    until(lambda: socket.monitor.value == expected)


@pytest.mark.parametrize("line", ["get", "off", "dim 5%", "up", "set 5%-", "-p set 5%"])
def test_any_other_command_only_fails(socket, ctl, line):
    socket.unplug()
    assert ctl(line, 1) == "backlightctl: desk is not plugged in\n"
    socket.plug()
    assert (ctl("get"), socket.monitor.sets) == ("700\n", 0)


def test_logind_clients_and_python_are_told_the_same(socket):
    light = Backlight("desk")
    socket.unplug()
    with pytest.raises(ServiceError, match=LATER) as caught:
        socket.running.set(200, "desk")
    assert caught.value.name == "System.Error.ENODEV"
    with pytest.raises(BridgeError, match=LATER):
        light.percent = 30
    with pytest.raises(BridgeError, match="over desk's maximum"):
        light.set(1001)
    with pytest.raises(BridgeError, match=r"^desk is not plugged in$"):
        light.switch(False)
    socket.plug()
    until(lambda: socket.monitor.value == 30)


def test_after_a_sleep_a_request_outlasts_the_wait(machine, serve, ctl, monkeypatch):
    monkeypatch.setattr(awaited, "WAIT_S", 0.2)
    socket = Socket(machine, serve)
    service = socket.running.service
    socket.running.loop.call_soon_threadsafe(service._sleep, lambda error: None)
    socket.unplug()
    socket.running.loop.call_soon_threadsafe(service._wake)
    assert LATER in ctl("set 40%", 1)
    socket.plug()
    until(lambda: socket.monitor.value == 40)


def test_an_unlisted_one_takes_a_request_too_and_a_glob_only_notes_it(machine, serve, ctl, capsys):
    socket = Socket(machine, serve, 'monitors = "all"\n' + FOLLOWER.replace("follows", "#"))
    socket.unplug()
    assert main(["-q", "-d", "*", "set", "40%"]) == 0
    assert capsys.readouterr().err.endswith("this will apply when it is back\n")
    socket.plug()
    until(lambda: socket.monitor.value == 40)


def test_on_lights_its_follower_and_off_does_not(machine, serve, ctl):
    socket = Socket(machine, serve, DESK + FOLLOWER)
    lamp = socket.running.chip("lamp")
    ctl("off")
    socket.unplug()
    ctl("-d lamp off")
    assert not lamp.light
    ctl("-d lamp on")
    assert lamp.light
    socket.plug()
    until(lambda: socket.running.facts("lamp")["Follows"] == "desk")


def test_an_entry_that_is_removed_meanwhile_takes_no_request(machine, serve, ctl):
    socket = Socket(machine, serve, DESK + FOLLOWER)
    ctl("off")
    socket.unplug()
    socket.running.reload(FOLLOWER.replace("follows", "#"))
    until(lambda: socket.running.chip("lamp").light)
    with pytest.raises(ServiceError, match="no object"):
        socket.running.client.call(names.object_path("desk"), names.BACKLIGHT, "Undim", "u", 0)
