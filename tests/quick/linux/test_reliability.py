import asyncio
import gc
import json
import math
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from jeepney import DBusAddress, MessageFlag, MessageType, new_method_call

from bridge import Backlight
from bridge.client.connection import Client, ServiceAbsent, ServiceError, plain
from bridge.commands.demo.private_bus import PrivateBus
from bridge.common import names, throttle
from bridge.dbus.connection import CallFailed, Connection
from bridge.dbus.library import Message
from bridge.features.monitors import awaited
from bridge.features.monitors.link import monitor_link
from bridge.writer import base_link
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until

QUICK_POLL = "poll_s = 0.05\n" + FOUR_CHIPS


def request(level, reply=True):
    session = DBusAddress(names.SESSION_PATH, names.BUS_NAME, names.SESSION)
    message = new_method_call(session, "SetBrightness", "ssu", ("backlight", "panel", level))
    message.header.flags |= 0 if reply else MessageFlag.no_reply_expected
    return message


def test_a_failed_write_is_an_error_and_the_chip_recovers_by_itself(serve, caplog):
    running = serve("poll_s = 0\n" + FOUR_CHIPS)
    running.bus().refusing = True
    caplog.clear()
    for level in (10, 20, 255):
        with pytest.raises(ServiceError, match="no answer at 0x2c") as raised:
            running.set(level)
    assert raised.value.name.endswith(".IOError")
    facts = running.facts()
    assert (facts["State"], facts["Brightness"], facts["ActualBrightness"]) == ("failed", 255, 128)
    running.bus().refusing = False
    until(lambda: running.facts()["State"] == "ok")
    assert (running.chip().light, len(caplog.messages)) == (1, 2)


def test_polls_repair_resets_and_lost_writes(serve):
    running = serve(QUICK_POLL)
    for name in running.service.fleet.backlights:
        chip, bus = running.chip(name), running.bus(name)
        running.set(200, name)
        light = chip.light
        running.set(0, name)
        bus.dropping = True
        try:
            running.set(200, name)
        except ServiceError as error:  # a poll's read-back has noticed first
            assert "was written" in str(error)
        bus.dropping = False
        until(lambda chip=chip, light=light: chip.light == light)
        chip.reset()
        until(lambda chip=chip, light=light: chip.light == light)


def test_a_stalled_bus_holds_up_nothing_else_and_is_reported(running, monkeypatch):
    bus = running.bus()
    bus.stall()
    waiting = Client()
    waiting.connection.send(request(255))
    until(lambda: running.facts()["Brightness"] == 255)
    running.set(1000, "dimmer")
    assert running.chip("dimmer").light == 1
    bus.resume()
    until(lambda: running.chip().light == 1 and running.facts()["State"] == "ok")

    monkeypatch.setattr(base_link, "STALL_S", 0.05)
    bus.stall()
    for level in (100, 0):
        with pytest.raises(ServiceError, match="stalled"):
            running.set(level)
    bus.resume()
    until(lambda: running.chip().level == 1 and running.facts()["State"] == "ok")


def test_10000_requests_from_20_clients_end_at_the_last_with_few_signals(running):
    def flood(number):
        connection = Client().connection
        for count in range(500):
            connection.send(request((number + count) % 200))
        replies = 0
        while replies < 500:
            kind = connection.receive(timeout=60).header.message_type
            assert kind is not MessageType.error
            replies += kind is MessageType.method_return

    listener = Client()
    listener.subscribe()
    listener.news(wait_s=0)  # the daemon's greeting
    began = time.monotonic()
    with ThreadPoolExecutor(20) as pool:
        list(pool.map(flood, range(20)))
    running.set(255)
    assert running.chip().light == 1
    signals = 1
    while (
        plain(listener.connection.recv_until_filtered(listener._signals, timeout=20).body[1]).get(
            "Brightness"
        )
        != 255
    ):
        signals += 1
    assert signals <= (time.monotonic() - began) / throttle.INTERVAL_S + 2


def test_a_burst_without_replies_keeps_its_order(running):
    connection = Client().connection
    for level in [*range(200)] * 5:
        connection.send(request(level, reply=False))
    until(lambda: running.facts()["ActualBrightness"] == running.facts()["Brightness"] == 199)


def test_a_paused_bus_daemon_does_not_disconnect_us(running, bus, monkeypatch):
    monkeypatch.setattr(base_link, "STALL_S", 600)
    light = running.service.fleet.backlights["panel"]
    running.bus().stall()
    connection = Client().connection
    for level in [1] * 1999 + [255]:
        connection.send(request(level))
    until(lambda: light.level == 255)
    bus.process.send_signal(signal.SIGSTOP)
    try:
        running.bus().resume()  # and 2000 replies fill the socket
        until(lambda: running.service._server._connection._bus._writer.buf is not None)
    finally:
        bus.process.send_signal(signal.SIGCONT)
    replies = 0
    while replies < 2000:
        kind = connection.receive(timeout=20).header.message_type
        assert kind is not MessageType.error
        replies += kind is MessageType.method_return


def test_the_service_returns_when_the_bus_does(running, bus):
    running.set(42)
    bus.close()
    bus.process = PrivateBus(bus.folder).process
    client = Client()

    def level():
        try:
            return client.backlights()[0]["Brightness"]
        except ServiceAbsent:
            return None

    assert until(level) == 42
    client.light("panel", "SetBrightness", "uu", 255, 0)
    assert running.chip().light == 1


@pytest.mark.parametrize("first", ["signal", "call"])
def test_a_write_to_a_bus_that_has_just_died_only_ends_the_connection(bus, caplog, first):
    async def write_before_the_loop_notices():
        connection = await Connection.open()
        bus.close()
        if first == "signal":
            connection.send(Message.new_signal(names.ROOT_PATH, names.BRIDGE, "Anything"))
        with pytest.raises(CallFailed):
            await connection.add_match("member='Anything'")
        await connection.lost()

    asyncio.run(asyncio.wait_for(write_before_the_loop_notices(), 20))
    gc.collect()  # which is when asyncio logs a lost exception
    assert not caplog.records


def test_a_good_reload_writes_nothing_to_unchanged_backlights(serve):
    running = serve("poll_s = 0\n" + FOUR_CHIPS)
    running.set(255)
    for name in ("panel", "lamps", "old-laptop"):
        running.bus(name).log.clear()
    running.reload("poll_s = 0\n" + FOUR_CHIPS.replace("max_brightness = 255", "max_output = 40"))
    assert (running.facts()["Brightness"], running.chip().light) == (1000, 0.4)
    assert [one for one in running.bus().log if one.kind == "write"] == [("write", 0x2C, 0, 102)]
    assert list(running.bus("lamps").log) == list(running.bus("old-laptop").log) == []


@pytest.mark.parametrize("bad", ["]", FOUR_CHIPS.replace("= 255", "= -1")])
def test_a_bad_reload_is_an_error_and_leaves_the_settings_alone(running, bad):
    before = running.client.backlights()
    with pytest.raises(ServiceError, match=r"config\.toml"):
        running.reload(bad)
    assert running.client.backlights() == before
    assert len(running.client.problems()) == 1


def test_the_level_returns_but_off_does_not_and_stopping_leaves_it_lit(serve, tmp_path):
    running = serve()
    running.set(77)
    running.client.light("panel", "SetPower", "b", False)
    chip = running.chip()
    running.stop()
    assert chip.light > 0
    assert json.loads((tmp_path / "state.json").read_text())["version"] == 1
    for config, level in (
        (FOUR_CHIPS, 77),
        (FOUR_CHIPS.replace("= 255", "= 510"), 154),
        (FOUR_CHIPS.replace("= 255", "= 255\nrestore = false"), 128),
    ):
        running = serve(config)
        assert (running.facts()["Brightness"], running.facts()["Powered"]) == (level, True)
        running.stop()


def test_a_version_1_state_file_opens(serve, tmp_path):
    record = """{"name": "lamps", "chip": "ds3882", "level": 3, "max_brightness": 10,
        "memory": {"unused_lamps": 64, "latched1": 18}}"""
    (tmp_path / "state.json").write_text(f'{{"version": 1, "backlights": {{"lamps": {record}}}}}')
    running = serve()
    assert (running.facts("lamps")["Brightness"], running.facts("lamps")["Faults"]) == (
        300,
        ["lamp 1: went out"],
    )
    assert running.chip("lamps").lit_lamps == {1}


@pytest.mark.parametrize("content", [None, b"", b"\xff{", b'{"version": 99}', b"[]", "a folder"])
def test_a_bad_state_file_gives_a_lit_screen_and_one_warning(serve, tmp_path, caplog, content):
    if content == "a folder":  # which not even root can write over
        (tmp_path / "state.json").mkdir()
    elif content is not None:
        (tmp_path / "state.json").write_bytes(content)
    running = serve()
    assert running.chip().light > 0.1
    running.set(3)
    running.stop()
    [warning] = [record.message for record in caplog.records if record.levelname != "INFO"]
    assert "state.json" in warning


MONITOR = '[backlight.desk]\nchip = "monitor"\nbus = "sim"\n'


def resume_without_its_connector(running, first):
    """As logind's signals and udev's events would. `first` is called before it has gone."""
    service = running.service

    def in_the_loop(action):
        running.loop.call_soon_threadsafe(action)
        running.client.about()

    in_the_loop(lambda: service._sleep(lambda error: None))
    running.chip("desk").asleep_until = math.inf
    in_the_loop(service._wake)
    first()
    in_the_loop(lambda: service.fleet.place([], lambda placement: True))
    return lambda: in_the_loop(service._place)


@pytest.mark.parametrize("route", ["command", "python", "logind", "object", "already waiting"])
def test_after_a_sleep_a_request_waits_for_a_monitor_that_was_there(serve, ctl, route, monkeypatch):
    monkeypatch.setattr(monitor_link, "WAKING_S", 600)
    monkeypatch.setattr(awaited, "WAIT_S", 600)
    running = serve(MONITOR)
    monitor = running.chip("desk")
    queue = running.service.fleet.backlights["desk"].queue
    session = names.SESSION_PATH, names.SESSION, "SetBrightness", "ssu"
    requests = {
        "command": lambda: ctl("set 30%"),
        "python": lambda: Backlight("desk").set(300),
        "logind": lambda: Client().call(*session, "backlight", "desk", 300),
    }
    request = requests.get(route, lambda: Client().light("desk", "SetBrightness", "uu", 300, 0))
    with ThreadPoolExecutor() as pool:
        asked = []

        def ask_early():
            if route == "already waiting":
                asked.append(pool.submit(request))
                until(lambda: queue.waiting)

        plug_in = resume_without_its_connector(running, ask_early)
        asked = asked or [pool.submit(request)]
        until(lambda: running.service.awaited._waiting)
        monitor.asleep_until = 0
        plug_in()
        asked[0].result(30)
    assert monitor.value == 30


def test_a_monitor_that_stays_away_is_waited_for_only_so_long(serve, ctl, monkeypatch):
    monkeypatch.setattr(awaited, "WAIT_S", 0.5)
    running = serve(MONITOR)
    resume_without_its_connector(running, lambda: None)
    assert "backlight" in ctl("set 30%", status=1)
    assert not running.service.awaited.any
