"""Keeps the broker in step with the service. Either may come and go at any time."""

import contextlib
import logging
import select
from typing import Any, NoReturn

from bridge.client.backlight import Backlight
from bridge.client.connection import Client, Facts, ServiceError
from bridge.errors import BridgeError
from bridge.mqtt.broker import Broker, Message
from bridge.mqtt.messages import Command, Topics, escaped, parse_command

log = logging.getLogger(__name__)

RETRY_S = 5  # while the service or the system bus is away


def _obey(backlight: Backlight, command: Command, powered: bool) -> None:
    on, level, fade_ms = command
    lighting = on and not powered
    if on is False:
        backlight.switch(False, fade_ms, wait=False)
    if level is not None:  # a light that comes on must not begin at its old level
        backlight.set(level, 0 if lighting else fade_ms, wait=False)
    if lighting or (on and level is None):
        backlight.switch(True, fade_ms, wait=False)


class Relay:
    def __init__(self, broker: Broker, topics: Topics) -> None:
        self._broker = broker
        self._topics = topics
        self._client: Client | None = None
        self._connection = 0  # the one of the broker's that `_published` is about
        self._published: dict[str, str] = {}
        self._retained: set[str] = set()  # our topics that the broker has, or may have

    def run(self) -> NoReturn:
        while True:
            for message in self._broker.news():
                self._take(message)
            lights = self._lights()
            self._publish(lights)
            if not self._service_has_news():
                sources: list[Any] = [self._broker]
                sources += [self._client.connection.sock] if self._client else []
                select.select(sources, [], [], RETRY_S if lights is None else None)

    def _lights(self) -> list[Facts] | None:
        """None while the service is away."""
        try:
            if not self._client:
                self._client = Client(start_service=False)
                self._client.subscribe()
            self._client.news(wait=False)
            return self._client.backlights()
        except ServiceError:
            return None
        except BridgeError:
            self._hang_up()
            return None

    def _service_has_news(self) -> bool:
        try:
            return bool(self._client and self._client.news(wait=False))
        except BridgeError:
            self._hang_up()
            return True

    def _hang_up(self) -> None:
        if self._client:
            with contextlib.suppress(OSError):
                self._client.connection.close()
        self._client = None

    def _publish(self, lights: list[Facts] | None) -> None:
        if self._connection != self._broker.connections:
            self._connection, self._published = self._broker.connections, {}
        wanted: dict[str, str] = {}
        for light in lights or ():
            wanted |= self._topics.retained(light, self._retained)
        if lights is not None:  # a service that is only away has removed nothing
            for topic in sorted(self._retained - wanted.keys()):
                self._broker.retain(topic, "")
                self._published.pop(topic, None)
            self._retained = set(wanted)
        wanted[self._topics.availability] = "offline" if lights is None else "online"
        for topic, payload in wanted.items():
            if self._published.get(topic) != payload:
                self._published[topic] = payload
                self._broker.retain(topic, payload)

    def _take(self, message: Message) -> None:
        name, _, leaf = message.topic.removeprefix(f"{self._topics.base}/").partition("/")
        if message.topic == self._topics.home_assistant:
            if message.payload == b"online":
                self._published = {}
        elif leaf not in ("set", "wake"):
            if message.retained:
                self._retained.add(message.topic)
        elif message.payload:  # an empty one only clears a retained one
            try:
                self._command(name, leaf, message)
            except BridgeError as error:
                log.warning("ignored a command for %.80a: %s", name, error)

    def _command(self, name: str, leaf: str, message: Message) -> None:
        if message.retained:
            raise BridgeError("it was retained, so it may be old")
        if (lights := self._lights()) is None or not self._client:
            raise BridgeError("the service is not running")
        if not (light := next((one for one in lights if escaped(one["Name"]) == name), None)):
            raise BridgeError("there is no such backlight")
        backlight = Backlight.over(self._client, light["Name"])
        if leaf == "set":
            _obey(
                backlight, parse_command(message.payload, light["MaxBrightness"]), light["Powered"]
            )
        elif message.payload == b"PRESS":
            backlight.wake()
        else:
            raise BridgeError("a button takes only PRESS")
