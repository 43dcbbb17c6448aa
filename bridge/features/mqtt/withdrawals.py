"""Clears retained topics from the broker, in the order that Home Assistant needs."""

import time
from collections.abc import Collection, Container

from bridge.features.mqtt.broker import Broker, Message
from bridge.features.mqtt.messages import Topics, is_announcement

_UNSUBSCRIBING_S = 1.0


class Withdrawals:
    """Clears retained topics: announcements first, and their states a little later.

    An entity that still exists would take an empty state for an error.
    """

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._due_at: dict[str, float] = {}

    def begin(self, topics: Collection[str]) -> None:
        """Clear the announcements among these now, and leave the others to `finish_due`."""
        for topic in sorted(topics):
            if is_announcement(topic):
                self._broker.retain(topic, "")
            else:
                self._due_at[topic] = time.monotonic() + _UNSUBSCRIBING_S

    def cancel(self, topics: Container[str]) -> None:
        """Cancel the pending withdrawal of these topics."""
        self._due_at = {topic: due for topic, due in self._due_at.items() if topic not in topics}

    def finish_due(self) -> float | None:
        """Clear the states whose time has come. Returns the seconds until the next, if any."""
        now = time.monotonic()
        for topic, due in list(self._due_at.items()):
            if due <= now:
                del self._due_at[topic]
                self._broker.retain(topic, "")
        return min(self._due_at.values()) - now if self._due_at else None


class FormerNames:
    """Finds what this installation has announced under another `name`, and withdraws it."""

    def __init__(self, broker: Broker, topics: Topics, withdrawals: Withdrawals) -> None:
        self._broker = broker
        self._topics = topics
        self._withdrawals = withdrawals
        self._found: dict[str, Topics] = {}  # by node
        self._offline: set[str] = set()

    def take(self, message: Message) -> None:
        """Take a message from outside our own topics."""
        if not message.payload:
            return
        former = self._topics.former(message.topic, message.payload)
        if former and former.node not in self._found:
            self._found[former.node] = former
            self._broker.subscribe([former.availability])
        for known in self._found.values():
            if message.topic == known.availability:
                self._take_availability(known, message.payload)
            elif known.node in self._offline and known.owns(message.topic) and message.retained:
                self._withdrawals.begin([message.topic])

    def resume(self) -> None:
        """Start again on a new connection, since the last one's subscriptions are gone."""
        for former in self._found.values():
            self._broker.subscribe([former.availability])
            if former.node in self._offline:
                self._withdraw(former)

    def _take_availability(self, former: Topics, payload: bytes) -> None:
        """Handle the availability of a former name.

        One that is online is a second program, and keeps its entities.
        """
        if payload != b"offline":
            self._offline.discard(former.node)
            self._withdrawals.cancel([former.availability])
        elif former.node not in self._offline:
            self._offline.add(former.node)
            self._withdraw(former)

    def _withdraw(self, former: Topics) -> None:
        """Clear the topics of a former name.

        The broker sends what it has retained, and `take` clears each of those.
        """
        self._broker.subscribe(former.ours)
        self._withdrawals.begin([former.availability])
