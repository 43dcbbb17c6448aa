"""What each kind of request does to a light's state, and what it adds to the history."""

from enum import Enum, auto
from typing import assert_never

from bridge.common import levels
from bridge.light.fade import Fade
from bridge.light.history import AnyCause, Move
from bridge.light.light_state import LightState
from bridge.light.request import (
    POWERS,
    AdoptLevel,
    Author,
    Dim,
    EndIdleness,
    Forget,
    Lift,
    Override,
    Pause,
    Request,
    Resume,
    SetIdleDark,
    SetLevel,
    SetPower,
    SetWoken,
    ShowAutomatic,
)
from bridge.light.rule import IDLE_DIM, LEVEL, SWITCH, Darkness, Part, PartKind, shown

# The events for the beginning and for the end of each kind of darkness.
_GOES_DARK = {Darkness.BLANKED: "blanked", Darkness.ASLEEP: "asleep", Darkness.IDLENESS: "dark"}
_COMES_BACK = {
    Darkness.BLANKED: "no longer blanked",
    Darkness.ASLEEP: "awake",
    Darkness.IDLENESS: "no longer idle",
}


class Effect(Enum):
    """What a request that has been applied means for the device."""

    NONE = auto()
    RETRY = auto()  # nothing has changed, but somebody is there, so a silent device is tried again
    WRITE = auto()
    POWER = auto()  # a write, at which the device may be powering up


def apply(light: LightState, request: Request) -> Effect:
    """Change the light's state as the request says, and as its author may."""
    match request.change:
        case SetLevel() as change if request.powers.ends_dims:
            return _set_level(light, change, request)
        case SetLevel() as change:
            return _set_level_beneath(light, change, request)
        case AdoptLevel() as change:
            return _adopt_level(light, change, request)
        case ShowAutomatic():
            return _show_automatic(light, request)
        case Override() as change:
            return _override(light, change, request)
        case Dim() as change:
            return _dim(light, change, request)
        case Lift() as change:
            return _lift(light, change, request)
        case SetPower(on) if request.powers.ends_idleness:
            return _set_power(light, on, request)
        case SetPower(on):
            return _set_power_beneath(light, on, request)
        case SetIdleDark(dark):
            darken(light, Darkness.IDLENESS, dark, request.cause)
            return Effect.POWER
        case EndIdleness():
            return _wake_from_idleness(light, request)
        case SetWoken(woken):
            return _set_woken(light, woken, request)
        case Pause(seconds):
            return _pause(light, seconds, request)
        case Resume():
            return _resume(light, request)
        case Forget():
            return Effect.WRITE  # the sources hear of it as listeners
        case unknown:
            assert_never(unknown)


def darken(light: LightState, reason: Darkness, dark: bool, cause: AnyCause) -> None:
    """Add or remove one reason for darkness. A display or a machine that wakes ends idleness."""
    parts = light.parts
    display_was_off = light.display_off
    if dark != (reason in parts.dark):
        light.record(_GOES_DARK[reason] if dark else _COMES_BACK[reason], cause)
    if dark:
        parts.dark |= {reason}
    else:
        parts.dark -= {reason}
    if dark and reason is Darkness.IDLENESS:
        parts.woken = False
    if display_was_off and not (light.display_off or light.leader):
        _end_idleness(light)


# Levels


def _set_level(light: LightState, change: SetLevel, request: Request) -> Effect:
    """Set the user's level, and end any dim, any override and a rising `on`."""
    before = light.published_level
    comes_on = change.switches_on and light.toggles_on
    was_dimmed = _is_dimmed(light)
    _choose(light, change, request)
    if comes_on:
        light.record("switched on", request.cause)
    elif was_dimmed and not _is_dimmed(light):
        light.record("undimmed", request.cause)
    light.record_move(Move.LEVEL, before, change.level, request.cause, request.fade_ms)
    return Effect.POWER if change.switches_on else Effect.WRITE


def _set_level_beneath(light: LightState, change: SetLevel, request: Request) -> Effect:
    """Set the user's level, and leave dims, the switch and idleness as they are."""
    level = max(change.level, light.settings.lowest_lit_level)
    _fade_level(light, level, request, change.origin)
    light.chosen = level
    light.undecided = False
    if request.powers.insists:
        light.level_serial = request.serial
    return Effect.WRITE


def _adopt_level(light: LightState, change: AdoptLevel, request: Request) -> Effect:
    if light.leader:
        return Effect.NONE
    level = min(change.level, light.settings.max_brightness)
    _choose(light, SetLevel(level, switches_on=True, for_now=change.for_now), request)
    light.record_move(Move.FOUND, level, level, request.cause)
    return Effect.POWER


def _show_automatic(light: LightState, request: Request) -> Effect:
    if light.wanted_level != light.level:
        _fade_level(light, light.wanted_level, request)
    return Effect.WRITE


def _fade_level(
    light: LightState, level: int, request: Request, origin: float | None = None
) -> None:
    light.record_move(Move.LEVEL, light.level, level, request.cause, request.fade_ms)
    if origin is None:
        origin = light.parts.fades[LEVEL].at(light.clock())
    light.move(LEVEL, origin, level, request.fade_ms)
    light.level_author = request.author


def _choose(light: LightState, change: SetLevel, request: Request) -> None:
    """Start the move to a new level, and remove the dims and the override."""
    parts = light.parts
    now = light.clock()
    ends_idleness = change.switches_on or request.powers.ends_idleness
    idle_dim = None if ends_idleness else parts.fades.pop(IDLE_DIM, None)
    origin = 0.0  # a jump needs none, and is the commonest request
    if request.fade_ms:
        origin = _origin_of_a_set(light, now, change.switches_on, ends_idleness)
    parts.fades = parts.live(now, PartKind.OVERRIDE, PartKind.DIM)
    _forget_override(light)
    if idle_dim:
        parts.fades[IDLE_DIM] = idle_dim
    if parts.zero_is_off and light.level == 0 < change.level:
        parts.on = True
    if change.switches_on:
        _switch(light, True, request.serial)
    elif parts.on:
        parts.fades.pop(SWITCH, None)
    if ends_idleness:
        _end_idleness(light)
    if change.override:
        part = Part(PartKind.OVERRIDE, change.override.owner)
        light.move(part, origin, change.override.level, request.fade_ms)
        origin = parts.fades[LEVEL].at(now)
    if light.automatic:
        light.automatic.choose(change.level, change.for_now, request)
    light.chosen = change.level
    light.undecided = False
    light.level_serial = request.serial
    light.level_author = request.author
    light.move(LEVEL, origin, change.level, request.fade_ms, change.is_key_step)


def _origin_of_a_set(
    light: LightState, now: float, switches_on: bool, ends_idleness: bool
) -> float:
    """Return where a new level's fade starts: at the light shown, so that nothing flashes."""
    if not (switches_on or light.parts.on):  # it stays off, or goes on fading out
        return shown(light.parts, now, PartKind.SWITCH).level
    level, lit = shown(light.parts, now)
    comes_on = switches_on or (ends_idleness and light.dark_from_idleness)
    return 0 if comes_on and not lit else level


# Dims and overrides


def _override(light: LightState, change: Override, request: Request) -> Effect:
    now = light.clock()
    origin = shown(light.parts, now, PartKind.DIM, PartKind.SWITCH).level
    _forget_override(light)
    light.override_author = request.author
    light.parts.fades = light.parts.live(now, PartKind.OVERRIDE)
    light.move(Part(PartKind.OVERRIDE, change.owner), origin, change.level, request.fade_ms)
    light.record_move(Move.OVERRIDE, light.level, change.level, request.cause, request.fade_ms)
    return Effect.WRITE


def _dim(light: LightState, change: Dim, request: Request) -> Effect:
    now = light.clock()
    level = change.level
    part = Part(PartKind.DIM, change.owner)
    first = light.parts.fades.get(part)
    if not first or first.going_out or level <= first.target:
        origin = max(shown(light.parts, now, PartKind.SWITCH).level, level)
        light.move(part, origin, level, request.fade_ms)
        light.record_move(Move.DIM, light.level, level, request.cause, request.fade_ms)
    elif level < first.at(now):  # the first is on its way further down, and goes on from here
        light.parts.move(part, first._replace(origin=level, starts=now))
        light.record_move(Move.DIM, light.level, level, request.cause)
    return Effect.WRITE


def _lift(light: LightState, change: Lift, request: Request) -> Effect:
    now = light.clock()
    ending = {
        part: _fading_out(fade.at(now), now, request.fade_ms)
        for part, fade in light.parts.live(now, PartKind.LEVEL, PartKind.SWITCH).items()
        if change.which(part)
    }
    if light.holds_back(change.which) or any(part.kind is PartKind.OVERRIDE for part in ending):
        _forget_override(light)
    if ending:
        light.parts.move_all(ending, now)
        any_dim = any(part.kind is PartKind.DIM for part in ending)
        light.record("undimmed" if any_dim else "override ended", request.cause, request.fade_ms)
    return Effect.WRITE


def _forget_override(light: LightState) -> None:
    """Note that the override has ended or been replaced, and drop one that waits."""
    light.override_author = None
    light.limiter.withdraw(Author.DESKTOP)


def _fading_out(origin: float, now: float, fade_ms: int) -> Fade:
    ends = now + fade_ms / 1000 if fade_ms else 0
    return Fade(origin, 0, now, ends, going_out=True)


def _is_dimmed(light: LightState) -> bool:
    return light.dark_from_idleness or any(part.kind is PartKind.DIM for part in light.parts.held())


# The switch


def _set_power(light: LightState, on: bool, request: Request) -> Effect:
    """Move the switch. `on` also ends idleness, and overrules blanking."""
    parts = light.parts
    now = light.clock()
    level, lit = shown(parts, now)
    origin = level if lit else 0
    held_down = SWITCH in parts.live(now) or light.idle
    light_changes = lit != on or (on and held_down)
    is_news = light_changes or on != light.powered or light.woken or light.all_blanked
    if on and IDLE_DIM in parts.live(now):  # also one that is fading out
        is_news = True
    _switch(light, on, request.serial)
    if on:
        _overrule_blanking(light)
    parts.move(SWITCH, _fading_out(origin, now, request.fade_ms if light_changes else 0))
    if on:
        is_news |= _leave_zero(light, origin, request.fade_ms)
    if is_news:
        light.record("switched on" if on else "switched off", request.cause, request.fade_ms)
    return Effect.POWER


def _set_power_beneath(light: LightState, on: bool, request: Request) -> Effect:
    """Move the switch, and leave dims, idleness and blanking as they are."""
    if on == light.powered:
        return Effect.NONE
    _move_switch(light, on, request.serial)
    if on:
        _leave_zero(light, 0, 0)
    light.record("switched on" if on else "switched off", request.cause)
    return Effect.POWER


def _move_switch(light: LightState, on: bool, serial: int) -> None:
    light.parts.fades.pop(SWITCH, None)
    light.parts.on = on
    light.parts.woken = False
    if on:
        light.on_serial = serial


def _switch(light: LightState, on: bool, serial: int) -> None:
    _move_switch(light, on, serial)
    if not on:
        return
    _end_idleness(light)
    if light.all_blanked:
        for member in (light, *light.followers):
            _overrule_blanking(member)


def _leave_zero(light: LightState, origin: float, fade_ms: int) -> bool:
    """For `on`: raise a level that would give no light. Returns whether there was one."""
    found_dark = light.monitor and light.monitor.found_dark
    if found_dark and light.level <= light.settings.lowest_lit_level:
        light.chosen = light.settings.start_level(None)
    elif light.parts.zero_is_off and light.level == 0:
        light.chosen = 1
    else:
        return False
    light.move(LEVEL, origin, light.chosen, fade_ms)
    return True


def _overrule_blanking(light: LightState) -> None:
    light.blanking.overrule(light.loop.time())
    light.parts.dark -= {Darkness.BLANKED}


# Sources


def _pause(light: LightState, seconds: float | None, request: Request) -> Effect:
    if not light.settings.features.sources():
        return Effect.NONE
    light.pause.begin(seconds)
    light.limiter.withdraw(Author.SOURCE)
    light.record("paused" if seconds is None else f"paused for {seconds:g} s", request.cause)
    if light.fading_s and light.level_author and POWERS[light.level_author].pausable:
        _stop_level(light)
    return Effect.WRITE


def _stop_level(light: LightState) -> None:
    """End the level's fade where it is."""
    level = levels.nearest(light.parts.fades[LEVEL].at(light.clock()))
    light.move(LEVEL, level, level, 0)
    if light.automatic and light.automatic.fraction is not None:
        light.automatic.fraction = level / light.settings.max_brightness
    else:
        light.chosen = level


def _resume(light: LightState, request: Request) -> Effect:
    if light.paused:
        light.pause.end()
        light.record("resumed", request.cause)
    return Effect.WRITE


# Idleness


def _wake_from_idleness(light: LightState, request: Request) -> Effect:
    if not _end_idleness(light):
        return Effect.RETRY
    light.record(_COMES_BACK[Darkness.IDLENESS], request.cause)
    return Effect.POWER


def _set_woken(light: LightState, woken: bool, request: Request) -> Effect:
    if woken == light.woken:
        return Effect.NONE
    light.parts.woken = woken
    if woken:
        _end_idleness(light)
        light.parts.fades.pop(SWITCH, None)
    light.record("lit for a while" if woken else "off again", request.cause)
    return Effect.POWER


def _end_idleness(light: LightState) -> bool:
    """End the idle dim and darkness, and restart their timers. Returns whether it was idle."""
    was_dark = light.dark_from_idleness
    if was_dark:
        light.parts.dark -= {Darkness.IDLENESS}
    was_dimmed = light.parts.fades.pop(IDLE_DIM, None) is not None
    light.on_use()
    return was_dark or was_dimmed
