"""The connection to the broker. paho keeps it up on a thread, and we take its news from a queue."""

import logging
import os
import ssl
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from bridge.features.mqtt.settings import Settings, tls_context

log = logging.getLogger(__name__)

KEEPALIVE_S = 30
LONGEST_RETRY_S = 10
MOST_WAITING = 4096

_LONGEST_PAYLOAD = 8192  # enough for any announcement of ours
_NO_TOPIC = "backlight-bridge/none"
_CURES = {  # by paho's words for the broker's reason
    "Bad user name or password": "check username and password",
    "Not authorized": "check username and password",
    "Unsupported protocol version": "have the broker allow MQTT 3.1.1",
    "Client identifier not valid": "have the broker allow our client ID, or shorten name",
}


class Message(NamedTuple):
    """A message from the broker. It is `retained` if it was waiting there."""

    topic: str
    payload: bytes
    retained: bool


class Plan(NamedTuple):
    """A connection's client ID, subscriptions and will."""

    client_id: str
    wanted: Callable[[Message], bool]  # a house may have thousands of other announcements
    optional_filters: Sequence[str]
    needed_filters: Sequence[str] = ()
    availability: str = ""  # the topic of its will. Without one, it only looks, and says little.


class Broker:
    """Connects, and reconnects for ever. `select` finds it readable when there is news."""

    def __init__(self, settings: Settings, plan: Plan) -> None:
        self.connections = 0  # so far; each counts once all that was retained has arrived
        self._plan = plan
        self._where = f"{settings.broker.host}:{settings.broker.port}"
        self._said = ""
        self._subscribing = False
        self._ready = False
        self._closed = False
        self._news: deque[Message] = deque(maxlen=MOST_WAITING)
        self._bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        client = Client(CallbackAPIVersion.VERSION2, plan.client_id)
        self._client = client
        if settings.username:
            client.username_pw_set(settings.username, settings.password or None)
        if settings.broker.tls:
            client.tls_set_context(tls_context(settings.ca_file))
        if plan.availability:  # the broker publishes this however we end, short of `close`
            client.will_set(plan.availability, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, LONGEST_RETRY_S)
        client.on_connect = self._connected
        client.on_connect_fail = self._not_connected
        client.on_disconnect = self._disconnected
        client.on_subscribe = self._subscribed
        client.on_unsubscribe = self._caught_up
        client.on_message = self._received
        client.connect_async(settings.broker.host, settings.broker.port, KEEPALIVE_S)
        client.loop_start()

    def close(self) -> None:
        """Say goodbye, so that the broker does not publish the will."""
        self._closed = True
        self._client.disconnect()
        self._client.loop_stop()
        os.close(self._bell)

    def fileno(self) -> int:
        return self._bell

    def news(self) -> Iterator[Message]:
        """Yield the messages that have come since the last call, once they can be answered."""
        os.eventfd_write(self._bell, 1)  # so that the read has something
        os.eventfd_read(self._bell)
        while self._ready and self._news:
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
            self._say(f"refused: {reason}; {_CURES.get(str(reason), 'trying again')}")
        else:
            self._subscribe_to_all()

    def _subscribe_to_all(self) -> None:
        if not (self._ready or self._closed):
            self._subscribing = True
            self.subscribe([*self._plan.optional_filters, *self._plan.needed_filters])

    def _subscribed(self, client: Client, data: Any, mid: int, reasons: Any, more: Any) -> None:
        if not self._subscribing:
            return
        self._subscribing = False
        plan = self._plan
        answers = zip([*plan.optional_filters, *plan.needed_filters], reasons, strict=False)
        refused = [topic_filter for topic_filter, reason in answers if reason.is_failure]
        refusal = f"it refuses a subscription to {' and '.join(refused)}; allow that in its ACL"
        if any(topic_filter in refused for topic_filter in plan.needed_filters):
            self._say(f"no command could reach us, so nothing is announced: {refusal}")
            retry = threading.Timer(LONGEST_RETRY_S, self._subscribe_to_all)
            retry.daemon = True
            retry.start()
            return
        if plan.availability:
            self._say(f"connected, but {refusal}" if refused else "connected")
        # A broker answers in order, so the answer to this follows the retained messages.
        client.unsubscribe(_NO_TOPIC)

    def _caught_up(self, *given: Any) -> None:
        """Count the connection as ready, once every retained message has arrived.

        Only now may we be announced, or a command could be lost.
        """
        if not self._ready:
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
        was_fine = not self._said or self._said.startswith("connected")
        if was_fine and not self._closed:
            self._say("the connection has ended; trying again")

    def _received(self, client: Client, data: Any, message: MQTTMessage) -> None:
        received = Message(message.topic, bytes(message.payload[:_LONGEST_PAYLOAD]), message.retain)
        if self._plan.wanted(received):
            self._news.append(received)
            os.eventfd_write(self._bell, 1)
