"""Tells the user of a chip's fault, once."""

import contextlib

from jeepney import DBusAddress, new_method_call
from jeepney.io.blocking import open_dbus_connection

from bridge.client.connection import Facts

_NAME = "org.freedesktop.Notifications"
_SERVER = DBusAddress("/org/freedesktop/Notifications", _NAME, _NAME)
PATIENCE_S = 2  # the sliders wait meanwhile


class FaultNotices:
    def __init__(self) -> None:
        self._told: dict[str, set[str]] = {}

    def update(self, lights: list[Facts]) -> None:
        for light in lights:
            told = self._told.setdefault(light["Name"], set())
            if light["Powered"] and light["State"] == "ok":  # a dark chip is not asked
                told.intersection_update(light["Faults"])
            if news := [fault for fault in light["Faults"] if fault not in told]:
                told.update(news)
                _notify(f"The backlight {light['Name']} has a fault", "\n".join(news))


def _notify(summary: str, body: str) -> None:
    notice = (
        "backlight-bridge",
        0,
        "dialog-warning",
        summary,
        body,
        list[str](),
        dict[str, str](),
        -1,
    )
    with contextlib.suppress(OSError, KeyError), open_dbus_connection("SESSION") as session:
        call = new_method_call(_SERVER, "Notify", "susssasa{sv}i", notice)
        session.send_and_get_reply(call, timeout=PATIENCE_S)
