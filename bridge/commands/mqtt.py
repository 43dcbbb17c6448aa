"""`backlight-bridge mqtt`."""

import logging
from argparse import Namespace
from importlib.util import find_spec

from bridge.errors import BridgeError
from bridge.mqtt import settings
from bridge.mqtt.messages import Topics


def run(arguments: Namespace) -> None:
    found = settings.load(arguments.config)
    if not (find_spec("paho") and find_spec("paho.mqtt.enums")):
        raise BridgeError(
            "paho-mqtt 2 is missing; install the package python3-paho-mqtt, "
            "or run `sudo pipx inject --global backlight-bridge paho-mqtt`"
        )
    from bridge.mqtt.broker import Broker
    from bridge.mqtt.relay import Relay

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    topics = Topics(found)
    Relay(Broker(found, topics), topics).run()
