import itertools
import json
import ssl
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.common import names
from bridge.common.errors import InvalidValue
from bridge.features.mqtt import messages, session, settings
from bridge.features.mqtt.broker import Broker
from bridge.features.mqtt.identity import Marks
from bridge.sim import simulate
from bridge.sim.sensor import SimulatedSensor
from tests.support.cards import drivers
from tests.support.cards.fixture import machine
from tests.support.home_assistant import PANEL, PASSWORD, USER, Home
from tests.support.waiting import until

__all__ = ["machine"]

LAMPS = '[backlight."a.b"]\nchip = "ds3882"\nbus = "sim"\naddress = 0x50\n'


def state(word, brightness):
    return {"state": word, "brightness": brightness, "color_mode": "brightness"}


@pytest.mark.parametrize("order", [*itertools.permutations(("broker", "service", "relay"))])
def test_they_start_in_any_order(order, broker, serve, relay):
    starts = {"broker": broker.start, "service": lambda: serve(PANEL), "relay": relay}
    home = {part: starts[part]() for part in order}["broker"]
    home.awaits(home.entity()["availability_topic"], "online")
    home.awaits(home.entity()["state_topic"], state("ON", 500))


def test_each_may_restart_and_a_dead_one_shows_as_unavailable(broker, serve, relay):
    home, running, program = broker.start(), serve(PANEL + LAMPS), relay()
    light = home.entity()
    broker.stop()
    running.set(0)
    home = broker.start()
    home.awaits(light["state_topic"], state("ON", 1))
    home.awaits(light["availability_topic"], "online")
    home.latest = {}
    home.send("homeassistant/status", "online")
    assert home.entity() == light
    running.stop()
    home.awaits(light["availability_topic"], "offline")
    running = serve(PANEL + LAMPS)
    home.awaits(light["availability_topic"], "online")
    assert home.entities().keys() == {"panel", "a.b"}
    program.kill()
    home.awaits(light["availability_topic"], "offline")
    running.reload(PANEL)
    relay()
    until(lambda: not any(text for topic, text in home.latest.items() if "a_2eb" in topic))
    running.reload("")
    until(lambda: [text for text in home.latest.values() if text] == ["online", "online"])


def test_commands(broker, serve, relay):
    home, running = broker.start(), serve(PANEL)
    relay()
    light = home.entity()
    for command, after in (
        ({"state": "off"}, state("OFF", 500)),
        ({"state": "ON", "brightness": 4, "transition": 0.1}, state("ON", 4)),
        ({"state": "ON", "brightness": 1000, "transition": 3600}, state("ON", 1000)),
        ({"state": "OFF", "transition": 3600}, state("OFF", 1000)),
    ):
        home.send(light["command_topic"], command)
        home.awaits(light["state_topic"], after)
    assert 0 < running.chip().light < 0.1  # both fades have only begun


def test_a_bad_oversized_or_retained_command_is_logged_and_changes_nothing(broker, serve, relay):
    home, running = broker.start(), serve(PANEL)
    topic = "backlight-bridge/hall/panel/set"
    home.send(topic, {"state": "OFF"}, retain=True)
    program = relay(name="hall")
    until(lambda: "it was retained" in program.log())
    bad = [
        *("not JSON", b"\xff\xfe", "[" * 1000, '{"state": "OFF", "transition": NaN}'),
        {"state": "OFF", "padding": "x" * 1_000_000},
        {"state": "OFF", "brightness": 1001},
        {"state": "OFF", "brightness": True},
        {"state": "dark", "brightness": 1},
        {"brightness": 1, "transition": -1},
    ]
    for command in bad:
        home.send(topic, command)
    home.send(topic.replace("panel", "other"), {"state": "OFF"})
    until(lambda: "there is no such backlight" in program.log())
    refusals = [line for line in program.log().splitlines() if "ignored a command" in line]
    # A broker may deliver a retained message more than once.
    assert len([line for line in refusals if "retained" not in line]) == len(bad) + 1
    assert (running.facts()["Powered"], running.facts()["Brightness"]) == (True, 500)


def test_faults_the_rooms_light_and_the_wake_button(broker, serve, relay):
    sensor = SimulatedSensor()
    sensor.shine(1234)
    config = f"poll_s = 0.05\n{LAMPS}{PANEL}ambient = true\nidle_dim_s = 1000"
    home, running = broker.start(), serve(config)
    relay()
    home.awaits(home.entity("panel room light", "sensor")["state_topic"], "1200")
    problem = home.entity("a.b problem", "binary_sensor")["state_topic"]
    home.awaits(problem, {"state": "OFF", "faults": []})
    running.chip("a.b").break_lamp(2)
    home.awaits(problem, {"state": "ON", "faults": ["lamp 2: went out"]})
    running.leave_idle(1000)
    until(lambda: running.facts()["Idle"])
    home.send(home.entity("panel wake", "button")["command_topic"], "PRESS")
    until(lambda: not running.facts()["Idle"])


def test_idleness_is_a_sensor(broker, serve, relay, ctl):
    home = broker.start()
    running = serve(f"{PANEL}idle_off_s = 1000\nidle_force = true")
    relay()
    topic = home.entity("panel idle", "binary_sensor")["state_topic"]
    home.awaits(topic, "OFF")
    running.leave_idle(1000)
    home.awaits(topic, "ON")
    home.send(home.entity()["command_topic"], {"state": "ON"})
    home.awaits(topic, "OFF")
    assert "Home Assistant, over MQTT (user" in ctl("history").splitlines()[-1]


def test_a_switch_pauses_the_sources_of_a_backlight_that_has_any(broker, serve, relay):
    home = broker.start()
    running = serve(f'{LAMPS}{PANEL}schedule."0:00" = 30')
    relay()
    switch = home.entity("panel pause", "switch")
    home.awaits(switch["state_topic"], "OFF")
    for word in ("ON", "OFF"):
        home.send(switch["command_topic"], word)
        home.awaits(switch["state_topic"], word)
        assert running.facts()["Paused"] == (word == "ON")
    assert list(home.entities("switch")) == ["panel pause"]


def test_with_off_at_zero_it_fades_up_from_0(broker, serve, relay):
    home = broker.start()
    running = serve(f"{PANEL}off_at_zero = true")
    running.set(0)
    relay()
    light = home.entity()
    home.send(light["command_topic"], {"state": "ON", "brightness": 1000, "transition": 3600})
    home.awaits(light["state_topic"], state("ON", 1000))
    assert 0 < until(lambda: running.chip().light) < 0.1


def unplug_adapter(machine):
    machine.unplug_all()


def unplug_monitor(machine):
    (machine.drm / "card0-HDMI-A-1/status").write_text("disconnected")


def plug_in(machine, config):
    if "monitor" in config:
        drivers.i915(machine)
        return
    cable = machine.bus("i2c-tiny-usb", machine.device("pci0/usb1/1-1/1-1:1.0"))
    cable.chips[0x2C] = simulate("isl97671", 0x2C, {})
    if not config:
        machine.declare(cable, "isl97671", 0x2C)


@pytest.mark.parametrize(
    ("config", "name", "unplug"),
    [
        (PANEL.replace("sim", "i2c-tiny-usb"), "panel", unplug_adapter),
        ("", "isl97671-2c", unplug_adapter),
        ('monitors = "all"\n', "dell-u2720q", unplug_monitor),
        ('[backlight.desk]\nchip = "monitor"\nconnector = "HDMI-1"\n', "desk", unplug_monitor),
    ],
)
def test_a_device_that_is_away_is_unavailable_until_the_configuration_drops_it(
    broker, serve, relay, machine, config, name, unplug
):
    plug_in(machine, config)
    home = broker.start()
    running = serve(config + LAMPS, hardware=True)
    program = relay("same")
    before = home.entity(name)
    until(lambda: running.facts(name)["ActualKnown"])
    unplug(machine)
    running.loop.call_soon_threadsafe(machine.events["i2c"])
    topic = before["state_topic"].replace("/state", "/availability")
    home.awaits(topic, "offline")
    program.kill()
    home.awaits(before["availability_topic"], "offline")
    running.stop()
    running = serve(config + LAMPS, hardware=True)
    relay("same")
    home.awaits(before["availability_topic"], "online")
    running.reload(config)
    home.awaits(before["state_topic"].replace(f"{name}/state", "a_2eb/problem"), "")
    assert home.entities() == {name: before | {"availability_topic": topic}}
    running.reload(f'[backlight.{name}]\nchip = "isl6884"\nbus = "sim"\nenabled = false')
    home.awaits(topic, "")
    assert home.entities() == {}


@pytest.mark.parametrize(
    ("config", "name"), [("", "isl97671-2c"), ('monitors = "all"', "dell-u2720q")]
)
def test_one_that_gets_an_entry_under_a_new_name_loses_its_old_entities(
    broker, serve, relay, machine, bridge, monkeypatch, config, name
):
    plug_in(machine, config)
    home = broker.start()
    running = serve(config, hardware=True)
    monkeypatch.setattr(names, "CONFIG_FILE", str(running.config_file))
    monkeypatch.setattr(names, "STATE_DIR", str(running.folder))
    relay()
    home.entity(name)
    bridge(f"rename {name} hall")
    until(lambda: home.entities().keys() == {"hall"})


def test_entities_are_withdrawn_before_their_states(broker, serve, relay):
    home = broker.start()
    running = serve(f"{LAMPS}{PANEL}ambient = true")
    relay()
    lux = home.entity("panel room light", "sensor")["state_topic"]
    running.reload(PANEL)
    home.awaits(lux, "")
    home.awaits(lux.replace("panel/lux", "a_2eb/problem"), "")
    is_config = [topic.endswith("/config") for topic in home.cleared]
    assert (is_config[:5], home.entities("sensor")) == ([True] * 5, {})


def test_a_new_name_withdraws_the_old_one_but_not_another_kiosks(broker, serve, relay):
    def names():
        return {topic.split("/")[1] for topic, text in home.latest.items() if text} - {
            "light",
            "button",
            "binary_sensor",
        }

    home = broker.start()
    serve(PANEL)
    for name in ("other", "old"):
        program = relay(file=name, name=name)
        home.awaits(f"backlight-bridge/{name}/availability", "online")
        program.kill()
    relay(file="old", name="new")
    until(lambda: names() == {"other", "new"})
    assert not any(text for topic, text in home.latest.items() if "/old/" in topic)


def test_an_old_name_is_withdrawn_though_the_connection_breaks_meanwhile(broker, serve, relay):
    def left_of_it():
        return [topic for topic, text in home.latest.items() if text and "/old/" in topic]

    home = broker.start()
    serve(PANEL)
    program = relay(file="kiosk", name="old")
    home.awaits("backlight-bridge/old/availability", "online")
    program.kill()
    relay(file="kiosk", name="new")
    until(lambda: home.cleared)  # its entities go first, and their states a second later
    broker.disconnect(f"backlight-bridge-new-{home.entity()['installation'][:6]}")
    until(lambda: not left_of_it())


def test_a_ca_without_a_key_usage_is_trusted(broker, tmp_path, monkeypatch, caplog):
    def as_in_python_3_13(cafile):
        context = usual_context(cafile=cafile)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    usual_context = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    broker.strip_the_cas_key_usage()
    broker.start()
    where = settings.Broker("127.0.0.1", broker.tls_port, tls=True)
    given = settings.Settings(where, USER, PASSWORD, str(broker.folder / "right.pem"))
    connection = Broker(given, session.plan_for(messages.Topics(given, Marks("any"))))
    try:
        assert "connected" in until(lambda: caplog.text)
    finally:
        connection.close()


def test_a_missing_paho_is_named_with_this_installations_cure(tmp_path, monkeypatch, bridge):
    (tmp_path / "mqtt.toml").write_text('broker = "127.0.0.1"')
    monkeypatch.setitem(sys.modules, "paho.mqtt.enums", None)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    command = f"mqtt --config {tmp_path}/mqtt.toml"
    assert f"{sys.executable} -m pip install paho-mqtt" in bridge(command, 1)
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    assert "python3-paho-mqtt" in bridge(command, 1)
    (tmp_path / "pipx_metadata.json").touch()
    assert "pipx inject" in bridge(command, 1)


def test_two_kiosks_have_two_identities_and_their_names_stay_text(broker, serve, relay):
    home, titles = broker.start(), {'+/#"{{ é', "____"}
    serve(PANEL)
    for title in titles:
        relay(name=title)
    until(lambda: list(home.latest.values()).count("online") == 2)
    lights = [json.loads(text) for topic, text in home.latest.items() if "/light/" in topic]
    assert {one["device"]["name"] for one in lights} == titles
    assert len({one["unique_id"] for one in lights}) == 2


@pytest.mark.parametrize(
    ("host", "keys", "said"),
    [
        ("127.0.0.1", {"ca_file": "right.pem"}, "connected"),
        (
            "127.0.0.1",
            {"ca_file": "right.pem", "password": "s3cret"},
            "check username and password",
        ),
        ("127.0.0.1", {"ca_file": "wrong.pem"}, "its certificate is refused"),
        ("127.0.0.1", {}, "its certificate is refused"),
        ("localhost", {"ca_file": "right.pem"}, "its certificate is refused: Hostname mismatch"),
    ],
)
def test_tls_verifies_the_broker(host, keys, said, broker, serve, relay, monkeypatch):
    monkeypatch.chdir(broker.folder)
    broker.start()
    serve(PANEL)
    program = relay(broker=f"mqtts://{host}:{broker.tls_port}", **keys)
    assert said in until(program.log)
    if said == "connected":
        assert Home(broker.port).entity()["brightness_scale"] == 1000


@pytest.mark.parametrize(
    ("text", "mode", "cause"),
    [
        ('broker = "mqtt://h"\nusername = "a"\npassword = "s3cret"', 0o640, "chmod 600"),
        ('broker = "mqtt://h"\npassword = s3cret', 0o600, "line 2 is not valid TOML"),
        ('broker = "mqtt://a:s3cret@h"', 0o600, "mqtt://HOST:PORT"),
        ('broker = "mqtt://h"\npassword = ["s3cret"]', 0o600, "must be plain text"),
        ('broker = "mqtt://h"\npassword = "s3cret\xe4"', 0o600, "password: is not UTF-8"),
        ('broker = "mqtt://h"\npasword = "s3cret"', 0o600, 'did you mean "password"'),
        ('broker = "mqtts://h"\nca_file = "/nowhere"', 0o600, "ca_file: No such file"),
    ],
)
@pytest.mark.parametrize("file", ["mqtt.toml", "copy"])
def test_a_mistake_is_named_without_the_password(text, mode, cause, file, tmp_path, bridge):
    (tmp_path / file).write_text(text, "cp1252")
    (tmp_path / file).chmod(mode)
    for command in ("mqtt --config", "check"):
        error = bridge(f"{command} {tmp_path / file}", 1)
        assert (cause in error, "s3cret" in error) == (True, False)


def test_check_takes_a_good_file_and_prints_no_value(tmp_path, bridge):
    path = tmp_path / "mqtt.toml"
    path.write_text('broker = "home:8883"\nusername = "me"\npassword = "s3cret"\n')
    path.chmod(0o600)
    printed = 'broker = "<hidden>"  # with TLS\nusername = "<hidden>"\npassword = "<hidden>"\n'
    assert bridge(["check", path]) == printed


@given(st.binary(max_size=60), st.text(max_size=20), st.text(max_size=20))
def test_any_input_is_understood_or_our_error(data, first, second):
    for parse in (settings.parse, lambda data: messages.parse_command(data, 1000)):
        try:
            assert parse(data)
        except InvalidValue as error:
            assert str(error).isprintable()
    assert (messages.escaped(first) == messages.escaped(second)) == (first == second)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("host:1884", ("host", 1884, False)),
        ("Home.Local", ("home.local", 1883, False)),
        ("192.0.2.7", ("192.0.2.7", 1883, False)),
        ("[::1]:1884", ("::1", 1884, False)),
        ("tcp://host", ("host", 1883, False)),
        ("ssl://host", ("host", 8883, True)),
        ("host:8883", ("host", 8883, True)),
        ("mqtt://host:8883", ("host", 8883, False)),
    ],
)
def test_a_broker_as_people_type_it(typed, meant):
    assert settings.parse(f'broker = "{typed}"'.encode()).broker == meant


@pytest.mark.parametrize("typed", ["http://host", "ws://host", "host:0", "mqtt://", "a:b@host"])
def test_what_is_no_mqtt_broker_is_refused(typed):
    with pytest.raises(InvalidValue, match="mqtt://HOST:PORT"):
        settings.parse(f'broker = "{typed}"'.encode())
