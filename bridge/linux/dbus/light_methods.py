"""The methods that change level and power."""

import math

from bridge import levels, names, values
from bridge.core.backlight import Backlight
from bridge.errors import InvalidValue, Unsupported
from bridge.linux.dbus.calls import Call, Method, NamedError
from bridge.linux.dbus.objects import Host, Objects

LONGEST_FILE_NAME = 255


def _on_its_own(backlight: Backlight) -> Backlight:
    if backlight.leader:
        raise Unsupported(f"{backlight.name} follows {backlight.leader.name}; change that one")
    return backlight


class LightMethods:
    def __init__(self, host: Host, objects: Objects) -> None:
        self._host = host
        self._objects = objects
        self.methods = {
            (names.SESSION, "SetBrightness"): Method("ssu", "", "user", self._as_logind),
            (names.BACKLIGHT, "SetBrightness"): Method("uu", "", "user", self._set),
            (names.BACKLIGHT, "Step"): Method("iu", "u", "user", self._step),
            (names.BACKLIGHT, "Adjust"): Method("dsduu", "u", "user", self._adjust),
            (names.BACKLIGHT, "SetPower"): Method("b", "", "user", self._power),
        }

    def _as_logind(self, call: Call, subsystem: str, name: str, level: int) -> None:
        backlight = self._host.fleet.backlights.get(name) if subsystem == "backlight" else None
        if backlight:
            self._move(call, backlight, level, 0)
        elif subsystem not in ("backlight", "leds"):
            raise Unsupported(f'subsystem {values.brief(subsystem)} is not "backlight" or "leds"')
        elif name in ("", ".", "..") or "/" in name or len(name.encode()) > LONGEST_FILE_NAME:
            raise InvalidValue(f"{values.brief(name)} is not a device name")
        else:
            text = f"there is no {subsystem} device {values.brief(name)}; see `backlightctl -l`"
            raise NamedError("System.Error.ENODEV", text)

    def _set(self, call: Call, level: int, fade_ms: int) -> None:
        self._move(call, self._objects.backlight(call), level, fade_ms)

    def _step(self, call: Call, steps: int, fade_ms: int) -> None:
        backlight = self._objects.backlight(call)
        level = backlight.stepped(steps)
        self._move(call, backlight, level, fade_ms, level)

    def _adjust(
        self, call: Call, amount: float, unit: str, exponent: float, minimum: int, fade_ms: int
    ) -> None:
        if unit not in ("levels", "percent"):
            raise InvalidValue(f'unit {values.brief(unit)} is not "levels" or "percent"')
        if not math.isfinite(amount) or not levels.EXPONENTS[0] <= exponent <= levels.EXPONENTS[1]:
            raise InvalidValue("the amount must be finite, and the exponent from 0.01 to 100")
        backlight = self._objects.backlight(call)
        maximum = backlight.settings.max_brightness
        level = levels.adjusted(backlight.level, maximum, amount, unit, exponent)
        level = min(max(level, minimum), maximum)
        self._move(call, backlight, level, fade_ms, level)

    def _move(
        self, call: Call, backlight: Backlight, level: int, fade_ms: int, *results: int
    ) -> None:
        if fade_ms > names.LONGEST_FADE_MS:
            raise InvalidValue(f"a fade lasts {names.LONGEST_FADE_MS} ms at most")
        self._host.requested(_on_its_own(backlight), level)
        done = (lambda error: call.finish(error, *results)) if call.wants_reply else None
        backlight.set_level(level, fade_ms, done)

    def _power(self, call: Call, on: bool) -> None:
        backlight = _on_its_own(self._objects.backlight(call))
        self._host.requested(backlight, backlight.level)
        backlight.set_power(on, call.finish if call.wants_reply else None)
