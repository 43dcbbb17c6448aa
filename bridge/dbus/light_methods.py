"""The methods that change levels and power."""

import math
from collections.abc import Container
from functools import partial

from bridge.common import levels, names, values
from bridge.common.errors import ChipError, InvalidValue, Unsupported
from bridge.dbus.calls import NO_DEVICE, Call, Method, NamedError, Who
from bridge.dbus.deferred import defer
from bridge.dbus.objects import Host, Objects
from bridge.light.backlight import Backlight
from bridge.light.ports import AutomaticLevel
from bridge.light.request import (
    Author,
    EndIdleness,
    Forget,
    Lift,
    Override,
    Pause,
    Resume,
    SetLevel,
    SetPower,
    author_of_level,
)
from bridge.light.rule import Part, PartKind

LONGEST_FILE_NAME = 255

_FORGETTING_MS = 500  # the reply waits so long for the fade that follows
_NO_SENSOR = "it follows no light sensor; set ambient = true for it"


def changeable(backlight: Backlight, fade_ms: int = 0) -> Backlight:
    """Return the backlight, or raise if it takes no request with this fade."""
    if fade_ms > names.LONGEST_FADE_MS:
        raise InvalidValue(f"a fade lasts {names.LONGEST_FADE_MS} ms at most")
    if backlight.leader:
        raise Unsupported(
            f"it follows {backlight.leader.name}; change {backlight.leader.name} instead"
        )
    return backlight


def _any_session(call: Call, which: str | int) -> None:
    """Give a session's path. One serves all, since access goes by the caller and not the path."""
    call.finish(None, names.SESSION_PATH)


class LightMethods:
    """Checks each call's arguments, and passes it to its backlight."""

    def __init__(self, host: Host, objects: Objects, agents: Container[str]) -> None:
        self._host = host
        self._objects = objects
        self._agents = agents
        method = partial(Method, who=Who.USER)
        reading = partial(method, reads_level=True)
        stepping = partial(reading, steps=True)
        members = {
            "SetBrightness": method("uu", "", handle=self._set),
            "SetUntaught": method("uu", "", handle=partial(self._set, teach=False)),
            "SetLevels": method("uuu", "", handle=self._set_levels),
            "RestoreAutomatic": reading("uu", "", handle=self._restore),
            "Step": stepping("iu", "u", handle=self._step),
            "Adjust": stepping("dsduu", "u", handle=self._adjust),
            "AdjustUntaught": stepping("dsduu", "u", handle=partial(self._adjust, teach=False)),
            "SetPower": method("b", "", handle=self._power),
            "FadePower": method("bu", "", handle=self._power),
            "TogglePower": method("u", "b", handle=self._toggle),
            "Override": method("uu", "", handle=self._override),
            "Adapt": method("uu", "", handle=self._adapt),
            "EndOverride": method("u", "", handle=self._end_override),
            "SetAutomatic": method("b", "", handle=self._set_automatic),
            "ResetCurve": method("", "", handle=self._reset_curve),
            "Pause": method("u", "", handle=self._pause),
            "Resume": method("", "", handle=self._resume),
            "Wake": method("", "", handle=self._wake),
            "Refresh": method("", "", handle=self._refresh),
            "Accepted": method("", "", handle=lambda call: call.finish(None)),
        }
        self.methods = {(names.BACKLIGHT, name): member for name, member in members.items()}
        self.methods[names.SESSION, "SetBrightness"] = method(
            "ssu", "", handle=self._as_logind, name_at=1
        )
        self.methods[names.MANAGER, "GetSession"] = Method("s", "o", Who.ANYONE, _any_session)
        self.methods[names.MANAGER, "GetSessionByPID"] = Method("u", "o", Who.ANYONE, _any_session)
        self.methods[names.BRIDGE, "Step"] = method(
            "siu", "u", handle=self._step_by_name, name_at=0
        )
        self.methods[names.BRIDGE, "Search"] = method("", "", handle=self._search)

    def _as_logind(self, call: Call, subsystem: str, name: str, level: int) -> None:
        backlight = self._host.fleet.backlights.get(name)
        if backlight and subsystem == "backlight":
            self._announce_request(call, backlight, level, 0)
            call.submit(backlight, SetLevel(level), 0)
            return
        if subsystem not in ("backlight", "leds"):
            raise Unsupported(f'subsystem {values.brief(subsystem)} is not "backlight" or "leds"')
        if name in ("", ".", "..") or "/" in name or len(name.encode()) > LONGEST_FILE_NAME:
            raise InvalidValue(f"{values.brief(name)} is not a device name")
        if subsystem == "backlight" and name in self._host.returning():
            raise NamedError(NO_DEVICE, defer(self._host, call, name, SetLevel(level)))
        self._host.search()
        text = f"there is no {subsystem} device {values.brief(name)}; see `backlightctl -l`"
        if subsystem == "backlight" and name in self._host.unplugged():
            text = names.not_plugged_in([name])
        raise NamedError(NO_DEVICE, text)

    def _search(self, call: Call) -> None:
        answer = partial(call.finish, None)
        self._host.search(lambda error: self._host.awaited.when_back(answer))

    def _set(self, call: Call, level: int, fade_ms: int, teach: bool = True) -> None:
        backlight = self._objects.backlight(call)
        self._announce_request(call, backlight, level, fade_ms)
        change = SetLevel(level, for_now=not teach)
        call.submit(backlight, change, fade_ms, author=author_of_level(fade_ms, teach))

    def _restore(self, call: Call, level: int, fade_ms: int) -> None:
        automatic = self._objects.backlight(call).automatic
        if automatic and automatic.room_level is not None:
            level = automatic.room_level
        self._set(call, level, fade_ms, teach=False)
        if automatic:
            automatic.take_back()

    def _set_levels(self, call: Call, level: int, temporary: int, fade_ms: int) -> None:
        backlight = self._objects.backlight(call)
        self._announce_request(call, backlight, level, fade_ms)
        change = SetLevel(level, self._override_by(call, temporary))
        call.submit(backlight, change, fade_ms, author=author_of_level(fade_ms))

    def _step(self, call: Call, steps: int, fade_ms: int) -> None:
        backlight = self._objects.backlight(call)
        level = backlight.stepped(steps)
        self._announce_request(call, backlight, level, fade_ms)
        _require_known_level(backlight, call)
        change = SetLevel(level, switches_on=steps > 0)
        call.submit(backlight, change, fade_ms, level, author=author_of_level(fade_ms))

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
        lowest_exponent, highest_exponent = levels.EXPONENTS
        if not math.isfinite(amount) or not lowest_exponent <= exponent <= highest_exponent:
            raise InvalidValue("the amount must be finite, and the exponent from 0.01 to 100")
        backlight = self._objects.backlight(call)
        maximum = backlight.settings.max_brightness
        level = levels.adjusted(backlight.base, maximum, amount, unit, exponent)
        level = min(max(level, minimum), maximum)
        self._announce_request(call, backlight, level, fade_ms)
        _require_known_level(backlight, call)
        change = SetLevel(level, for_now=not teach)
        call.submit(backlight, change, fade_ms, level, author=author_of_level(fade_ms, teach))

    def _power(self, call: Call, on: bool, fade_ms: int = 0) -> None:
        backlight = self._objects.backlight(call)
        leader = backlight.leader
        if leader and leader.unplugged and not (on or leader.powered):
            call.finish(None)  # it stays with its leader, whose schedule will light it
            return
        self._announce_request(call, backlight, backlight.published_level, fade_ms)
        call.submit(backlight, SetPower(on), fade_ms)

    def _toggle(self, call: Call, fade_ms: int) -> None:
        backlight = self._objects.backlight(call)
        on = backlight.toggles_on  # before a monitor is read, since input may light it meanwhile
        self._announce_request(call, backlight, backlight.published_level, fade_ms)
        call.submit(backlight, SetPower(on), fade_ms, on)

    def _override(self, call: Call, level: int, fade_ms: int) -> None:
        backlight = changeable(self._objects.backlight(call), fade_ms)
        call.submit(backlight, self._override_by(call, level), fade_ms)

    def _adapt(self, call: Call, level: int, fade_ms: int) -> None:
        backlight = changeable(self._objects.backlight(call), fade_ms)
        call.submit(backlight, self._override_by(call, level), fade_ms, author=Author.DESKTOP)

    def _end_override(self, call: Call, fade_ms: int) -> None:
        backlight = changeable(self._objects.backlight(call), fade_ms)
        undims = call.sender not in self._agents  # it is what `undim` of 0.2.0 calls

        def ends(part: Part) -> bool:
            return undims or part.kind is PartKind.OVERRIDE

        call.submit(backlight, Lift(ends), fade_ms)

    def _step_by_name(self, call: Call, name: str, steps: int, fade_ms: int) -> None:
        backlight = self._host.fleet.backlights.get(name)
        if not backlight:
            raise NamedError("UnknownObject", f"there is no backlight {values.brief(name)}")
        step = self.methods[names.BACKLIGHT, "Step"]
        call.redirect(names.object_path(name), step, steps, fade_ms)
        backlight.queue.after_reading(call.run, steps=True)

    def _refresh(self, call: Call) -> None:
        self._objects.backlight(call).link.refresh(call.finish)

    def _wake(self, call: Call) -> None:
        backlight = changeable(self._objects.backlight(call))
        call.submit(backlight, EndIdleness(), 0)

    def _set_automatic(self, call: Call, on: bool) -> None:
        backlight = changeable(self._objects.backlight(call))
        if on or backlight.automatic:
            _automatic(backlight).switch(on, call.reply_later(), call.cause)
        else:
            call.finish(None)

    def _reset_curve(self, call: Call) -> None:
        backlight = changeable(self._objects.backlight(call))
        if not any(source.LEARNS for source in backlight.settings.features.sources()):
            raise Unsupported(_NO_SENSOR)
        call.submit(backlight, Forget(), _FORGETTING_MS)

    def _pause(self, call: Call, seconds: int) -> None:
        call.submit(changeable(self._objects.backlight(call)), Pause(seconds or None), 0)

    def _resume(self, call: Call) -> None:
        call.submit(changeable(self._objects.backlight(call)), Resume(), 0)

    def _override_by(self, call: Call, level: int) -> Override:
        """Return the override that a call asks for, with its owner.

        A desktop's override is its own, and ends when the desktop does.
        """
        return Override(level, call.sender if call.sender in self._agents else "")

    def _announce_request(self, call: Call, backlight: Backlight, level: int, fade_ms: int) -> None:
        """Validate a request for a level, and tell `Hotkeys`, since it may answer a key press."""
        self._host.fleet.free_from_absent_leader(backlight, call.cause)
        self._host.requested(changeable(backlight, fade_ms), level)


def _require_known_level(backlight: Backlight, call: Call) -> None:
    refusal = backlight.step_refusal
    if refusal:
        backlight.record("step refused", call.cause)
        raise ChipError(refusal)


def _automatic(backlight: Backlight) -> AutomaticLevel:
    if not backlight.automatic:
        raise Unsupported(_NO_SENSOR)
    return backlight.automatic
