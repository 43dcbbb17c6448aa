"""The topics, what is published at each, and the commands that are taken."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import unquote

from bridge import __version__
from bridge.client.connection import Facts
from bridge.common import names
from bridge.common.errors import InvalidValue
from bridge.features.mqtt.identity import Marks, own_suffix
from bridge.features.mqtt.settings import Settings

COMMAND_LEAVES = "set", "wake", "pause"
LONGEST_COMMAND = 1024

_ROOT = "backlight-bridge"
_BEFORE_SUFFIX = "_x"  # `escaped` never gives this
_STATE_LEAVES = "state", "problem", "lux", "idle", "paused", "availability"


class Command(NamedTuple):
    """What Home Assistant asks of a light. None leaves that as it is."""

    on: bool | None
    level: int | None
    fade_ms: int


def escaped(text: str) -> str:
    """Escape a name to the characters that Home Assistant allows in a topic, reversibly."""
    return re.sub(rb"[^A-Za-z0-9-]", lambda byte: b"_%02x" % byte[0][0], text.encode()).decode()


def unescaped(text: str) -> str:
    """Undo `escaped`."""
    return unquote(text.replace("_", "%"))


def is_announcement(topic: str) -> bool:
    """Whether one of our topics configures an entity, and holds no state."""
    return topic.endswith("/config")


class Topics:
    """The topics of one machine, and their payloads."""

    def __init__(self, settings: Settings, marks: Marks, node: str = "", suffix: str = "") -> None:
        """Work out the topics' prefixes.

        `node` is for those of an earlier `name`, and `suffix` for a second copy of a disk.
        """
        self.marks = marks
        self._settings = settings
        self._prefix = settings.discovery_prefix
        self._title = f"{settings.title} {suffix}".strip()
        self._first_copy = node or escaped(settings.machine)
        self.node = f"{self._first_copy}{_BEFORE_SUFFIX}{suffix}" if suffix else self._first_copy
        self.base = f"{_ROOT}/{self.node}"
        self.client_id = f"{_ROOT}-{self.node}-{own_suffix(marks)}"  # copies must not share it
        self.availability = f"{self.base}/availability"
        self.home_assistant = f"{self._prefix}/status"
        self.commands = f"{self.base}/+/set", f"{self.base}/+/wake"
        self.pauses = f"{self.base}/+/pause"  # optional, since an older ACL does not allow it
        # What an earlier run may have left with the broker.
        states = [f"{self.base}/+/{leaf}" for leaf in _STATE_LEAVES]
        self.announcements = f"{self._prefix}/+/{self.node}/+/config"
        self.ours = self.announcements, *states
        self.any_machines = f"{self._prefix}/binary_sensor/+/+/config"  # each backlight has one
        self.any_availability = f"{_ROOT}/+/availability"

    def suffix_in(self, topic: str) -> str | None:
        """Return which copy of this machine an announcement or an availability is from."""
        available = re.fullmatch(rf"{_ROOT}/([^/]+)/availability", topic)
        node = available[1] if available else self._announcing_node(topic) or ""
        plain, _, suffix = node.partition(_BEFORE_SUFFIX)
        return suffix if plain == self._first_copy else None

    def owns(self, topic: str) -> bool:
        """Whether a topic is this machine's."""
        return topic.startswith(f"{self.base}/") or self._announcing_node(topic) == self.node

    def bears_our_mark(self, payload: bytes) -> bool:
        """Whether an announcement comes from this installation, under any `name`."""
        return self.marks.installation.encode() in payload

    def former(self, topic: str, payload: bytes) -> "Topics | None":
        """Return the topics of an earlier `name`, if this announcement is from then."""
        node = self._announcing_node(topic)
        if node and self.suffix_in(topic) is None and self.bears_our_mark(payload):
            return Topics(self._settings, self.marks, node)
        return None

    def retained(self, light: Facts) -> dict[str, str]:
        """Return a backlight's announcements and states, by topic."""
        found = self._problem(light)
        if light["Follows"]:  # it takes no requests
            return found
        name = light["Name"]
        found |= self._light(light)
        found |= self._entity("button", name, f"{name} wake", command_topic=self._own(name, "wake"))
        found |= self._idle(light)
        if light["Sources"]:
            found |= self._pause(light)
        if light["UsesSensor"]:
            found |= self._room_light(light)
        return found

    def unavailable(self, name: str, earlier: Mapping[str, str]) -> dict[str, str]:
        """Return an absent backlight's topics as they were, but with its entities unavailable.

        An entity has one availability topic. So they get their own, for as long as it is away.
        """
        own_availability = self._own(name, "availability")
        found = {}
        for topic, payload in earlier.items():
            if topic.startswith(self._own(name, "")):
                found[topic] = payload
            elif topic.split("/")[-2] in (escaped(name), f"{escaped(name)}_idle"):
                found[topic] = payload.replace(f'"{self.availability}"', f'"{own_availability}"')
        return {own_availability: "offline"} | found if found else {}

    def _announcing_node(self, topic: str) -> str | None:
        found = re.fullmatch(rf"{re.escape(self._prefix)}/\w+/([\w-]+)/[^/]+/config", topic)
        return found[1] if found else None

    def _own(self, backlight: str, leaf: str) -> str:
        return f"{self.base}/{escaped(backlight)}/{leaf}"

    def _problem(self, light: Facts) -> dict[str, str]:
        name = light["Name"]
        topic = self._own(name, "problem")
        faults = [light["Reason"], *light["Faults"]] if light["Reason"] else light["Faults"]
        entity = self._entity(
            "binary_sensor",
            name,
            f"{name} problem",
            device_class="problem",
            entity_category="diagnostic",
            state_topic=topic,
            value_template="{{ value_json.state }}",
            json_attributes_topic=topic,
        )
        return entity | {topic: json.dumps({"state": _word(bool(faults)), "faults": faults})}

    def _light(self, light: Facts) -> dict[str, str]:
        name = light["Name"]
        topic = self._own(name, "state")
        entity = self._entity(
            "light",
            name,
            name,
            schema="json",
            supported_color_modes=["brightness"],
            brightness_scale=light["MaxBrightness"],
            flash=False,
            state_topic=topic,
            command_topic=self._own(name, "set"),
        )
        state = {
            "state": _word(light["Powered"]),
            "brightness": max(light["Brightness"], 1),  # Home Assistant ignores 0, which is lit
            "color_mode": "brightness",
        }
        return entity | {topic: json.dumps(state)}

    def _idle(self, light: Facts) -> dict[str, str]:
        name = light["Name"]
        topic = self._own(name, "idle")
        entity = self._entity("binary_sensor", name, f"{name} idle", "_idle", state_topic=topic)
        return entity | {topic: _word(light["Idle"])}

    def _pause(self, light: Facts) -> dict[str, str]:
        name = light["Name"]
        topic = self._own(name, "paused")
        commands = self._own(name, "pause")
        entity = self._entity(
            "switch", name, f"{name} pause", state_topic=topic, command_topic=commands
        )
        return entity | {topic: _word(light["Paused"])}

    def _room_light(self, light: Facts) -> dict[str, str]:
        name = light["Name"]
        topic = self._own(name, "lux")
        entity = self._entity(
            "sensor",
            name,
            f"{name} room light",
            device_class="illuminance",
            unit_of_measurement="lx",
            state_class="measurement",
            state_topic=topic,
        )
        lux = float(f"{light['Ambient']:.2g}")  # two digits, so that its noise is not recorded
        return entity | {topic: f"{lux:.10g}" if lux >= 0 else "None"}

    def _entity(
        self, kind: str, backlight: str, name: str, suffix: str = "", **keys: Any
    ) -> dict[str, str]:
        """Return one announcement. `suffix` tells a backlight's second entity of a kind."""
        about = {
            "name": name,
            "unique_id": self._own(backlight, kind + suffix),
            "availability_topic": self.availability,
            "device": {"identifiers": [self.base], "name": self._title},
            "origin": {"name": "backlight-bridge", "sw_version": __version__},
            **self.marks._asdict(),  # Home Assistant ignores these
        }
        topic = f"{self._prefix}/{kind}/{self.node}/{escaped(backlight)}{suffix}/config"
        return {topic: json.dumps(about | keys)}


def _word(on: bool) -> str:
    return "ON" if on else "OFF"


def _number(fields: dict[str, Any], key: str, highest: float) -> float | None:
    if key not in fields:
        return None
    value = fields[key]
    if type(value) not in (int, float) or not 0 <= value <= highest:
        raise InvalidValue(f"{key} must be a number from 0 to {highest:.10g}")
    return float(value)


def parse_command(payload: bytes, maximum: int) -> Command:
    """Parse a light's command in the JSON schema, or raise InvalidValue."""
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
