"""Chooses between dbus-next and its fork dbus-fast, which is used wherever it is installed.

BACKLIGHT_BRIDGE_DBUS=next or =fast overrides the choice, for tests and benchmarks.
"""

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING

NAME = os.environ.get("BACKLIGHT_BRIDGE_DBUS") or ("fast" if find_spec("dbus_fast") else "next")

if TYPE_CHECKING or NAME == "fast":
    from dbus_fast import BusType, Message, MessageFlag, MessageType, Variant
    from dbus_fast.aio import MessageBus
else:
    from dbus_next import BusType, Message, MessageFlag, MessageType, Variant
    from dbus_next.aio import MessageBus

__all__ = ["BusType", "Message", "MessageBus", "MessageFlag", "MessageType", "Variant"]
