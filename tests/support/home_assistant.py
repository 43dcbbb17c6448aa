"""What Home Assistant sees of a broker."""

import json

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.waiting import until

USER, PASSWORD = "kiosk", "s3cret word"


class Home:
    """Sees all that Home Assistant would."""

    def __init__(self, port):
        self.latest = {}
        self.cleared = []
        self.client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.username_pw_set(USER, PASSWORD)
        self.client.on_message = self._take
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("#")
        self.client.loop_start()

    def _take(self, client, data, message):
        if not message.payload:
            self.cleared.append(message.topic)
        self.latest = {**self.latest, message.topic: message.payload.decode(errors="replace")}

    def entities(self, kind="light"):
        topics = (topic for topic in self.latest if topic.startswith(f"homeassistant/{kind}/"))
        found = [json.loads(self.latest[topic]) for topic in topics if self.latest[topic]]
        return {one["name"]: one for one in found}

    def entity(self, name="panel", kind="light"):
        return until(lambda: self.entities(kind).get(name))

    def awaits(self, topic, payload):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        until(lambda: self.latest.get(topic) == text)

    def send(self, topic, payload, retain=False):
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        self.client.publish(topic, text, qos=1, retain=retain).wait_for_publish(20)


PANEL = '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\n'
