"""Stands in for iio-sensor-proxy on a private bus, for the demo and the quick tests."""

import contextlib
import socket
import threading
from typing import Any

from jeepney import DBusAddress, HeaderFields, MessageType, new_method_return, new_signal
from jeepney.bus_messages import message_bus
from jeepney.io.blocking import open_dbus_connection

_NAME = "net.hadess.SensorProxy"
_PROPERTIES = DBusAddress("/net/hadess/SensorProxy", interface="org.freedesktop.DBus.Properties")


class SimulatedSensor:
    """Owns the proxy's name, and answers on a thread of its own."""

    def __init__(self) -> None:
        self.lux = 0.0  # as the real one has it before its first reading
        self.present = True
        self.claimed = False
        self._sending = threading.Lock()
        self._connection = open_dbus_connection("SYSTEM")
        self._connection.send_and_get_reply(message_bus.RequestName(_NAME))
        threading.Thread(target=self._serve, daemon=True).start()

    def shine(self, lux: float) -> None:
        """Change the room's light."""
        if self.present:
            self.lux = float(lux)
            self._announce("LightLevel")

    def plug(self, present: bool) -> None:
        """Plug or unplug the sensor. Like iio-sensor-proxy 3.7, it silently drops clients."""
        self.present = present
        self.claimed &= present
        self._announce("HasAmbientLight")

    def close(self) -> None:
        self._connection.sock.shutdown(socket.SHUT_RDWR)

    def _facts(self) -> dict[str, tuple[str, object]]:
        return {
            "HasAmbientLight": ("b", self.present),
            "LightLevelUnit": ("s", "lux"),
            "LightLevel": ("d", self.lux),
        }

    def _announce(self, name: str) -> None:
        body = _NAME, {name: self._facts()[name]}, list[str]()
        if self.claimed:
            self._send(new_signal(_PROPERTIES, "PropertiesChanged", "sa{sv}as", body))

    def _send(self, message: Any) -> None:
        with self._sending:
            self._connection.send(message)

    def _serve(self) -> None:
        with contextlib.suppress(OSError), self._connection:
            while True:
                call = self._connection.receive()
                if call.header.message_type is not MessageType.method_call:
                    continue
                member = call.header.fields[HeaderFields.member]
                if member == "GetAll":
                    with self._sending:  # no newer reading may overtake this one
                        self._connection.send(new_method_return(call, "a{sv}", (self._facts(),)))
                else:
                    self.claimed = member == "ClaimLight"
                    self._send(new_method_return(call))
