"""The relay's decisions, without a broker: identity, topics, commands and withdrawals."""

import json
from unittest import mock

import pytest

from bridge.common.errors import InvalidValue
from bridge.features.mqtt import identity, withdrawals
from bridge.features.mqtt.broker import Message
from bridge.features.mqtt.identity import Holder, Marks
from bridge.features.mqtt.messages import Topics, escaped, parse_command, unescaped
from bridge.features.mqtt.session import plan_for
from bridge.features.mqtt.settings import parse

OWN = Marks("0123456789", ("card", "board"), "file")
NEW_CARD = Marks("other", ("old card", "board"), "file")
MOVED_FILE = Marks("other", ("card", "board"), "another file")
STRANGER = Marks("other", ("another board",), "file")
LIGHT = {"Name": "a.b", "Follows": "", "Reason": "", "Faults": [], "MaxBrightness": 255}
LIGHT |= {"Powered": True, "Brightness": 0, "Idle": False, "Paused": False, "Ambient": -1.0}
LIGHT |= {"Sources": [], "UsesSensor": False}


def topics_of(name, **options):
    return Topics(parse(f'broker = "host"\nname = "{name}"'.encode()), OWN, **options)


def held(*marks, online=True):
    return Holder(frozenset(marks), online)


@pytest.mark.parametrize(
    ("holders", "suffix"),
    [
        ({}, ""),
        ({"x": held(STRANGER)}, ""),
        ({"": held(OWN)}, ""),
        ({"": held(Marks())}, ""),
        ({"": held(NEW_CARD)}, ""),
        ({"": held(MOVED_FILE, online=False)}, ""),
        ({"": held(MOVED_FILE)}, "012345"),
        ({"": held(STRANGER, online=False)}, "012345"),
        ({"": held(OWN, STRANGER)}, "012345"),
        ({"": held(STRANGER), "x": held(NEW_CARD)}, "x"),
        ({"": held(NEW_CARD), "x": held(NEW_CARD)}, "x"),
        ({"": held(OWN), "x": held(NEW_CARD)}, ""),
    ],
)
def test_a_copy_keeps_its_own_entities_and_never_takes_anothers(holders, suffix):
    assert identity.choose_suffix(OWN, holders) == suffix


def test_marks_come_from_permanent_addresses_and_the_board(tmp_path, monkeypatch):
    def marks_with(card, kind):
        (tmp_path / card / "device").mkdir(parents=True)
        (tmp_path / card / "addr_assign_type").write_text(kind)
        (tmp_path / card / "address").write_text(card)
        return identity.own_marks(tmp_path / "mqtt.toml")

    monkeypatch.setattr(identity, "NETWORK_CARDS", tmp_path)
    monkeypatch.setattr(identity, "SERIAL_NUMBER", tmp_path / "serial")
    bare = marks_with("random0", "1")
    one = marks_with("eth0", "0")
    assert marks_with("random1", "3") == one
    (tmp_path / "serial").write_text("1234")
    two = marks_with("eth1", "0")
    assert [len(marks.hardware) for marks in (bare, one, two)] == [1, 1, 3]
    assert bare.hardware != one.hardware == two.hardware[:1]
    assert len({bare.installation, one.installation, two.installation}) == 3
    assert len(two.installation) == 16


@pytest.mark.parametrize("payload", [b"", b"[]", b'{"hardware": 5}', b"[" * 100_000], ids=range(4))
def test_a_strangers_payload_has_no_marks(payload):
    assert identity.marks_in(payload) == Marks()


@pytest.mark.parametrize("name", ["panel", "a.b_c-d", "Küche/+#", "_2e"])
def test_escaping_is_reversible(name):
    assert unescaped(escaped(name)) == name and not set(escaped(name)) & set("./+#ü")


def states(**changed):
    retained = topics_of("hall").retained(LIGHT | changed)
    prefix = "backlight-bridge/hall/a_2eb/"
    return {topic.removeprefix(prefix): text for topic, text in retained.items() if prefix in topic}


def test_the_states_of_a_backlight():
    assert json.loads(states()["state"])["brightness"] == 1
    assert json.loads(states(Brightness=2)["state"])["brightness"] == 2
    assert set(states()) == {"problem", "state", "idle"}
    assert set(states(Follows="other")) == {"problem"}
    assert states(Sources=["schedule"], Paused=True)["paused"] == "ON"
    problem = json.loads(states(Reason="no answer", Faults=["hot"])["problem"])
    assert problem == {"state": "ON", "faults": ["no answer", "hot"]}
    readings = [states(UsesSensor=True, Ambient=lux)["lux"] for lux in (-1.0, 0.0, 0.456, 12345.0)]
    assert readings == ["None", "0", "0.46", "12000"]
    light = topics_of("hall").retained(LIGHT)["homeassistant/light/hall/a_2eb/config"]
    assert (json.loads(light)["flash"], identity.marks_in(light)) == (False, OWN)


def test_only_an_absent_backlights_entities_become_unavailable():
    topics = topics_of("hall")
    own = topics.retained(LIGHT)
    away = topics.unavailable("a.b", own | topics.retained(LIGHT | {"Name": "other"}))
    availability = "backlight-bridge/hall/a_2eb/availability"
    assert away.pop(availability) == "offline" and away.keys() == own.keys()
    announced = [json.loads(text) for topic, text in away.items() if topic.endswith("/config")]
    assert [entity["availability_topic"] for entity in announced] == [availability] * 4
    assert topics.unavailable("never seen", own) == {}


def test_whose_topics_are_whose():
    topics = topics_of("hall", suffix="abc")
    nodes = "hall", "hall_xabc", "hall_xdef", "hal", "porch"
    for pattern in ("homeassistant/light/{}/panel/config", "backlight-bridge/{}/availability"):
        named = [pattern.format(node) for node in nodes]
        assert [topics.suffix_in(topic) for topic in named] == ["", "abc", "def", None, None]
        assert [topic for topic in named if topics.owns(topic)] == [named[1]]
    wanted = plan_for(topics).wanted
    foreign = "homeassistant/light/porch/panel/config"
    assert wanted(Message("homeassistant/status", b"online", False))
    assert wanted(Message("homeassistant/light/hall_xabc/panel/config", b"{}", True))
    assert [wanted(Message(foreign, text, True)) for text in (b"{}", b"0123456789")] == [0, 1]


@pytest.mark.parametrize(
    ("fields", "command"),
    [
        ({"state": "on"}, (True, None, 0)),
        ({"state": "OFF", "transition": 7200}, (False, None, 7_200_000)),
        ({"brightness": 0, "transition": 0.25}, (None, 0, 250)),
        ({"brightness": 255, "state": "ON"}, (True, 255, 0)),
        ({"brightness": 256}, None),
        ({"brightness": -0.5}, None),
        ({"brightness": True}, None),
        ({"state": "ON", "transition": 7200.5}, None),
        ({"state": None}, None),
        ({"transition": 1}, None),
    ],
)
def test_a_command_at_its_limits(fields, command):
    payload = json.dumps(fields).encode().ljust(1024)
    if command:
        assert parse_command(payload, 255) == command
        payload += b" "
    with pytest.raises(InvalidValue):
        parse_command(payload, 255)


@pytest.fixture
def clock(monkeypatch):
    clock = mock.Mock(**{"monotonic.return_value": 100})
    monkeypatch.setattr(withdrawals, "time", clock)
    return clock.monotonic


def cleared(broker):
    topics = [call.args[0] for call in broker.retain.call_args_list if call.args[1] == ""]
    broker.retain.reset_mock()
    return topics


def test_states_are_cleared_a_second_after_their_entities_unless_they_come_back(clock):
    broker = mock.Mock()
    pending = withdrawals.Withdrawals(broker)
    pending.begin(["a/state", "a/config", "b/state"])
    pending.cancel(["b/state"])
    clock.return_value = 100.75
    assert (pending.finish_due(), cleared(broker)) == (0.25, ["a/config"])
    pending.begin(["c/state"])
    clock.return_value = 101
    assert (pending.finish_due(), cleared(broker)) == (0.75, ["a/state"])
    clock.return_value = 200
    assert (pending.finish_due(), cleared(broker)) == (None, ["c/state"])


def test_a_former_name_is_withdrawn_only_while_it_is_offline():
    broker, pending = mock.Mock(), mock.Mock()
    names = withdrawals.FormerNames(broker, topics_of("hall"), pending)
    old = topics_of("porch")
    entity = Message("homeassistant/light/porch/panel/config", b"0123456789", True)

    def after(*messages):
        for each in (broker, pending):
            each.reset_mock()
        for message in messages:
            names.take(message)
        return [topic for call in pending.begin.call_args_list for topic in call.args[0]]

    assert after(entity._replace(payload=b"another's"), entity._replace(payload=b"")) == []
    broker.subscribe.assert_not_called()
    assert after(entity, entity, Message(old.availability, b"online", True), entity) == []
    broker.subscribe.assert_called_once_with([old.availability])
    offline = Message(old.availability, b"offline", True)
    assert after(offline, offline) == [old.availability]
    broker.subscribe.assert_called_once_with(old.ours)
    elsewhere = Message("backlight-bridge/attic/panel/state", b"{}", True)
    assert after(entity, entity._replace(retained=False), elsewhere) == [entity.topic]
    after()
    names.resume()
    assert broker.subscribe.mock_calls == [mock.call([old.availability]), mock.call(old.ours)]
    assert after(offline._replace(payload=b"online"), entity) == []
    pending.cancel.assert_called_once_with([old.availability])
    after()
    names.resume()
    pending.begin.assert_not_called()
