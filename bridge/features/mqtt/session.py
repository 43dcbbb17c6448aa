"""Finds this machine's topics on the broker, and relays under them."""

import logging
import select
import time
from collections import defaultdict
from typing import NoReturn

from bridge.features.mqtt import identity
from bridge.features.mqtt.broker import Broker, Message, Plan
from bridge.features.mqtt.identity import Holder, Marks
from bridge.features.mqtt.messages import Topics, is_announcement
from bridge.features.mqtt.relay import Relay, Taken
from bridge.features.mqtt.settings import Settings

log = logging.getLogger(__name__)

_STRAGGLERS_S = 0.2  # some brokers send what they have retained out of turn


def _holders(settings: Settings, marks: Marks) -> dict[str, Holder]:
    """Ask the broker which copies of this machine have entities, without disturbing any."""
    topics = Topics(settings, marks)
    plan = Plan(
        client_id=f"{topics.client_id}-0",
        wanted=lambda message: topics.suffix_in(message.topic) is not None,
        optional_filters=[topics.announcements, topics.any_machines, topics.any_availability],
    )
    broker = Broker(settings, plan)
    latest: dict[str, bytes] = {}
    while not broker.connections:
        select.select([broker], [], [], 1)
        latest |= {message.topic: message.payload for message in broker.news()}
    time.sleep(_STRAGGLERS_S)
    latest |= {message.topic: message.payload for message in broker.news()}
    broker.close()

    found = defaultdict(set)
    online = set()
    for topic, payload in latest.items():
        suffix = topics.suffix_in(topic) or ""
        if payload and is_announcement(topic):
            found[suffix].add(identity.marks_in(payload))
        elif payload == b"online":
            online.add(suffix)
    return {suffix: Holder(frozenset(found[suffix]), suffix in online) for suffix in found}


def plan_for(topics: Topics) -> Plan:
    """Return what the relay's connection needs."""

    def wanted(message: Message) -> bool:
        foreign = is_announcement(message.topic) and not topics.owns(message.topic)
        return not foreign or topics.bears_our_mark(message.payload)

    optional = [topics.home_assistant, topics.availability, *topics.ours, topics.any_machines]
    return Plan(
        topics.client_id, wanted, [*optional, topics.pauses], topics.commands, topics.availability
    )


def run(settings: Settings, marks: Marks) -> NoReturn:
    """Relay for ever."""
    holders = _holders(settings, marks)
    suffix = identity.choose_suffix(marks, holders)
    inherited = holders[suffix].marks if suffix in holders else frozenset()
    while True:
        topics = Topics(settings, marks, suffix=suffix)
        if suffix:
            log.warning("another machine has this name or machine ID, so ours is %s", topics.base)
        broker = Broker(settings, plan_for(topics))
        try:
            Relay(broker, topics, inherited).run()
        except Taken:  # by a copy that has started at the same moment
            broker.close()
            suffix = identity.own_suffix(marks)
