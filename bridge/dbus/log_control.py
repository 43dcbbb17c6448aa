"""org.freedesktop.LogControl1, through which `systemctl service-log-level` works."""

import logging

from bridge.common import logs, names, values
from bridge.common.errors import InvalidValue, Unsupported
from bridge.dbus.calls import Call, Method, NamedError, Who
from bridge.dbus.library import Variant

log = logging.getLogger(__name__)


def _properties(interface: str) -> dict[str, Variant]:
    if interface not in ("", names.LOG_CONTROL):
        raise NamedError("UnknownInterface", f"no interface {values.brief(interface)} here")
    return {
        "LogLevel": Variant("s", logs.level()),
        "LogTarget": Variant("s", logs.target()),
        "SyslogIdentifier": Variant("s", "backlight-bridge"),
    }


def _property(interface: str, name: str) -> Variant:
    properties = _properties(interface)
    if name not in properties:
        raise NamedError("UnknownProperty", f"no property {values.brief(name)}")
    return properties[name]


def _get(call: Call, interface: str, name: str) -> None:
    call.finish(None, _property(interface, name))


def _get_all(call: Call, interface: str) -> None:
    call.finish(None, _properties(interface))


def _set(call: Call, interface: str, name: str, value: Variant) -> None:
    _property(interface, name)
    if name == "SyslogIdentifier":
        raise NamedError("PropertyReadOnly", f"{name} is read-only")
    if value.signature != "s":
        raise InvalidValue(f"{name} is a string")
    if name == "LogLevel":
        logs.set_level(value.value)
        log.info("the log level is now %s", logs.level())
    elif value.value not in ("auto", logs.target()):
        raise Unsupported(f"the log always goes to the {logs.target()}")
    call.finish(None)


# On that interface's object, these stand in for the usual methods of the same names.
METHODS = {
    (names.PROPERTIES, "Get"): Method("ss", "v", Who.ANYONE, _get),
    (names.PROPERTIES, "GetAll"): Method("s", "a{sv}", Who.ANYONE, _get_all),
    (names.PROPERTIES, "Set"): Method("ssv", "", Who.ROOT, _set),
}
