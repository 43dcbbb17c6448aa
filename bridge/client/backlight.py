"""The Python interface. docs/python.md describes it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import TYPE_CHECKING, Any

from bridge.client.connection import Client, Facts, ServiceError, plain
from bridge.common import levels, names
from bridge.common.errors import BridgeError, InvalidValue

if TYPE_CHECKING:
    from bridge.client.changes import Change

LONGEST_PAUSE_S = 366 * 86_400
_TOKENS = count()
_HIGHEST_LEVEL = 2**32 - 1
_MOST_STEPS = 10**6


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


def _level(value: float) -> int:
    return _whole("a level", value, _HIGHEST_LEVEL)


def _loosely(value: Any) -> Any:
    """Convert a string that holds a number, and return any other value unchanged."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


class Backlight:
    """One backlight. Reading a property asks the service, and every failure is a BridgeError."""

    def __init__(self, name: str | None = None) -> None:
        """Connect to the backlight of this name, or else to the first."""
        self._client = Client()
        try:
            self.name: str = _existing(self._client, name)
        except BridgeError:
            self.close()
            raise

    @classmethod
    def all(cls) -> list["Backlight"]:
        """Return every backlight, the configured ones first. They share one connection."""
        client = Client()
        return [cls.over(client, light["Name"]) for light in client.backlights()]

    @classmethod
    def over(cls, client: Client, name: str) -> "Backlight":
        """Return a Backlight on an existing connection, without checking that the name exists."""
        backlight = cls.__new__(cls)
        backlight._client = client
        backlight.name = name
        return backlight

    def __repr__(self) -> str:
        return f"Backlight({self.name!r})"

    def close(self) -> None:
        """Close the connection, which ends any dim that it holds."""
        self._client.connection.close()

    def facts(self) -> Facts:
        """Return every D-Bus property, as of one moment."""
        return dict(self._properties())

    def _properties(self) -> Facts:
        path = names.object_path(self.name)
        return plain(self._client.call(path, names.PROPERTIES, "GetAll", "s", names.BACKLIGHT))

    @property
    def brightness(self) -> int:
        """The level, from 0 to `max_brightness`. A dim does not change it. It can be set."""
        return int(self._properties()["Brightness"])

    @brightness.setter
    def brightness(self, level: int) -> None:
        self.set(level)

    @property
    def max_brightness(self) -> int:
        """The highest level."""
        return int(self._properties()["MaxBrightness"])

    @property
    def actual_brightness(self) -> int:
        """The level on the chip, which differs from `brightness` during a dim or a fade."""
        return int(self._properties()["ActualBrightness"])

    @property
    def percent(self) -> float:
        """The level as a percentage. It can be set."""
        facts = self._properties()
        return 100 * float(facts["Brightness"]) / int(facts["MaxBrightness"])

    @percent.setter
    def percent(self, percent: float) -> None:
        self.set_percent(percent)

    @property
    def powered(self) -> bool:
        """Whether the light is switched on. Assign to it to switch."""
        return bool(self._properties()["Powered"])

    @powered.setter
    def powered(self, on: bool) -> None:
        self.switch(on)

    @property
    def faults(self) -> list[str]:
        """What the chip reports to be wrong, such as a lamp that has gone out."""
        return list(self._properties()["Faults"])

    @property
    def fault_codes(self) -> list[str]:
        """The same faults as codes that never change, such as "lamp1-out"."""
        return list(self._properties()["FaultCodes"])

    @property
    def automatic(self) -> bool:
        """Whether the level follows the light sensor. It can be set."""
        return bool(self._properties()["Automatic"])

    @automatic.setter
    def automatic(self, on: bool) -> None:
        self._client.light(self.name, "SetAutomatic", "b", bool(on))

    @property
    def ambient(self) -> float | None:
        """The room's light in lux, or None without a reading."""
        lux: float = self._properties()["Ambient"]
        return lux if lux >= 0 else None

    def set(self, level: int, fade_ms: int = 0, *, wait: bool = True, teach: bool = True) -> None:
        """Set the level, and end any dim.

        With `wait`, it returns when the fade has ended. With `teach`, the ambient curve learns.
        """
        member = "SetBrightness" if teach else "SetUntaught"
        self._request(member, "u", [_level(level)], fade_ms, wait)

    def restore_automatic(self, level: int, fade_ms: int = 0, *, wait: bool = True) -> None:
        """Return to the level for the room's light, or to this one while there is no reading."""
        self._request("RestoreAutomatic", "u", [_level(level)], fade_ms, wait)

    def set_percent(self, percent: float, fade_ms: int = 0, *, wait: bool = True) -> None:
        """Like `set`, with a percentage."""
        self.set(self._level_at(percent), fade_ms, wait=wait)

    def step(self, steps: int = 1, fade_ms: int = 0) -> int:
        """Move by so many key presses, and return the new level. Upwards, it also switches on."""
        steps = _whole("steps", steps, _MOST_STEPS, -_MOST_STEPS)
        return int(self._request("Step", "i", [steps], fade_ms))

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
        """Change the level by an amount in "percent" or "levels", and return the new level.

        The service does the adding, so that parallel calls lose no step.
        """
        amount = _number("an amount", _loosely(amount))
        exponent = _number("the exponent", _loosely(exponent))
        minimum = _whole("the minimum", minimum, _HIGHEST_LEVEL)
        member = "Adjust" if teach else "AdjustUntaught"
        level = self._request(member, "dsdu", [amount, str(unit), exponent, minimum], fade_ms, wait)
        return int(level) if wait else self.brightness

    def switch(self, on: bool, fade_ms: int = 0, *, wait: bool = True) -> None:
        """Switch the light on or off, and keep the level."""
        self._request("FadePower", "b", [bool(on)], fade_ms, wait)

    def toggle(self, fade_ms: int = 0, *, wait: bool = True) -> None:
        """Switch the light on if it is dark or off, and otherwise off."""
        self._request("TogglePower", "", [], fade_ms, wait)

    def dim(self, level: int, fade_ms: int = 0, *, wait: bool = True) -> None:
        """Keep the light at or below this level for now. That is never saved."""
        level = min(_level(level), self.max_brightness)
        self._request("Dim", "u", [level], fade_ms, wait)

    def undim(self, fade_ms: int = 0, *, wait: bool = True) -> None:
        """End every dim and override."""
        self._request("Undim", "", [], fade_ms, wait)

    @contextmanager
    def dimmed(self, percent: float, fade_ms: int = 0) -> Iterator[None]:
        """Dim until the `with` block or the program ends, and leave other dims alone."""
        token = next(_TOKENS)
        level = self._level_at(percent)
        try:
            self._request("HoldDim", "uu", [token, level], fade_ms)
            yield
        finally:
            self._request("ReleaseDim", "u", [token], fade_ms)

    def wake(self) -> None:
        """End idleness. It never lights a light that is switched off."""
        self._client.light(self.name, "Wake", "")

    @property
    def paused(self) -> bool:
        """Whether automatic changes, by the sensor, the schedule or a panel, are paused."""
        return bool(self._properties()["Paused"])

    def pause(self, seconds: float | None = None) -> None:
        """Stop automatic changes for so many seconds, or until `resume`.

        The level stays as it is.
        """
        length = (
            0 if seconds is None else _whole("a pause, in seconds,", seconds, LONGEST_PAUSE_S, 1)
        )
        self._client.light(self.name, "Pause", "u", length)

    def resume(self) -> None:
        """End any pause, and apply what the sources say now."""
        self._client.light(self.name, "Resume", "")

    def refresh(self) -> None:
        """Read the device now, and take up a level that was set elsewhere."""
        self._client.light(self.name, "Refresh", "")

    def reset_curve(self) -> None:
        """Forget what the ambient curve has learnt, or the offset from a laptop's panel."""
        self._client.light(self.name, "ResetCurve", "")

    def changes(self) -> "Iterator[Change]":
        """Yield the present state, then each new one. It blocks, and outlasts restarts."""
        from bridge.client.changes import changes

        return changes(self.name)

    def _level_at(self, percent: float) -> int:
        _whole("a percentage", percent, 100)
        try:
            maximum = self.max_brightness
        except ServiceError:  # an unplugged monitor still takes a level, for its return
            maximum = self._client.about().get("Returning", {}).get(self.name, 0)
            if not maximum:
                raise
        return levels.from_percent(float(percent), maximum)

    def _request(
        self, member: str, signature: str, arguments: list[Any], fade_ms: int, wait: bool = True
    ) -> Any:
        """Call a method whose last argument, after these, is a fade."""
        fade_ms = _whole("a fade, in milliseconds,", fade_ms, names.LONGEST_FADE_MS)
        signature += "u"
        body = [*arguments, fade_ms]
        if wait:
            return self._client.light(self.name, member, signature, *body, extra_s=fade_ms / 1000)
        return self._client.begin(self.name, member, signature, *body)


def _existing(client: Client, name: str | None) -> str:
    """Return the name of the backlight that is meant, or raise BridgeError."""
    light = client.find(name)
    if not light:
        client.search()
        light = client.find(name)
    if light:
        return str(light["Name"])
    known = [light["Name"] for light in client.backlights()]
    raise BridgeError(why_missing(client, known, name))


def why_missing(
    client: Client,
    known: list[str],
    wanted: str | None,
    matches: Callable[[str, str], bool] = str.__eq__,
) -> str:
    """Return why no backlight matches what is `wanted`, or with None why there is none at all."""
    about = client.about()

    def meant(candidates: list[str]) -> list[str]:
        return [name for name in candidates if wanted is None or matches(name, wanted)]

    unplugged = meant(about["Unplugged"])
    if unplugged:
        return names.not_plugged_in(unplugged)
    for name in meant(about.get("Disabled", [])):
        return f"{name} is disabled; run `sudo backlight-bridge config {name} enabled=true`"
    if wanted is None or not known:
        return "there are no backlights; run `backlight-bridge doctor`"
    return f"Device {wanted!r} not found; there are: {', '.join(known)}"
