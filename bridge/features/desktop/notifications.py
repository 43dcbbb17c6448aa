"""Tells the user of a chip's fault, once."""

import contextlib
import html

from jeepney import DBusAddress, new_method_call
from jeepney.io.blocking import open_dbus_connection

from bridge.client.connection import Facts

_NAME = "org.freedesktop.Notifications"
_SERVER = DBusAddress("/org/freedesktop/Notifications", _NAME, _NAME)
PATIENCE_S = 2  # the sliders wait meanwhile


class FaultNotices:
    """Sends a desktop notification for each fault that it has not sent one for."""

    def __init__(self) -> None:
        self._told: dict[str, set[str]] = {}

    def update(self, lights: list[Facts]) -> None:
        for light in lights:
            told = self._told.setdefault(light["Name"], set())
            if light["Powered"] and light["State"] == "ok":  # a dark chip is not asked
                told.intersection_update(light["Faults"])
            news = [fault for fault in light["Faults"] if fault not in told]
            if news:
                told.update(news)
                _notify(f"The backlight {light['Name']} has a fault", "\n".join(news))


def _notify(summary: str, body: str) -> None:
    body = html.escape(body, quote=False)  # Plasma reads it as markup
    replaces_id = 0
    actions: list[str] = []
    hints: dict[str, object] = {}
    timeout = -1  # the server's default
    icon = "dialog-warning"
    notice = "backlight-bridge", replaces_id, icon, summary, body, actions, hints, timeout
    with contextlib.suppress(OSError, KeyError), open_dbus_connection("SESSION") as session:
        call = new_method_call(_SERVER, "Notify", "susssasa{sv}i", notice)
        session.send_and_get_reply(call, timeout=PATIENCE_S)
