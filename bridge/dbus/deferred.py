"""Requests for a monitor that is unplugged. Each fails, but is kept for the monitor's return."""

from functools import partial

from bridge.common import names
from bridge.common.errors import InvalidValue
from bridge.dbus.calls import Call, Method, NamedError, Who
from bridge.dbus.objects import Host
from bridge.light.request import AnyChange, Lift, Request, SetLevel, SetPower, author_of_level


def defer(host: Host, call: Call, name: str, change: AnyChange, fade_ms: int = 0) -> str:
    """Keep a call's change for this monitor, and return the message for the caller."""
    maximum = host.returning()[name]
    teaches = True
    if isinstance(change, SetLevel):
        teaches = not change.for_now
        if change.level > maximum:
            raise InvalidValue(f"{change.level} is over {name}'s maximum, {maximum}")
    author = author_of_level(fade_ms, teaches)
    fade_ms = min(fade_ms, names.LONGEST_FADE_MS)
    host.fleet.defer(name, Request(change, author, call.cause, fade_ms, call.serial))
    host.search()
    return f"{names.not_plugged_in([name])}; this will apply when it is back"


class DeferredMethods:
    """Stands in for an unplugged monitor's `Backlight1`, with the methods that can wait."""

    def __init__(self, host: Host) -> None:
        self._host = host
        method = partial(Method, who=Who.USER)
        untaught = method("uu", "", handle=partial(self._set, for_now=True))
        self.methods = {
            "SetBrightness": method("uu", "", handle=self._set),
            "SetUntaught": untaught,
            "RestoreAutomatic": untaught,
            "Undim": method("u", "", handle=self._undim),
            "SetPower": method("b", "", handle=self._power),
            "FadePower": method("bu", "", handle=self._power),
            "Accepted": method("", "", handle=lambda call: call.finish(None)),
        }

    def name_at(self, path: str) -> str | None:
        """Return the name of the unplugged monitor whose object had this path, if there is one."""
        returning = self._host.returning()
        return next((name for name in returning if names.object_path(name) == path), None)

    def _set(self, call: Call, level: int, fade_ms: int, for_now: bool = False) -> None:
        self._fail(call, SetLevel(level, for_now=for_now), fade_ms)

    def _undim(self, call: Call, fade_ms: int) -> None:
        self._fail(call, Lift(), fade_ms)

    def _power(self, call: Call, on: bool, fade_ms: int = 0) -> None:
        self._fail(call, SetPower(True) if on else None, fade_ms)

    def _fail(self, call: Call, change: AnyChange | None, fade_ms: int) -> None:
        name = self.name_at(call.path)
        if not name:
            raise NamedError("UnknownObject", "the monitor has just come or gone; try again")
        text = names.not_plugged_in([name])
        if change is not None:
            text = defer(self._host, call, name, change, fade_ms)
        raise NamedError("UnknownObject", text)
