"""Names and paths that the service and its clients share."""

import re

BUS_NAME = "org.backlightbridge.Bridge1"
ROOT_PATH = "/org/backlightbridge/Bridge1"
BACKLIGHTS_PATH = f"{ROOT_PATH}/backlight"
MANAGER_PATH = "/org/freedesktop/login1"
SESSIONS_PATH = f"{MANAGER_PATH}/session"
SESSION_PATH = f"{SESSIONS_PATH}/auto"
SESSION_PATHS = SESSION_PATH, f"{SESSIONS_PATH}/self"  # those that introspection lists
LOG_CONTROL_PATH = "/org/freedesktop/LogControl1"

BRIDGE = "org.backlightbridge.Bridge1"
BACKLIGHT = "org.backlightbridge.Backlight1"
CHIP = "org.backlightbridge.Chip1"
MANAGER = "org.freedesktop.login1.Manager"
SESSION = "org.freedesktop.login1.Session"
LOG_CONTROL = "org.freedesktop.LogControl1"
PROPERTIES = "org.freedesktop.DBus.Properties"
OBJECT_MANAGER = "org.freedesktop.DBus.ObjectManager"

DAEMON = "org.freedesktop.DBus"
DAEMON_PATH = "/org/freedesktop/DBus"

UNIT = "backlight-bridge.service"
AGENT_UNIT = "backlight-bridge-plasma.service"
STANDBY_UNIT = "backlight-bridge-standby.service"
MQTT_UNIT = "backlight-bridge-mqtt.service"
EXTENSION = "backlight-bridge@backlightbridge.org"
CONFIG_FILE = "/etc/backlight-bridge/config.toml"
MQTT_FILE = "/etc/backlight-bridge/mqtt.toml"
CHIPS_DIR = "/etc/backlight-bridge/chips"
STATE_DIR = "/var/lib/backlight-bridge"

LONGEST_FADE_MS = 2 * 60 * 60 * 1000

FIRST_SEAT = "seat0"  # that of every device which udev gives to no other

IDLE = "idleness"  # the owner of its dim, and its reason for darkness

# How the note begins that a backlight carries while its chip may be some other device.
UNRECOGNISED = "not recognised as"
# And the note on a monitor that would be left alone, if it had not been working.
KEPT_DESPITE = "driven because it has worked so far, though"
FOLLOWS_PANEL = "it follows the built-in panel"

NAME_RULE = "a name is 1 to 63 letters, digits, '_', '.' or '-', and does not start with '.' or '-'"


def is_backlight_name(name: str) -> bool:
    """Whether a name keeps to `NAME_RULE`."""
    return bool(re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,62}", name))


def not_plugged_in(monitors: list[str]) -> str:
    """Return the error message for a request to listed monitors that are absent."""
    verb = "is" if len(monitors) == 1 else "are"
    return f"{' and '.join(monitors)} {verb} not plugged in"


def object_path(name: str) -> str:
    """Return a backlight's object path, with its name escaped as systemd does it."""
    label = ""
    for character in name:
        if character.isalpha() or (label and character.isdigit()):
            label += character
        else:
            label += f"_{ord(character):02x}"
    return f"{BACKLIGHTS_PATH}/{label}"
