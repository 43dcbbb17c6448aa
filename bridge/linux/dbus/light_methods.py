"""The methods that change levels and power."""

import math
from collections.abc import Container
from functools import partial
from typing import TYPE_CHECKING

from bridge import levels, names, values
from bridge.core.light.backlight import Backlight
from bridge.core.light.rule import Temporary
from bridge.core.writer.replies import Done
from bridge.errors import InvalidValue, Unsupported
from bridge.linux.dbus.calls import Call, Method, NamedError
from bridge.linux.dbus.objects import Host, Objects

if TYPE_CHECKING:
    from bridge.ambient.automatic import Automatic

LONGEST_FILE_NAME = 255


def changeable(backlight: Backlight, fade_ms: int = 0) -> Backlight:
    if fade_ms > names.LONGEST_FADE_MS:
        raise InvalidValue(f"a fade lasts {names.LONGEST_FADE_MS} ms at most")
    if backlight.leader:
        raise Unsupported(f"{backlight.name} follows {backlight.leader.name}; change that one")
    return backlight


def reply(call: Call, *results: object) -> Done | None:
    return (lambda error: call.finish(error, *results)) if call.wants_reply else None


class LightMethods:
    def __init__(self, host: Host, objects: Objects, attendants: Container[str] = ()) -> None:
        self._host = host
        self._objects = objects
        self._attendants = attendants
        self.methods = {
            (names.SESSION, "SetBrightness"): Method("ssu", "", "user", self._as_logind),
            (names.BACKLIGHT, "SetBrightness"): Method("uu", "", "user", self._set),
            (names.BACKLIGHT, "Step"): Method("iu", "u", "user", self._step),
            (names.BACKLIGHT, "Adjust"): Method("dsduu", "u", "user", self._adjust),
            (names.BACKLIGHT, "SetUntaught"): Method(
                "uu", "", "user", partial(self._set, teach=False)
            ),
            (names.BACKLIGHT, "AdjustUntaught"): Method(
                "dsduu", "u", "user", partial(self._adjust, teach=False)
            ),
            (names.BACKLIGHT, "RestoreAutomatic"): Method("uu", "", "user", self._restore),
            (names.BACKLIGHT, "SetPower"): Method("b", "", "user", self._power),
            (names.BACKLIGHT, "FadePower"): Method("bu", "", "user", self._power),
            (names.BACKLIGHT, "TogglePower"): Method("u", "b", "user", self._toggle),
            (names.BACKLIGHT, "Override"): Method("uu", "", "user", self._override),
            (names.BACKLIGHT, "EndOverride"): Method("u", "", "user", self._end_override),
            (names.BACKLIGHT, "SetLevels"): Method("uuu", "", "user", self._set_levels),
            (names.BACKLIGHT, "SetAutomatic"): Method("b", "", "user", self._set_automatic),
            (names.BACKLIGHT, "ResetCurve"): Method("", "", "user", self._reset_curve),
            (names.BACKLIGHT, "Wake"): Method("", "", "user", self._wake),
            (names.BACKLIGHT, "Accepted"): Method("", "", "user", lambda call: call.finish(None)),
        }

    def _as_logind(self, call: Call, subsystem: str, name: str, level: int) -> None:
        backlight = self._host.fleet.backlights.get(name) if subsystem == "backlight" else None
        if backlight:
            self._requested(backlight, level, 0).set_level(level, 0, reply(call))
        elif subsystem not in ("backlight", "leds"):
            raise Unsupported(f'subsystem {values.brief(subsystem)} is not "backlight" or "leds"')
        elif name in ("", ".", "..") or "/" in name or len(name.encode()) > LONGEST_FILE_NAME:
            raise InvalidValue(f"{values.brief(name)} is not a device name")
        else:
            text = f"there is no {subsystem} device {values.brief(name)}; see `backlightctl -l`"
            raise NamedError("System.Error.ENODEV", text)

    def _set(self, call: Call, level: int, fade_ms: int, teach: bool = True) -> None:
        backlight = self._requested(self._objects.backlight(call), level, fade_ms)
        backlight.set_level(level, fade_ms, reply(call), teach=teach)

    def _restore(self, call: Call, level: int, fade_ms: int) -> None:
        automatic = self._objects.backlight(call).automatic
        room = automatic.room_level if automatic else None
        self._set(call, level if room is None else room, fade_ms, teach=False)
        if automatic:
            automatic.take_back()

    def _set_levels(self, call: Call, level: int, temporary: int, fade_ms: int) -> None:
        backlight = self._requested(self._objects.backlight(call), level, fade_ms)
        backlight.set_level(level, fade_ms, reply(call), self._temporary(call, temporary))

    def _step(self, call: Call, steps: int, fade_ms: int) -> None:
        backlight = self._objects.backlight(call)
        level = backlight.stepped(steps)
        self._requested(backlight, level, fade_ms)
        backlight.set_level(level, fade_ms, reply(call, level), light=steps > 0)

    def _adjust(
        self,
        call: Call,
        amount: float,
        unit: str,
        exponent: float,
        minimum: int,
        fade_ms: int,
        teach: bool = True,
    ) -> None:
        if unit not in ("levels", "percent"):
            raise InvalidValue(f'unit {values.brief(unit)} is not "levels" or "percent"')
        if not math.isfinite(amount) or not levels.EXPONENTS[0] <= exponent <= levels.EXPONENTS[1]:
            raise InvalidValue("the amount must be finite, and the exponent from 0.01 to 100")
        backlight = self._objects.backlight(call)
        maximum = backlight.settings.max_brightness
        level = levels.adjusted(backlight.base, maximum, amount, unit, exponent)
        level = min(max(level, minimum), maximum)
        self._requested(backlight, level, fade_ms)
        light = amount > 0 and backlight.lit and backlight.powered  # which ends a faded `on`
        backlight.set_level(level, fade_ms, reply(call, level), light=light, teach=teach)

    def _power(self, call: Call, on: bool, fade_ms: int = 0, *results: bool) -> None:
        backlight = self._objects.backlight(call)
        self._requested(backlight, backlight.level, fade_ms)
        backlight.set_power(on, reply(call, *results), fade_ms)

    def _toggle(self, call: Call, fade_ms: int) -> None:
        backlight = self._objects.backlight(call)
        on = backlight.blanked or not backlight.powered or names.IDLE in backlight.parts.dark
        self._power(call, on, fade_ms, on)

    def _override(self, call: Call, level: int, fade_ms: int) -> None:
        backlight = changeable(self._objects.backlight(call), fade_ms)
        backlight.override(self._temporary(call, level), fade_ms, reply(call))

    def _end_override(self, call: Call, fade_ms: int) -> None:
        backlight = changeable(self._objects.backlight(call), fade_ms)
        undims = call.sender not in self._attendants  # it is what `undim` of 0.2.0 calls
        backlight.lift(lambda part: undims or part[0] == "override", fade_ms, reply(call))

    def _wake(self, call: Call) -> None:
        backlight = changeable(self._objects.backlight(call))
        backlight.on_request()
        backlight.push(reply(call))

    def _set_automatic(self, call: Call, on: bool) -> None:
        backlight = changeable(self._objects.backlight(call))
        if on or backlight.automatic:
            _automatic(backlight).switch(on, reply(call))
        else:
            call.finish(None)

    def _reset_curve(self, call: Call) -> None:
        _automatic(changeable(self._objects.backlight(call))).forget(reply(call))

    def _temporary(self, call: Call, level: int) -> Temporary:
        return Temporary(level, call.sender if call.sender in self._attendants else "")

    def _requested(self, backlight: Backlight, level: int, fade_ms: int) -> Backlight:
        self._host.requested(changeable(backlight, fade_ms), level)
        return backlight


def _automatic(backlight: Backlight) -> "Automatic":
    if not backlight.automatic:
        raise Unsupported(f"{backlight.name} follows no light sensor; set ambient = true for it")
    return backlight.automatic
