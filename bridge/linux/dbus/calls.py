"""One method call, and its reply or its error."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

from bridge.errors import BridgeError, ChipError, InvalidValue, Unsupported
from bridge.linux.dbus.connection import Connection
from bridge.linux.dbus.library import Message, MessageFlag, MessageType

log = logging.getLogger(__name__)

STANDARD = "org.freedesktop.DBus.Error."
_ERROR_NAMES = {InvalidValue: "InvalidArgs", Unsupported: "NotSupported", ChipError: "IOError"}
_NO_REPLY = MessageFlag.NO_REPLY_EXPECTED.value


class NamedError(BridgeError):
    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.name = name if "." in name else STANDARD + name


class Method(NamedTuple):
    takes: str
    returns: str
    who: str  # "anyone", "known" (anyone, once identified), "user" or "root"
    handle: Callable[..., None]  # given the Call, then the arguments


class Call:
    """Keeps only what a reply needs, since thousands may be waiting."""

    __slots__ = ("_body", "_connection", "_method", "_serial", "path", "sender", "wants_reply")

    def __init__(self, connection: Connection, message: Message, method: Method | None) -> None:
        self.path = message.path or ""
        self.wants_reply = not message.flags.value & _NO_REPLY
        self._connection = connection
        self.sender, self._serial, self._body = message.sender or "", message.serial, message.body
        self._method = method

    def run(self, refusal: str | None = None) -> None:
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

    def finish(self, error: BridgeError | None, *results: Any) -> None:
        assert self._method
        if error:
            self.fail(error)
        else:
            self._send(MessageType.METHOD_RETURN, None, self._method.returns, list(results))

    def fail(self, error: BridgeError) -> None:
        if isinstance(error, NamedError):
            name = error.name
        else:
            kinds = (name for kind, name in _ERROR_NAMES.items() if isinstance(error, kind))
            name = STANDARD + next(kinds, "Failed")
        self._send(MessageType.ERROR, name, "s", [str(error)])

    def _send(self, kind: MessageType, error: str | None, signature: str, body: list[Any]) -> None:
        if self.wants_reply:
            self._connection.send(
                Message(
                    self.sender,
                    message_type=kind,
                    error_name=error,
                    reply_serial=self._serial,
                    signature=signature,
                    body=body,
                )
            )
