import os

import pytest

from bridge.client.connection import Client
from bridge.common import names
from bridge.keys.presses import Key
from tests.support.fake_logind import FakeLogind
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until


def attending(keys=None):
    client = Client()
    client.call(names.ROOT_PATH, names.BRIDGE, "Attend", "sa{sb}b", "GNOME", keys or {}, True)
    return client


def desktop(running):
    return running.client.call(names.ROOT_PATH, names.PROPERTIES, "Get", "ss", "", "Desktop")[1]


@pytest.mark.parametrize("ending", ["death", "leave", "switch"])
def test_a_desktops_dimming_ends_with_it_and_a_commands_does_not(serve, ending):
    logind = FakeLogind()
    running = serve()
    logind.log_in(Type="wayland")
    until(lambda: running.service._server.foreground())
    shell, command = attending(), Client()
    shell.light("panel", "Override", "uu", 10, 0)
    command.light("dimmer", "Override", "uu", 10, 0)
    command.connection.close()
    if ending == "death":
        shell.connection.close()
    elif ending == "leave":
        shell.call(names.ROOT_PATH, names.BRIDGE, "Leave")
    else:
        logind.log_in(os.getuid() + 1)
    until(lambda: running.facts()["ActualBrightness"] == 128)
    assert (running.facts("dimmer")["ActualBrightness"], desktop(running)) == (10, "")


def test_only_the_foreground_is_heeded_and_our_own_steps_are_signalled(serve):
    logind = FakeLogind()
    running = serve("hotkey_wait_ms = 10000\n" + FOUR_CHIPS)
    logind.log_in(os.getuid() + 1, Type="wayland")
    shell = attending({"panel": False})
    assert desktop(running) == ""
    logind.log_in(Type="wayland")
    until(lambda: desktop(running) == "GNOME")
    shell.subscribe()
    running.loop.call_soon_threadsafe(
        running.service._hotkeys.act, Key.UP, running.loop.time(), False
    )
    while (signal := shell.connection.recv_until_filtered(shell._signals, timeout=20)).body != (
        141,
    ):
        assert "Stepped" not in signal.header.fields.values()
    assert running.facts("dimmer")["Brightness"] == 500  # of which nothing was said
