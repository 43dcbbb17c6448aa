"""One method call, and its reply or its error."""

import logging
from collections.abc import Callable
from enum import StrEnum
from typing import Any, NamedTuple

from bridge.common.errors import BridgeError, ChipError, InvalidValue, Unplugged, Unsupported
from bridge.dbus.connection import Connection
from bridge.dbus.library import Message, MessageFlag, MessageType
from bridge.light.backlight import Backlight
from bridge.light.history import AnyCause
from bridge.light.request import (
    AnyChange,
    Author,
    Request,
    next_serial,
)
from bridge.writer.replies import Done

log = logging.getLogger(__name__)

STANDARD = "org.freedesktop.DBus.Error."
NO_DEVICE = "System.Error.ENODEV"
_ERROR_NAMES = {InvalidValue: "InvalidArgs", Unsupported: "NotSupported", ChipError: "IOError"}
_NO_REPLY = MessageFlag.NO_REPLY_EXPECTED.value


class NamedError(BridgeError):
    """An error with a D-Bus name of its own. A name without a dot is a standard one."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.name = name if "." in name else STANDARD + name


class Who(StrEnum):
    """Who may call a method."""

    ANYONE = "anyone"
    KNOWN = "known"  # anyone, once the bus has identified them
    USER = "user"  # whoever may change a level
    ROOT = "root"


class Method(NamedTuple):
    """Declares a D-Bus method: its signatures, who may call it, and its handler."""

    takes: str
    returns: str
    who: str
    handle: Callable[..., None]  # given the Call, then the arguments
    reads_level: bool = False  # its handler looks at the light, so all of it waits for a reading
    steps: bool = False  # it counts from the level
    name_at: int | None = None  # which argument names its backlight, if its path does not


class Call:
    """A call that has still to be answered. It keeps little, since thousands may be waiting."""

    __slots__ = (
        *("_body", "_connection", "_method", "_message_serial"),
        *("cause", "on_absence", "path", "sender", "serial", "wants_reply"),
    )

    def __init__(self, connection: Connection, message: Message, method: Method | None) -> None:
        self.path = message.path or ""
        self.sender = message.sender or ""
        self.cause: AnyCause = ""  # the caller, for the history
        self.serial = next_serial()  # now, since the call may wait before it is a request
        self.wants_reply = not message.flags.value & _NO_REPLY
        # Takes the place of the error that its backlight is not there.
        self.on_absence: Callable[[], None] | None = None
        self._connection = connection
        self._message_serial = message.serial
        self._body = message.body
        self._method = method

    @property
    def backlight_name(self) -> str | None:
        """The backlight that an argument names, if one does."""
        assert self._method
        place = self._method.name_at
        return None if place is None else str(self._body[place])

    def run(self, refusal: str | None = None) -> None:
        """Run the handler, or else deny access. An exception becomes the reply."""
        assert self._method
        try:
            if refusal:
                raise NamedError("AccessDenied", refusal)
            self._method.handle(self, *self._body)
        except BridgeError as error:
            self.fail(error)
        except Exception:
            log.exception("internal error")
            self.fail(BridgeError("internal error; the service's log has the details"))

    def submit(
        self,
        backlight: Backlight,
        change: AnyChange,
        fade_ms: int,
        *results: object,
        author: Author = Author.PERSON,
    ) -> None:
        """Submit a change for this call, and reply with `results` once it has been carried out."""
        request = Request(change, author, self.cause, fade_ms, self.serial)
        backlight.submit(request, self.reply_later(*results))

    def reply_later(self, *results: object) -> Done | None:
        """Return a callback that replies to this call, or None if the caller wants no reply."""
        if not self.wants_reply:
            return None
        return lambda error: self.finish(error, *results)

    def redirect(self, path: str, method: Method, *body: Any) -> None:
        """Turn this into a call of another method, which has the same return type."""
        self.path = path
        self._method = method
        self._body = list(body)

    def finish(self, error: BridgeError | None, *results: Any) -> None:
        """Reply with the error, if there is one, or else with the results."""
        assert self._method
        if error:
            self.fail(error)
        else:
            self._send(MessageType.METHOD_RETURN, None, self._method.returns, list(results))

    def fail(self, error: BridgeError) -> None:
        """Reply with an error."""
        if self.on_absence and _is_absence(error):
            self.on_absence()
            return
        self._send(MessageType.ERROR, _error_name(error), "s", [str(error)])

    def _send(self, kind: MessageType, error: str | None, signature: str, body: list[Any]) -> None:
        if not self.wants_reply:
            return
        reply = Message(
            self.sender,
            message_type=kind,
            error_name=error,
            reply_serial=self._message_serial,
            signature=signature,
            body=body,
        )
        self._connection.send(reply)


def _is_absence(error: BridgeError) -> bool:
    no_such = NO_DEVICE, f"{STANDARD}UnknownObject"
    return isinstance(error, Unplugged) or _error_name(error) in no_such


def _error_name(error: BridgeError) -> str:
    if isinstance(error, NamedError):
        return error.name
    for kind, name in _ERROR_NAMES.items():
        if isinstance(error, kind):
            return STANDARD + name
    return STANDARD + "Failed"
