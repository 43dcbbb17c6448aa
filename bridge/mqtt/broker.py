"""The connection to the broker. paho keeps it up on a thread, and we take its news from a queue."""

import logging
import os
import ssl
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from bridge.mqtt.messages import Topics, is_announcement
from bridge.mqtt.settings import Settings, tls_context

log = logging.getLogger(__name__)

KEEPALIVE_S = 30
LONGEST_RETRY_S = 10
MOST_WAITING = 4096

_LONGEST_PAYLOAD = 8192  # enough for any announcement of ours


class Message(NamedTuple):
    """One that has been received. It is `retained` if it was waiting at the broker."""

    topic: str
    payload: bytes
    retained: bool


class Broker:
    """Connects, and reconnects for ever. `select` finds it readable when there is news."""

    def __init__(self, settings: Settings, topics: Topics) -> None:
        self.connections = 0  # so far
        self._topics = topics
        self._where = f"{settings.broker.host}:{settings.broker.port}"
        self._said = ""
        self._ready = False
        self._news: deque[Message] = deque(maxlen=MOST_WAITING)
        self._bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        client = Client(CallbackAPIVersion.VERSION2, topics.base.replace("/", "-"))
        self._client = client
        if settings.username:
            client.username_pw_set(settings.username, settings.password or None)
        if settings.broker.tls:
            client.tls_set_context(tls_context(settings.ca_file))
        # We never say goodbye, so the broker publishes this however we end.
        client.will_set(topics.availability, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, LONGEST_RETRY_S)
        client.on_connect = self._connected
        client.on_connect_fail = self._not_connected
        client.on_disconnect = self._disconnected
        client.on_subscribe = self._subscribed
        client.on_message = self._received
        client.connect_async(settings.broker.host, settings.broker.port, KEEPALIVE_S)
        client.loop_start()

    def fileno(self) -> int:
        return self._bell

    def news(self) -> Iterator[Message]:
        """Yield the messages that have come since the last call."""
        os.eventfd_write(self._bell, 1)  # so that the read has something
        os.eventfd_read(self._bell)
        while self._news:
            yield self._news.popleft()

    def retain(self, topic: str, payload: str) -> None:
        """Publish a retained message. Without a connection it is lost; a new one gets it again."""
        if self._ready:
            self._client.publish(topic, payload, retain=True)

    def subscribe(self, filters: Iterable[str]) -> None:
        """Subscribe, for as long as this connection lasts."""
        self._client.subscribe([(topic_filter, 0) for topic_filter in filters])

    def _say(self, words: str) -> None:
        if words != self._said:
            self._said = words
            log.warning("%s: %s", self._where, words)

    def _connected(self, client: Client, data: Any, flags: Any, reason: Any, more: Any) -> None:
        if reason.is_failure:
            self._say(f"refused: {reason}; check username and password")
            return
        self._say("connected")
        topics = self._topics
        self.subscribe([topics.home_assistant, *topics.commands, *topics.ours, topics.any_machines])

    def _subscribed(self, *given: Any) -> None:
        """Only now may we be announced, or a command could be lost."""
        if self._ready:
            return
        self._ready = True
        self.connections += 1
        os.eventfd_write(self._bell, 1)

    def _not_connected(self, client: Client, data: Any) -> None:
        error = sys.exception()  # paho calls this while it handles that, and does not pass it
        if isinstance(error, ssl.SSLCertVerificationError):
            self._say(
                f"its certificate is refused: {error.verify_message}; check ca_file and the host"
            )
        else:
            self._say(f"{getattr(error, 'strerror', None) or error}; trying again")

    def _disconnected(self, *given: Any) -> None:
        self._ready = False
        if self._said in ("connected", ""):
            self._say("the connection has ended; trying again")

    def _received(self, client: Client, data: Any, message: MQTTMessage) -> None:
        payload = bytes(message.payload[:_LONGEST_PAYLOAD])
        topics = self._topics
        foreign = is_announcement(message.topic) and not topics.owns(message.topic)
        if foreign and not topics.bears_our_mark(payload):  # a house may have thousands
            return
        self._news.append(Message(message.topic, payload, message.retain))
        os.eventfd_write(self._bell, 1)
