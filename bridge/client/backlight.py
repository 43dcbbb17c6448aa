"""The Python interface. docs/python.md describes it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import TYPE_CHECKING, Any

from bridge import levels, names
from bridge.client.connection import Client, Facts, plain
from bridge.errors import BridgeError, InvalidValue

if TYPE_CHECKING:
    from bridge.client.changes import Change

NO_BACKLIGHTS = "there are no backlights; run `backlight-bridge doctor`"
_TOKENS = count()


def _number(what: str, value: Any) -> float:
    try:
        if not isinstance(value, str | bytes):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidValue(f"{what} must be a number, not {value!r:.70}")


def _whole(what: str, value: float, highest: int, lowest: int = 0) -> int:
    if not lowest <= _number(what, value) <= highest:
        raise InvalidValue(f"{what} must be from {lowest} to {highest}, not {value}")
    return round(float(value))


def _loosely(value: Any) -> Any:
    """`adjust` takes a numeral in a string, too."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def first(lights: list[Facts]) -> Facts:
    """The one that is meant where none is named."""
    if not lights:
        raise BridgeError(NO_BACKLIGHTS)
    return next((light for light in lights if not light["Follows"]), lights[0])


class Backlight:
    """One backlight. Reading a property asks the service, and every failure is a BridgeError."""

    def __init__(self, name: str | None = None) -> None:
        self._client = Client()
        lights = self._client.backlights()
        known = [light["Name"] for light in lights]
        if name is not None and name not in known:
            self.close()
            raise BridgeError(f"Device {name!r} not found; there are: {', '.join(known) or 'none'}")
        self.name: str = name or first(lights)["Name"]

    @classmethod
    def all(cls) -> list["Backlight"]:
        """Configured ones in their order, then the others by name. They share one connection."""
        client = Client()
        return [cls.over(client, light["Name"]) for light in client.backlights()]

    @classmethod
    def over(cls, client: Client, name: str) -> "Backlight":
        """On a connection that exists, and without asking whether the backlight does."""
        backlight = cls.__new__(cls)
        backlight._client, backlight.name = client, name
        return backlight

    def __repr__(self) -> str:
        return f"Backlight({self.name!r})"

    def close(self) -> None:
        self._client.connection.close()

    def facts(self) -> Facts:
        """Every D-Bus property, at one moment."""
        path = names.object_path(self.name)
        return plain(self._client.call(path, names.PROPERTIES, "GetAll", "s", names.BACKLIGHT))

    @property
    def brightness(self) -> int:
        return int(self.facts()["Brightness"])

    @brightness.setter
    def brightness(self, level: int) -> None:
        self.set(level)

    @property
    def max_brightness(self) -> int:
        return int(self.facts()["MaxBrightness"])

    @property
    def actual_brightness(self) -> int:
        return int(self.facts()["ActualBrightness"])

    @property
    def percent(self) -> float:
        facts = self.facts()
        return 100 * float(facts["Brightness"]) / int(facts["MaxBrightness"])

    @percent.setter
    def percent(self, percent: float) -> None:
        self.set_percent(percent)

    @property
    def powered(self) -> bool:
        return bool(self.facts()["Powered"])

    @powered.setter
    def powered(self, on: bool) -> None:
        self.switch(on)

    @property
    def faults(self) -> list[str]:
        return list(self.facts()["Faults"])

    @property
    def automatic(self) -> bool:
        return bool(self.facts()["Automatic"])

    @automatic.setter
    def automatic(self, on: bool) -> None:
        self._client.light(self.name, "SetAutomatic", "b", bool(on))

    @property
    def ambient(self) -> float | None:
        lux: float = self.facts()["Ambient"]
        return lux if lux >= 0 else None

    def set(self, level: int, fade_ms: int = 0, *, wait: bool = True, teach: bool = True) -> None:
        member = "SetBrightness" if teach else "SetUntaught"
        self._request(member, "u", _whole("a level", level, 2**32 - 1), fade_ms, wait)

    def restore_automatic(self, level: int, fade_ms: int = 0, *, wait: bool = True) -> None:
        """Returns to the room's level, or to this one while there is no reading."""
        self._request("RestoreAutomatic", "u", _whole("a level", level, 2**32 - 1), fade_ms, wait)

    def set_percent(self, percent: float, fade_ms: int = 0, *, wait: bool = True) -> None:
        self.set(self._level_at(percent), fade_ms, wait=wait)

    def step(self, steps: int = 1, fade_ms: int = 0) -> int:
        """As the keys do: upwards, it also lights a light that is off. Returns the new level."""
        return int(self._request("Step", "i", _whole("steps", steps, 10**6, -(10**6)), fade_ms))

    def adjust(
        self,
        amount: float,
        unit: str = "percent",
        fade_ms: int = 0,
        *,
        exponent: float = 1,
        minimum: int = 0,
        wait: bool = True,
        teach: bool = True,
    ) -> int:
        """The service adds, so that parallel calls lose no step. Returns the new level."""
        amount, exponent = (_number("an amount", _loosely(one)) for one in (amount, exponent))
        change = amount, str(unit), exponent, _whole("the minimum", minimum, 2**32 - 1)
        level = self._request(
            "Adjust" if teach else "AdjustUntaught", "dsdu", change, fade_ms, wait
        )
        return int(level) if wait else self.brightness

    def switch(self, on: bool, fade_ms: int = 0, *, wait: bool = True) -> None:
        if fade_ms or not wait:
            self._request("FadePower", "b", bool(on), fade_ms, wait)
        else:  # which a service that is older than this client has too
            self._client.light(self.name, "SetPower", "b", bool(on))

    def toggle(self, fade_ms: int = 0, *, wait: bool = True) -> None:
        self._request("TogglePower", "", (), fade_ms, wait)

    def dim(self, level: int, fade_ms: int = 0, *, wait: bool = True) -> None:
        """Keeps the light at or below this level for now. It is never saved."""
        level = min(_whole("a level", level, 2**32 - 1), self.max_brightness)
        self._request("Dim", "u", level, fade_ms, wait)

    def undim(self, fade_ms: int = 0, *, wait: bool = True) -> None:
        self._request("Undim", "", (), fade_ms, wait)

    @contextmanager
    def dimmed(self, percent: float, fade_ms: int = 0) -> Iterator[None]:
        """Dims until the `with` block or the program ends, and leaves other dims alone."""
        token, level = next(_TOKENS), self._level_at(percent)
        try:
            self._request("HoldDim", "uu", (token, level), fade_ms)
            yield
        finally:
            self._request("ReleaseDim", "u", token, fade_ms)

    def wake(self) -> None:
        """Ends idleness. It never lights a light that is switched off."""
        self._client.light(self.name, "Wake", "")

    def reset_curve(self) -> None:
        self._client.light(self.name, "ResetCurve", "")

    def changes(self) -> "Iterator[Change]":
        """The present state, then each new one. It blocks, and outlasts restarts of the service."""
        from bridge.client.changes import changes

        return changes(self.name)

    def _level_at(self, percent: float) -> int:
        _whole("a percentage", percent, 100)
        return levels.from_percent(float(percent), self.max_brightness)

    def _request(
        self, member: str, signature: str, what: object, fade_ms: int, wait: bool = True
    ) -> Any:
        fade_ms = _whole("a fade, in milliseconds,", fade_ms, names.LONGEST_FADE_MS)
        signature, body = (
            f"{signature}u",
            (*(what if isinstance(what, tuple) else (what,)), fade_ms),
        )
        if wait:
            return self._client.light(self.name, member, signature, *body, extra_s=fade_ms / 1000)
        return self._client.begin(self.name, member, signature, *body)
