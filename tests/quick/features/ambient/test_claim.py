"""The claim on the sensor, call by call, against a scripted iio-sensor-proxy."""

import asyncio
from types import SimpleNamespace
from unittest import mock

import pytest

from bridge.common.names import DAEMON
from bridge.dbus.connection import CallFailed
from bridge.features.ambient import sensor
from bridge.features.ambient.sensor import NO_PROXY, NO_SENSOR, NOT_LUX, SILENT, Sensor

OWNER = ":1.5"
CLAIM = ["ClaimLight", "GetAll"]


def variants(**values):
    return {name: SimpleNamespace(value=value) for name, value in values.items()}


class Proxy:
    def __init__(self):
        self.facts = {"HasAmbientLight": True, "LightLevelUnit": "lux", "LightLevel": 0.0}
        self.failure = None
        self.reports = []
        self.sensor = Sensor(lambda *report: self.reports.append(report))
        self.loop = asyncio.new_event_loop()
        self.bus = mock.AsyncMock(listeners=[], **{"call_daemon.return_value": OWNER})
        self.bus.call.side_effect = self._answer
        self.task = self.loop.create_task(self.sensor.follow(self.bus))

    def _answer(self, *call):
        if self.failure:
            raise self.failure
        return SimpleNamespace(body=[variants(**self.facts)])

    def calls(self):
        """Those since the last look, once the sensor has had its turn."""
        self.loop.run_until_complete(asyncio.sleep(0.001))
        members = [call.args[3] for call in self.bus.call.call_args_list]
        self.bus.call.reset_mock()
        return members

    def signal(self, sender=OWNER, member="PropertiesChanged", body=None, **news):
        body = body or [sensor.NAME, variants(**news)]
        self.bus.listeners[0](SimpleNamespace(sender=sender, member=member, body=body))
        return self.calls()

    def close(self):
        self.task.cancel()
        self.calls()
        self.loop.close()


@pytest.fixture
def proxy():
    proxy = Proxy()
    assert (proxy.calls(), proxy.signal(LightLevel=5.0), proxy.reports) == ([], [], [])
    proxy.sensor.want(True)
    assert (proxy.calls(), proxy.reports[-1]) == (CLAIM, (None, SILENT))
    yield proxy
    proxy.close()
    assert proxy.reports[-1] == (None, NO_PROXY)


def test_0_counts_only_after_a_first_reading_and_nonsense_never(proxy):
    proxy.reports.clear()
    for lux in (0.0, 0.5, 0.0, -0.5, float("inf")):
        assert proxy.signal(LightLevel=lux) == []
    assert [lux for lux, note in proxy.reports] == [None, 0.5, 0.0, None, None]
    assert proxy.reports[1] == (0.5, "")


def test_a_sensor_that_goes_and_comes_is_read_afresh(proxy):
    proxy.signal(LightLevel=5.0)
    for facts, report in (
        ({"HasAmbientLight": False}, (None, NO_SENSOR)),
        ({"HasAmbientLight": True}, (None, SILENT)),
        ({"LightLevel": 7.0, "LightLevelUnit": "vendor"}, (7.0, NOT_LUX)),
        ({"LightLevelUnit": "lux"}, (7.0, "")),
    ):
        proxy.facts |= facts
        assert (proxy.signal(HasAmbientLight=True), proxy.reports[-1]) == (CLAIM, report)


def test_only_the_daemon_names_the_proxy_and_only_the_proxy_gives_readings(proxy):
    proxy.reports.clear()
    new_owner = [sensor.NAME, OWNER, ":1.7"]
    for sender in (":1.4", ":1.6", "zz"):
        assert proxy.signal(sender, LightLevel=5.0) == []
        assert proxy.signal(sender, "NameOwnerChanged", new_owner) == []
    assert proxy.signal(DAEMON, "NameAcquired", new_owner) == []
    assert proxy.signal(DAEMON, "NameOwnerChanged", ["zz.other", "", ":1.7"]) == []
    assert proxy.signal(member="Other", LightLevel=5.0) == proxy.signal(Other=1) == []
    assert proxy.reports == []
    proxy.signal(LightLevel=5.0)
    assert proxy.signal(DAEMON, "NameOwnerChanged", new_owner) == CLAIM
    assert proxy.reports[1:] == [(None, SILENT), (None, SILENT)]


def test_a_poll_renews_only_a_claim_that_has_been_silent(proxy):
    def poll():
        proxy.sensor.poll()
        return proxy.calls()

    assert poll() == CLAIM
    proxy.signal(LightLevel=5.0)
    assert [poll(), poll()] == [[], CLAIM]
    proxy.sensor.want(False)
    assert [proxy.calls(), poll()] == [["ReleaseLight"], []]


@pytest.mark.parametrize(
    ("failure", "words", "released"),
    [(TimeoutError(), "nothing yet", ["ReleaseLight"]), (CallFailed("no"), "says: no", [])],
)
def test_a_claim_that_fails_is_a_note(proxy, failure, words, released):
    proxy.failure = failure
    proxy.sensor.doubt()
    assert proxy.calls() == ["ClaimLight"] and words in proxy.reports[-1][1].words
    proxy.failure = None
    proxy.sensor.want(False)
    assert proxy.calls() == released
