import os
import socket
from xml.etree import ElementTree

import pytest
from jeepney import DBusAddress, HeaderFields, MatchRule, new_method_call
from jeepney.io.blocking import open_dbus_connection

from bridge.client.connection import Client, ServiceError, plain
from bridge.common import names
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until

PANEL = names.object_path("panel")
STANDARD = "org.freedesktop.DBus.Error."


def test_set_brightness_replies_with_the_register_written(running):
    for level, code in ((255, 0xFF), (0, 0x01)):
        running.set(level)
        assert running.chip().level == code
    facts = running.facts()
    contract = {
        "Name": "panel",
        "Chip": "isl97671",
        "Brightness": 0,
        "ActualBrightness": 0,
        "MaxBrightness": 255,
    }
    contract |= {"Scale": "non-linear", "Powered": True, "State": "ok", "Faults": []}
    assert contract.items() <= facts.items()


@pytest.mark.parametrize(
    ("subsystem", "name", "level", "error"),
    [
        ("input", "panel", 1, STANDARD + "NotSupported"),
        ("backlight", "../panel", 1, STANDARD + "InvalidArgs"),
        ("backlight", "", 1, STANDARD + "InvalidArgs"),
        ("backlight", "x" * 30_000, 1, STANDARD + "InvalidArgs"),
        ("backlight", "panel", 256, STANDARD + "InvalidArgs"),
        ("backlight", "panel", 2**32 - 1, STANDARD + "InvalidArgs"),
        ("backlight", "pa\nnel\x1b é", 1, "System.Error.ENODEV"),
        ("leds", "panel", 1, "System.Error.ENODEV"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_loginds_errors_for_the_same_mistakes(running, subsystem, name, level, error):
    with pytest.raises(ServiceError) as raised:
        running.set(level, name, subsystem)
    assert raised.value.name == error
    assert str(raised.value).isprintable()
    assert len(str(raised.value)) < 200
    assert running.facts()["Brightness"] == 128


def test_a_logind_client_may_ask_for_its_sessions_path_or_build_it(running):
    call = running.client.call
    manager = "/org/freedesktop/login1", "org.freedesktop.login1.Manager"
    paths = [
        call(*manager, "GetSession", "s", "c2"),
        call(*manager, "GetSessionByPID", "u", 0),
        "/org/freedesktop/login1/session/_32",
    ]
    for level, path in enumerate(paths, 10):
        call(path, names.SESSION, "SetBrightness", "ssu", "backlight", "panel", level)
        assert running.facts()["Brightness"] == level


def test_other_mistakes_get_an_error_and_change_nothing(running):
    light = names.BACKLIGHT
    for error, *call in (
        ("InvalidArgs", PANEL, light, "SetBrightness", "s", "50"),
        ("InvalidArgs", PANEL, light, "SetBrightness", "uu", 1, 2**32 - 1),
        ("InvalidArgs", PANEL, light, "Adjust", "dsduu", float("nan"), "levels", 1.0, 0, 0),
        ("InvalidArgs", PANEL, light, "Adjust", "dsduu", 1.0, "percent", 0.0, 0, 0),
        ("InvalidArgs", PANEL, light, "Adjust", "dsduu", 1.0, "lux", 1.0, 0, 0),
        ("InvalidArgs", PANEL, names.CHIP, "Tune", "ss", "mode", "[" * 900),
        ("InvalidArgs", PANEL, light, "Override", "uu", 256, 0),
        ("InvalidArgs", PANEL, light, "SetLevels", "uuu", 5, 256, 0),
        ("InvalidArgs", PANEL, light, "FadePower", "bu", False, 7_200_001),
        ("NotSupported", PANEL, light, "SetAutomatic", "b", True),
        ("NotSupported", PANEL, names.CHIP, "PlanCommit"),
        ("UnknownMethod", PANEL, light, "Explode"),
        ("UnknownInterface", PANEL, names.SESSION, "SetBrightness", "ssu", "backlight", "panel", 1),
        ("UnknownObject", PANEL + "2", light, "SetPower", "b", False),
        ("UnknownProperty", PANEL, names.PROPERTIES, "Get", "ss", light, "Colour"),
        ("PropertyReadOnly", PANEL, names.PROPERTIES, "Set", "ssv", light, "Brightness", ("u", 1)),
    ):
        with pytest.raises(ServiceError) as raised:
            running.client.call(*call)
        assert raised.value.name == STANDARD + error, call
    assert running.facts()["Brightness"] == 128


def test_huge_steps_are_clamped(running):
    light = running.client.light
    assert light("panel", "Step", "iu", -(2**31), 0) == 0
    assert light("panel", "Adjust", "dsduu", 1e308, "levels", 1.0, 0, 0) == 255
    assert light("panel", "Adjust", "dsduu", -1e308, "percent", 100.0, 2**32 - 1, 0) == 255


def test_files_sent_along_with_a_call_are_closed(running):
    ours, theirs = socket.socketpair()
    with open_dbus_connection("SYSTEM", enable_fds=True) as connection, ours, theirs:
        call = new_method_call(
            DBusAddress(PANEL, names.BUS_NAME, names.BACKLIGHT), "Step", "h", (theirs,)
        )
        connection.send_and_get_reply(call)
        theirs.close()
        ours.settimeout(20)
        assert ours.recv(1) == b""


def test_introspection_tells_the_truth(serve):
    running = serve(f"{FOUR_CHIPS}standby = true")

    def introspect(path):
        return ElementTree.fromstring(
            running.client.call(path, "org.freedesktop.DBus.Introspectable", "Introspect")
        )

    def signature(method, direction):
        return "".join(arg.get("type") for arg in method if arg.get("direction") == direction)

    assert [node.get("name") for node in introspect("/org").findall("node")] == [
        "backlightbridge",
        "freedesktop",
    ]
    assert "old_2dlaptop" in [node.get("name") for node in introspect(names.BACKLIGHTS_PATH)]
    described = {}
    for path in (PANEL, names.ROOT_PATH, names.SESSION_PATH, names.MANAGER_PATH):
        for interface in introspect(path).findall("interface"):
            name = interface.get("name")
            for method in interface.findall("method"):
                described[name, method.get("name")] = (
                    signature(method, "in"),
                    signature(method, "out"),
                )
            served = running.client.call(path, names.PROPERTIES, "GetAll", "s", name)
            listed = {one.get("name"): one.get("type") for one in interface.findall("property")}
            assert listed == {key: kind for key, (kind, _) in served.items()}
    assert described == {
        key: method[:2] for key, method in running.service._server._methods.items()
    }


def test_signals_announce_changes_arrivals_and_departures(running):
    listener = Client()
    listener.subscribe()
    queue = listener._signals

    def next_signal(member):
        while True:
            signal = listener.connection.recv_until_filtered(queue, timeout=20)
            if MatchRule(member=member).matches(signal):
                return signal

    running.set(7)
    signal = next_signal("PropertiesChanged")
    assert signal.header.fields[HeaderFields.path] == PANEL
    assert plain(signal.body[1]) == {"Brightness": 7, "ActualBrightness": 7}
    running.reload(FOUR_CHIPS.replace("dimmer", '"0.x"'))
    assert next_signal("InterfacesRemoved").body[0] == names.object_path("dimmer")
    assert next_signal("InterfacesAdded").body[0] == names.BACKLIGHTS_PATH + "/_30_2ex"


def test_loginds_name_is_left_alone(running):
    daemon = "org.freedesktop.DBus"
    owned = running.client.call("/", daemon, "ListNames", destination=daemon)
    assert {name for name in owned if name[0] != ":"} == {daemon, names.BUS_NAME}


def test_the_library_that_was_asked_for_is_in_use(running):
    wanted = os.environ.get("BACKLIGHT_BRIDGE_DBUS", "fast")
    base = type(running.service._server._connection._bus).__base__
    assert base.__module__.startswith(f"dbus_{wanted}")


def test_it_answers_at_loginds_self_too(running):
    path = "/org/freedesktop/login1/session/self"
    running.client.call(path, names.SESSION, "SetBrightness", "ssu", "backlight", "panel", 255)
    assert running.chip().light == 1


def test_both_levels_change_together_without_a_flash(running):
    light, chip, seen = running.client.light, running.chip(), []
    light("panel", "Override", "uu", 20, 0)
    running.bus().on_transfer = lambda transfer: seen.append(chip.light)
    light("panel", "SetLevels", "uuu", 255, 40, 0)
    facts = running.facts()
    assert (facts["Brightness"], facts["ActualBrightness"], facts["Overridden"]) == (255, 40, True)
    assert max(seen) == chip.light < 0.1
    light("panel", "EndOverride", "u", 0)
    assert (chip.light, running.facts()["Overridden"]) == (1, False)


def test_dims_whose_holders_have_died_do_not_count_against_the_limit(serve):
    running = serve('[backlight.panel]\nchip = "isl97671"\nbus = "sim"\n')

    def one_more_is_allowed():
        try:
            running.client.light("panel", "HoldDim", "uuu", 0, 70, 0)
        except ServiceError as error:
            assert "too many dims" in str(error)
            return False
        return True

    holders = [Client() for _ in range(127)]
    for holder in holders:
        holder.light("panel", "HoldDim", "uuu", 0, 100, 0)
    assert not one_more_is_allowed()
    for holder in holders:
        holder.connection.close()
    until(lambda: running.facts()["ActualBrightness"] == 500)
    until(one_more_is_allowed)  # a fade's last frame is written a little before its end
    assert running.facts()["ActualBrightness"] == 70
