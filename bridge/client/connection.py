"""A blocking client of the service, on jeepney, which starts quickly."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from jeepney import DBusAddress, HeaderFields, MatchRule, MessageFlag, MessageType, new_method_call
from jeepney.io.blocking import open_dbus_connection

from bridge.common import names
from bridge.common.errors import BridgeError, InvalidValue
from bridge.common.names import DAEMON, DAEMON_PATH
from bridge.common.origin import origin_of

Facts = dict[str, Any]  # a backlight's properties

TIMEOUT_S = 25
_LONGEST_NAME = 255
_EVENT_FIELDS = "time", "name", "event", "cause"
_OUTDATED = (
    f"the running service is older than this program; run `sudo systemctl restart {names.UNIT}`"
)
_ABSENT = ("ServiceUnknown", "NameHasNoOwner", "NoReply", "Spawn", "systemd1")


class ServiceError(BridgeError):
    """An error reply. `name` is its D-Bus name."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.name = name


class ServiceAbsent(ServiceError):
    """The service is not running, or does not answer."""


class _Properties(Facts):
    """A dict of D-Bus properties. A missing one raises BridgeError: the service is too old."""

    def __missing__(self, name: str) -> Any:
        raise BridgeError(_OUTDATED)


def plain(properties: dict[str, tuple[str, Any]]) -> Facts:
    """Return properties without their signatures."""
    return _Properties({name: value for name, (_, value) in properties.items()})


def _checked(reply: Any) -> Any:
    """Return a reply's first value, or raise its error."""
    if reply.header.message_type is MessageType.error:
        name = reply.header.fields[HeaderFields.error_name]
        if any(part in name for part in _ABSENT):
            raise ServiceAbsent(name, "the service is not running; run `backlight-bridge doctor`")
        if name.endswith(".UnknownMethod"):
            raise ServiceError(name, _OUTDATED)
        raise ServiceError(name, reply.body[0] if reply.body else name)
    return reply.body[0] if reply.body else None


def _lost(error: OSError) -> BridgeError:
    if isinstance(error, TimeoutError):
        return ServiceAbsent("", f"the service does not answer; restart {names.UNIT}")
    return BridgeError("lost the connection to the system bus")


class Client:
    """One connection to the system bus, with the service's calls. Failures raise BridgeError."""

    def __init__(self, *, start_service: bool = True) -> None:
        """Connect. With `start_service`, a call has the bus start a service that is not running."""
        self.answerer = ""  # the unique name behind the last reply, which a restart changes
        self._start_service = start_service
        self._signals: deque[Any] = deque()
        self._begun: dict[int, str] | None = None  # serial -> backlight, within `side_by_side`
        try:
            self.connection = open_dbus_connection("SYSTEM", auth_timeout=TIMEOUT_S)
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise BridgeError(f"cannot reach the system bus: {cause}; is dbus running?") from None

    def call(
        self,
        path: str,
        interface: str,
        member: str,
        signature: str = "",
        *body: Any,
        destination: str = names.BUS_NAME,
        extra_s: float = 0,
    ) -> Any:
        """Call a method, and return its reply's first value. `extra_s` adds to the timeout."""
        address = DBusAddress(path, destination, interface)
        message = new_method_call(address, member, signature or None, body)
        if not self._start_service:
            message.header.flags |= MessageFlag.no_auto_start
        try:
            reply = self.connection.send_and_get_reply(message, timeout=TIMEOUT_S + extra_s)
        except OSError as error:
            raise _lost(error) from None
        except UnicodeEncodeError as error:
            raise InvalidValue(f"{error.object!a} is not valid UTF-8") from None
        self.answerer = reply.header.fields.get(HeaderFields.sender, "")
        return _checked(reply)

    def backlights(self) -> list[Facts]:
        """Return each backlight's properties: configured ones in order, then others by name."""
        objects = self.call(names.ROOT_PATH, names.OBJECT_MANAGER, "GetManagedObjects")
        return [plain(interfaces[names.BACKLIGHT]) for interfaces in objects.values()]

    def find(self, name: str | None) -> Facts | None:
        """Return the properties of the backlight of this name, or with None of the default one."""
        if name is not None and not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
            return None
        return plain(self.call(names.ROOT_PATH, names.BRIDGE, "Find", "s", name or "")) or None

    def about(self) -> Facts:
        """Return the properties of the service itself."""
        return plain(self.call(names.ROOT_PATH, names.PROPERTIES, "GetAll", "s", names.BRIDGE))

    def problems(self) -> list[str]:
        """Return why any backlight is left out."""
        return list(self.about()["Problems"])

    def unplugged(self) -> list[str]:
        """Return the names of the listed monitors that are not plugged in."""
        return list(self.about()["Unplugged"])

    def search(self) -> None:
        """Have the service look again for lost monitors, and wait for that, if we may."""
        with suppress(ServiceError):
            self.call(names.ROOT_PATH, names.BRIDGE, "Search")

    def history(self) -> list[dict[str, Any]]:
        """Return the events, oldest first, each with its `time`, `name`, `event` and `cause`."""
        rows = self.call(names.ROOT_PATH, names.BRIDGE, "History")
        return [dict(zip(_EVENT_FIELDS, row, strict=True)) for row in rows]

    def introduce(self, name: str) -> None:
        """Give the name under which the history shows this connection's requests."""
        self._tell("Introduce", name)
        self._tell("IntroduceOrigin", *origin_of("self"))

    def _tell(self, member: str, *texts: str) -> None:
        address = DBusAddress(names.ROOT_PATH, names.BUS_NAME, names.BRIDGE)
        message = new_method_call(address, member, "s" * len(texts), texts)
        message.header.flags |= MessageFlag.no_reply_expected | MessageFlag.no_auto_start
        try:
            self.connection.send(message)
        except OSError as error:
            raise _lost(error) from None

    def light(self, name: str, member: str, signature: str, *body: Any, extra_s: float = 0) -> Any:
        """Call a method of one backlight, and wait until it has been carried out."""
        path = names.object_path(name)
        return self.call(path, names.BACKLIGHT, member, signature, *body, extra_s=extra_s)

    def begin(self, name: str, member: str, signature: str, *body: Any) -> None:
        """Call a backlight's method, and return as soon as the service has accepted the request."""
        address = DBusAddress(names.object_path(name), names.BUS_NAME, names.BACKLIGHT)
        serial = next(self.connection.outgoing_serial)
        with self.connection.filter(MatchRule(type="error"), bufsize=256) as errors:
            try:
                self.connection.send(new_method_call(address, member, signature, body), serial)
            except OSError:
                raise BridgeError("lost the connection to the system bus") from None
            self.light(name, "Accepted", "")
        for error in errors:
            if error.header.fields[HeaderFields.reply_serial] == serial:
                _checked(error)
        if self._begun is not None:
            self._begun[serial] = name

    @contextmanager
    def side_by_side(self, extra_s: float = 0) -> Iterator[dict[str, BridgeError]]:
        """At the block's end, wait for each `begin` in it. Yields the failures, by backlight."""
        failures: dict[str, BridgeError] = {}
        replies: deque[Any] = deque()
        begun: dict[int, str] = {}
        self._begun = begun
        with (
            self.connection.filter(MatchRule(type="method_return"), queue=replies),
            self.connection.filter(MatchRule(type="error"), queue=replies),
        ):
            try:
                yield failures
            finally:
                self._begun = None
            while begun:
                reply = self._next_reply(replies, TIMEOUT_S + extra_s)
                name = begun.pop(reply.header.fields[HeaderFields.reply_serial], None)
                if not name:
                    continue
                try:
                    _checked(reply)
                except BridgeError as error:
                    failures[name] = error

    def _next_reply(self, replies: deque[Any], timeout_s: float) -> Any:
        try:
            return self.connection.recv_until_filtered(replies, timeout=timeout_s)
        except OSError as error:
            raise _lost(error) from None

    def chip(self, name: str, member: str, signature: str = "", *body: Any) -> Any:
        """Call a method of one backlight's chip. Only root may."""
        return self.call(names.object_path(name), names.CHIP, member, signature, *body)

    def subscribe(self, member: str | None = None) -> None:
        """Subscribe to the service's presence and to its signals, or to one of them, for `news`."""
        self._filter = self.connection.filter(MatchRule(type="signal"), queue=self._signals)
        owner = f"sender='{DAEMON}',member='NameOwnerChanged',arg0='{names.BUS_NAME}'"
        ours = f"sender='{names.BUS_NAME}'"
        if member:
            ours += f",member='{member}'"
        for rule in (ours, owner):
            match = f"type='signal',{rule}"
            self.call(DAEMON_PATH, DAEMON, "AddMatch", "s", match, destination=DAEMON)

    def news(self, wait_s: float | None) -> set[str]:
        """Return the objects that have signalled since the last call. Waits so long, or for ever.

        A signal's content is not used: the caller asks again, so a forged one can mislead nobody.
        """
        try:
            while True:
                self.connection.recv_messages(timeout=0 if self._signals else wait_s)
        except TimeoutError:
            pass
        except OSError:
            raise BridgeError("lost the connection to the system bus") from None
        paths = {signal.header.fields[HeaderFields.path] for signal in self._signals}
        self._signals.clear()
        return paths
