"""Stands in for logind, which needs root. The guest's tests use the real one."""

import contextlib
import os
import select
import threading

from jeepney import DBusAddress, HeaderFields, MessageType, new_error, new_method_return, new_signal
from jeepney.bus_messages import message_bus
from jeepney.io.blocking import open_dbus_connection

PATH = "/org/freedesktop/login1"
MANAGER = DBusAddress(PATH, interface="org.freedesktop.login1.Manager")
SEAT = DBusAddress(f"{PATH}/seat/seat0", interface="org.freedesktop.DBus.Properties")


class FakeLogind:
    def __init__(self, sleep_when_asked_for_a_lock=False):
        self._sleep_first = sleep_when_asked_for_a_lock
        self.session = None
        self.properties = {"BlockInhibited": ("s", ""), "LidClosed": ("b", False)}
        self._locks = []
        self._sending = threading.Lock()
        self._connection = open_dbus_connection("SYSTEM", enable_fds=True)
        self._connection.send_and_get_reply(message_bus.RequestName("org.freedesktop.login1"))
        threading.Thread(target=self._serve, daemon=True).start()

    def log_in(self, uid=None, seat="seat0", **properties):
        facts = {"Active": True, "Remote": False, "Type": "tty"} | properties
        self.session = os.getuid() if uid is None else uid, seat, facts
        body = "org.freedesktop.login1.Seat", {}, ["ActiveSession"]
        self._send(new_signal(SEAT, "PropertiesChanged", "sa{sv}as", body))
        self._flush()

    def block(self, what, weak=False):
        self.change("BlockWeakInhibited" if weak else "BlockInhibited", ("s", what))

    def change(self, name, value):
        self.properties[name] = value
        body = MANAGER.interface, {name: value}, []
        source = DBusAddress(PATH, interface=SEAT.interface)
        self._send(new_signal(source, "PropertiesChanged", "sa{sv}as", body))

    def prepare_for_sleep(self, starting):
        self._send(new_signal(MANAGER, "PrepareForSleep", "b", (starting,)))

    @property
    def locked(self):
        return any(not select.select([lock], [], [], 0)[0] for lock in self._locks)

    def _flush(self):
        """Returns when the daemon has passed on all that we sent."""
        self._flushed = threading.Event()
        self._send(message_bus.GetId())
        assert self._flushed.wait(20)

    def _send(self, message):
        with self._sending:
            self._connection.send(message)

    def _serve(self):
        with contextlib.suppress(OSError):
            while True:
                message = self._connection.receive()
                if message.header.message_type is MessageType.method_call:
                    self._answer(message)
                elif message.header.message_type is MessageType.method_return:
                    self._flushed.set()

    def _answer(self, call):
        member = call.header.fields[HeaderFields.member]
        if member == "ListSessions":
            sessions = (
                [("1", self.session[0], "user", self.session[1], f"{PATH}/session/_31")]
                if self.session
                else []
            )
            self._send(new_method_return(call, "a(susso)", (sessions,)))
        elif member == "Get" and call.body[1] in self.properties:
            self._send(new_method_return(call, "v", (self.properties[call.body[1]],)))
        elif member == "Get":
            self._send(new_error(call, "org.freedesktop.DBus.Error.UnknownProperty"))
        elif member == "GetAll":
            facts = {
                key: ("s" if key == "Type" else "b", one) for key, one in self.session[2].items()
            }
            self._send(new_method_return(call, "a{sv}", (facts,)))
        elif member == "Inhibit":
            assert (call.body[0], call.body[3]) == ("sleep", "delay")
            if self._sleep_first:
                self.prepare_for_sleep(True)
            ours, theirs = os.pipe()
            self._locks.append(ours)
            self._send(new_method_return(call, "h", (theirs,)))
            os.close(theirs)
