"""What the connection does at each of paho's callbacks."""

import select
from types import SimpleNamespace
from unittest import mock

import pytest

from bridge.features.mqtt import broker as module
from bridge.features.mqtt.broker import Broker, Message, Plan
from bridge.features.mqtt.settings import parse

GRANTED = SimpleNamespace(is_failure=False)
REFUSED = SimpleNamespace(is_failure=True)
PLAN = Plan("id", lambda message: message.topic != "unwanted", ["optional"], ["needed"], "up")


@pytest.fixture
def paho(monkeypatch):
    monkeypatch.setattr(module, "Client", mock.Mock())
    monkeypatch.setattr(module.threading, "Timer", mock.Mock())
    return module.Client.return_value


@pytest.fixture
def link(paho):
    link = Broker(parse(b'broker = "host"\nusername = "me"'), PLAN)
    yield link
    link.close()


def connect(paho, *answers):
    paho.on_connect(paho, None, None, GRANTED, None)
    paho.on_subscribe(paho, None, 1, answers or [GRANTED, GRANTED], None)


def receive(paho, topic, payload=b"x"):
    paho.on_message(paho, None, SimpleNamespace(topic=topic, payload=payload, retain=True))


def rings(link):
    return bool(select.select([link], [], [], 0)[0])


def test_it_connects_with_a_retained_will_and_retries_for_ever(link, paho):
    paho.username_pw_set.assert_called_once_with("me", None)
    paho.will_set.assert_called_once_with("up", "offline", qos=1, retain=True)
    paho.reconnect_delay_set.assert_called_once_with(1, 10)
    paho.connect_async.assert_called_once_with("host", 1883, 30)
    paho.tls_set_context.assert_not_called()


def test_nothing_is_passed_either_way_until_the_retained_messages_have_come(link, paho):
    assert not rings(link)
    for count in (1, 2):
        paho.reset_mock()
        connect(paho)
        paho.subscribe.assert_called_once_with([("optional", 0), ("needed", 0)])
        receive(paho, "unwanted")
        receive(paho, "wanted", b"x" * 9000)
        link.retain("early", "lost")
        assert (rings(link), list(link.news()), rings(link)) == (True, [], False)
        paho.on_unsubscribe()
        paho.on_unsubscribe()
        assert (link.connections, rings(link)) == (count, True)
        assert list(link.news()) == [Message("wanted", b"x" * 8192, True)]
        link.retain("topic", "text")
        paho.publish.assert_called_once_with("topic", "text", retain=True)
        paho.on_subscribe(paho, None, 2, [REFUSED, REFUSED], None)  # a later subscription's
        paho.unsubscribe.assert_called_once()
        paho.on_disconnect()


def test_each_change_of_the_connection_is_logged_once(link, paho, caplog):
    for answers in ([GRANTED, GRANTED], [REFUSED, GRANTED], [GRANTED, REFUSED]):
        connect(paho, *answers)
        paho.on_disconnect()
        paho.on_disconnect()
    words = [message.removeprefix("host:1883: ")[:25] for message in caplog.messages]
    ended = "the connection has ended;"
    partly = "connected, but it refuses"
    assert words == ["connected", ended, partly, ended, "no command could reach us"]
    assert paho.unsubscribe.call_count == 2
    retry = module.threading.Timer
    assert (retry.call_args.args[0], retry.return_value.daemon) == (10, True)


def test_a_connection_that_only_looks_says_nothing_and_leaves_no_will(paho, caplog):
    link = Broker(parse(b'broker = "host"'), PLAN._replace(availability=""))
    connect(paho)
    link.close()
    paho.on_disconnect()
    paho.on_connect(paho, None, None, GRANTED, None)
    assert (caplog.messages, paho.will_set.called, paho.subscribe.call_count) == ([], False, 1)
