"""The topics, what is published at each, and the commands that are taken."""

import json
import re
from collections.abc import Container
from typing import Any, NamedTuple

from bridge import __version__, names
from bridge.client.connection import Facts
from bridge.errors import InvalidValue
from bridge.mqtt.settings import Settings

LONGEST_COMMAND = 1024


class Command(NamedTuple):
    on: bool | None
    level: int | None
    fade_ms: int


def escaped(text: str) -> str:
    """In the characters that Home Assistant allows in a topic, and never alike for two names."""
    return re.sub(rb"[^A-Za-z0-9-]", lambda byte: b"_%02x" % byte[0][0], text.encode()).decode()


class Topics:
    def __init__(self, settings: Settings) -> None:
        self._prefix, self._title = settings.discovery_prefix, settings.title
        self.node = escaped(settings.machine)
        self.base = f"backlight-bridge/{self.node}"
        self.availability = f"{self.base}/availability"
        self.home_assistant = f"{self._prefix}/status"
        self.commands = f"{self.base}/+/set", f"{self.base}/+/wake"
        # What an earlier run may have left with the broker.
        states = (f"{self.base}/+/{leaf}" for leaf in ("state", "problem", "lux"))
        self.ours = f"{self._prefix}/+/{self.node}/+/config", *states

    def retained(self, light: Facts, earlier: Container[str]) -> dict[str, str]:
        """A backlight's announcements and states, by topic."""
        name, trouble = light["Name"], [*filter(None, [light["Reason"]]), *light["Faults"]]
        own = f"{self.base}/{escaped(name)}"
        found = self._entity(
            "binary_sensor",
            name,
            f"{name} problem",
            device_class="problem",
            entity_category="diagnostic",
            state_topic=f"{own}/problem",
            value_template="{{ value_json.state }}",
            json_attributes_topic=f"{own}/problem",
        )
        found[f"{own}/problem"] = json.dumps({"state": _word(bool(trouble)), "faults": trouble})
        if light["Follows"]:  # it takes no requests
            return found
        found |= self._entity(
            "light",
            name,
            name,
            schema="json",
            supported_color_modes=["brightness"],
            brightness_scale=light["MaxBrightness"],
            flash=False,
            state_topic=f"{own}/state",
            command_topic=f"{own}/set",
        )
        # Home Assistant ignores a brightness of 0, which for us is lit.
        state = {"state": _word(light["Powered"]), "brightness": max(light["Brightness"], 1)}
        found[f"{own}/state"] = json.dumps(state | {"color_mode": "brightness"})
        found |= self._entity("button", name, f"{name} wake", command_topic=f"{own}/wake")
        if light["Automatic"] or f"{own}/lux" in earlier:  # `auto off` does not remove a sensor
            found |= self._entity(
                "sensor",
                name,
                f"{name} room light",
                device_class="illuminance",
                unit_of_measurement="lx",
                state_class="measurement",
                state_topic=f"{own}/lux",
            )
            lux = light["Ambient"]  # to two digits, so that its noise is not recorded
            found[f"{own}/lux"] = f"{float(f'{lux:.2g}'):.10g}" if lux >= 0 else "None"
        return found

    def _entity(self, kind: str, backlight: str, name: str, **keys: Any) -> dict[str, str]:
        about = {
            "name": name,
            "unique_id": f"{self.base}/{escaped(backlight)}/{kind}",
            "availability_topic": self.availability,
            "device": {"identifiers": [self.base], "name": self._title},
            "origin": {"name": "backlight-bridge", "sw_version": __version__},
        }
        topic = f"{self._prefix}/{kind}/{self.node}/{escaped(backlight)}/config"
        return {topic: json.dumps(about | keys)}


def _word(on: bool) -> str:
    return "ON" if on else "OFF"


def _number(fields: dict[str, Any], key: str, highest: float) -> float | None:
    if key not in fields:
        return None
    if type(value := fields[key]) not in (int, float) or not 0 <= value <= highest:
        raise InvalidValue(f"{key} must be a number from 0 to {highest:.10g}")
    return float(value)


def parse_command(payload: bytes, maximum: int) -> Command:
    if len(payload) > LONGEST_COMMAND:
        raise InvalidValue(f"it is longer than {LONGEST_COMMAND} bytes")
    try:
        fields = json.loads(payload)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or not fields.keys() & {"state", "brightness"}:
        raise InvalidValue('it is not JSON such as {"state": "ON", "brightness": 50}')
    state = fields.get("state")
    if "state" in fields and not (isinstance(state, str) and state.upper() in ("ON", "OFF")):
        raise InvalidValue("state must be ON or OFF")
    level = _number(fields, "brightness", maximum)
    seconds = _number(fields, "transition", names.LONGEST_FADE_MS / 1000) or 0
    on = state.upper() == "ON" if state else None
    return Command(on, None if level is None else round(level), round(seconds * 1000))
