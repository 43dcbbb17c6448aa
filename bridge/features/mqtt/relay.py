"""Keeps the broker in step with the service. Either may come and go at any time."""

import contextlib
import logging
import select
from collections.abc import Container
from typing import Any, NamedTuple, NoReturn

from bridge.client.backlight import Backlight
from bridge.client.connection import Client, Facts, ServiceError
from bridge.client.live_list import LiveList
from bridge.common.errors import BridgeError
from bridge.features.mqtt.broker import Broker, Message
from bridge.features.mqtt.identity import Marks, marks_in, own_suffix
from bridge.features.mqtt.messages import (
    COMMAND_LEAVES,
    Command,
    Topics,
    escaped,
    is_announcement,
    parse_command,
    unescaped,
)
from bridge.features.mqtt.withdrawals import FormerNames, Withdrawals

log = logging.getLogger(__name__)

RETRY_S = 5  # while the service or the system bus is away


def _obey(backlight: Backlight, command: Command, light: Facts) -> None:
    on, level, fade_ms = command
    switches_on = on and not light["Powered"]
    if on is False:
        backlight.switch(False, fade_ms, wait=False)
    if level is not None:
        # A light that comes on must not begin at its old level. From 0, the set may light it.
        jumps = switches_on and light["Brightness"] > 0
        backlight.set(level, 0 if jumps else fade_ms, wait=False)
    if switches_on or (on and level is None):
        backlight.switch(True, fade_ms, wait=False)


def _pause(backlight: Backlight, payload: bytes) -> None:
    if payload == b"ON":
        backlight.pause()
    elif payload == b"OFF":
        backlight.resume()
    else:
        raise BridgeError("a switch takes only ON and OFF")


class _Rendered(NamedTuple):
    """A backlight's properties, and the payloads that were made from them, by topic."""

    light: Facts
    payloads: dict[str, str]


class Taken(Exception):
    """Another machine has announced entities under our topics."""


class Relay:
    """Publishes what differs after each piece of news, and passes commands on to the service."""

    def __init__(self, broker: Broker, topics: Topics, inherited: Container[Marks]) -> None:
        """Prepare to relay.

        `inherited` has the marks of the announcements that an earlier run of ours has left.
        """
        self._broker = broker
        self._inherited = inherited
        self._has_announced = False
        self._topics = topics
        self._client: Client | None = None
        self._live: LiveList | None = None
        self._rendered: dict[str, _Rendered] = {}  # by name
        self._expected: list[str] = []
        self._connection = 0  # the one of the broker's that `_published` is about
        self._published: dict[str, str] = {}
        self._retained: dict[str, str] = {}  # what the broker has of ours, or may have
        self._withdrawals = Withdrawals(broker)
        self._former_names = FormerNames(broker, topics, self._withdrawals)

    def run(self) -> NoReturn:
        """Relay for ever, or raise Taken."""
        while True:
            connection = self._broker.connections  # first, so that `news` has all it brought
            for message in self._broker.news():
                self._take(message)
            lights = self._lights()
            if connection != self._broker.connections:
                continue
            self._publish(lights)
            timeout_s = self._withdrawals.finish_due()
            if lights is None:
                timeout_s = timeout_s or RETRY_S
            if not self._service_has_news():
                self._wait(timeout_s)

    def _wait(self, timeout_s: float | None) -> None:
        sources: list[Any] = [self._broker]
        if self._client:
            sources.append(self._client.connection.sock)
        select.select(sources, [], [], timeout_s)

    def _lights(self) -> list[Facts] | None:
        """Ask the service. Returns None while it is away."""
        try:
            if not self._live:
                self._client = Client(start_service=False)
                self._live = LiveList(self._client)
            self._live.news(wait_s=0)
            lights = self._live.backlights()
            self._expected = self._live.expected()
        except ServiceError:
            return None
        except BridgeError:
            self._hang_up()
            return None
        return lights

    def _service_has_news(self) -> bool:
        try:
            return bool(self._live and self._live.news(wait_s=0))
        except BridgeError:
            self._hang_up()
            return True

    def _hang_up(self) -> None:
        if self._client:
            with contextlib.suppress(OSError):
                self._client.connection.close()
        self._client = None
        self._live = None

    def _publish(self, lights: list[Facts] | None) -> None:
        if self._connection != self._broker.connections:
            self._connection = self._broker.connections
            self._published = {}
            self._former_names.resume()
        if lights is None:  # a service that is only away has removed nothing
            self._publish_changes({self._topics.availability: "offline"})
            return
        wanted: dict[str, str] = {}
        present = {light["Name"] for light in lights}
        for name in set(self._expected) - present:
            wanted |= self._topics.unavailable(name, self._retained)
        self._rendered = {light["Name"]: self._render(light) for light in lights}
        for rendered in self._rendered.values():
            wanted |= rendered.payloads
        gone = self._retained.keys() - wanted.keys()
        self._retained = wanted
        self._has_announced |= bool(wanted and self._connection)
        self._withdrawals.cancel(wanted)
        self._withdrawals.begin(gone)
        for topic in gone:
            self._published.pop(topic, None)
        self._publish_changes(wanted | {self._topics.availability: "online"})

    def _render(self, light: Facts) -> _Rendered:
        known = self._rendered.get(light["Name"])
        if known and known.light is light:
            return known
        return _Rendered(light, self._topics.retained(light))

    def _publish_changes(self, wanted: dict[str, str]) -> None:
        for topic, payload in wanted.items():
            if self._published.get(topic) != payload:
                self._published[topic] = payload
                self._broker.retain(topic, payload)

    def _take(self, message: Message) -> None:
        name, _, leaf = message.topic.removeprefix(f"{self._topics.base}/").partition("/")
        if message.topic == self._topics.home_assistant:
            if message.payload == b"online":
                self._published = {}
        elif not self._topics.owns(message.topic):
            self._former_names.take(message)
        elif not message.payload:  # it only clears a retained one
            return
        elif message.topic == self._topics.availability:
            is_late_will = message.payload == b"offline"
            if is_late_will and self._published.get(message.topic) == "online":
                del self._published[message.topic]
        elif is_announcement(message.topic) and self._is_anothers(marks_in(message.payload)):
            self._contest(marks_in(message.payload))
        elif leaf in COMMAND_LEAVES:
            try:
                self._command(name, leaf, message)
            except BridgeError as error:
                log.warning("ignored a command for %.80a: %s", name, error)
        elif message.retained:
            self._retained.setdefault(message.topic, message.payload.decode(errors="replace"))

    def _is_anothers(self, marks: Marks) -> bool:
        is_ours = marks.installation in ("", self._topics.marks.installation)
        return not is_ours and marks not in self._inherited

    def _contest(self, rival: Marks) -> None:
        """Settle who keeps topics that two copies have both announced. Both decide alike."""
        own = self._topics.marks
        is_reserved = self._topics.node.endswith(own_suffix(own))
        # A release before 0.6.0, which names no hardware, never gives way.
        rival_gives_way = bool(rival.hardware) and rival.installation > own.installation
        if is_reserved or (self._has_announced and rival_gives_way):
            self._published = {}
            return
        self._hang_up()
        raise Taken

    def _command(self, name: str, leaf: str, message: Message) -> None:
        if message.retained:
            raise BridgeError("it was retained, so it may be old")
        if self._lights() is None or not self._client:
            raise BridgeError("the service is not running")
        light = self._client.find(unescaped(name))  # the last command may not be signalled yet
        if not light and name in map(escaped, self._expected):
            raise BridgeError("its device is not there")
        if not light:
            raise BridgeError("there is no such backlight")
        self._client.introduce("Home Assistant, over MQTT")
        backlight = Backlight.over(self._client, light["Name"])
        if leaf == "set":
            _obey(backlight, parse_command(message.payload, light["MaxBrightness"]), light)
        elif leaf == "pause":
            _pause(backlight, message.payload)
        elif message.payload == b"PRESS":
            backlight.wake()
        else:
            raise BridgeError("a button takes only PRESS")
