"""From a backlight to its record in the state file, and back."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from bridge.chips.driver import IN_USE_BEFORE, THIS_BOOT
from bridge.common import levels
from bridge.common.curve_points import Points
from bridge.config import start
from bridge.config.settings import Settings
from bridge.light.backlight import Backlight
from bridge.light.fade import Fade
from bridge.light.history import Cause, Move
from bridge.light.ports import AutomaticLevel
from bridge.light.request import Author, next_serial
from bridge.light.rule import LEVEL, SWITCH, Part
from bridge.light.state import Record, StateFile

# Written only when a backlight stops, so that its next start does not change an automatic light.
AUTOMATIC_LEVEL = f"{THIS_BOOT}automatic"
LONG_FADE_S = 60
# Given to a monitor's link, and never saved: the service has restarted, but the monitor has not.
ONLY_RESTARTED = f"{THIS_BOOT}only_restarted"
OWN_SIMULATED_BUS = "sim"  # as a record's `adapter`, it is shared with no other record

_SENSOR_BUDGET = f"{THIS_BOOT}sensor_budget"
_FADE_PREFIXES = {LEVEL: f"{THIS_BOOT}fade.level.", SWITCH: f"{THIS_BOOT}fade.on."}
_SCHEDULED = f"{_FADE_PREFIXES[LEVEL]}scheduled"  # the level's fade is a point's
_KEPT = ".kept"  # ends the keys of `Backlight.saved_state`
_STARTED = f"{THIS_BOOT}started"  # so that a restart is not taken for a boot
_DRIVEN = f"{THIS_BOOT}driven"  # a monitor has been there since the boot
_OUR_KEYS = (
    AUTOMATIC_LEVEL,
    ONLY_RESTARTED,
    _STARTED,
    _DRIVEN,
    _SENSOR_BUDGET,
    *_FADE_PREFIXES.values(),
)

Shown = tuple[int, int]  # a level and its maximum


class _SavedFade(NamedTuple):
    """A slow fade that goes on after a restart. The state file holds integers below 2**31."""

    origin: int
    target: int
    starts_s: int
    starts_ms: int
    length_ms: int


def _is_lit(settings: Settings, shown: Shown | None) -> bool:
    return shown is not None and shown[0] >= settings.lowest_lit_level


def start_of(
    settings: Settings, record: Record | None, shown: Shown | None, fade: Fade | None = None
) -> start.Start:
    """Decide a backlight's starting level from its saved record and its saved `fade`."""
    evidence = start.Evidence(
        fade_target=fade.target if fade else None,
        shown=start.on_scale(settings, *shown) if shown else None,
        saved=start.on_scale(settings, record.level, record.max_brightness) if record else None,
        follows_the_room=bool(record and settings.has_automatic_level and record.automatic),
        first_of_this_boot=not (record and _STARTED in record.memory),
    )
    return start.decide(settings, evidence)


def start_level(settings: Settings, record: Record | None, shown: Shown | None) -> int | None:
    """Return the level to start at, or None to ask the chip."""
    level, source = start_of(settings, record, shown)
    return None if source is start.StartReason.ASK else level


def _is_ours(key: str) -> bool:
    return key.startswith(_OUR_KEYS) or key.endswith(_KEPT)


def chip_memory(settings: Settings, record: Record | None) -> dict[str, int]:
    """Return the part of a record's memory that belongs to the driver."""
    if not record or record.chip != settings.chip:
        return {}
    return {key: value for key, value in record.memory.items() if not _is_ours(key)}


def is_about(record: Record, settings: Settings, adapter: str) -> bool:
    """Whether a record's memory is of the chip at this entry's address, on this adapter."""
    here = settings.chip, adapter, settings.address
    return (record.chip, record.adapter, record.address) == here


def memory_at(
    state: StateFile, settings: Settings, adapter: str, own: Record | None
) -> dict[str, int]:
    """Return what is remembered of the chip at this place, under any name.

    The backlight's `own` record counts without a place if it is from before 0.6.0.
    """
    if own and not own.adapter and own.chip == settings.chip:
        return chip_memory(settings, own) | {IN_USE_BEFORE: 1}
    candidates = [own] if adapter == OWN_SIMULATED_BUS else reversed(state.records.values())
    for record in candidates:
        if record and is_about(record, settings, adapter):
            return chip_memory(settings, record)
    return {}


def saved_as(state: StateFile, state_key: str, settings: Settings) -> str:
    """Return the key of a backlight's record. A new entry takes over that of its name."""
    if state_key in state.records or state_key != settings.name:
        return state_key
    for key, record in reversed(state.records.items()):
        if (record.name, record.chip) == (settings.name, settings.chip):
            return key
    return state_key


def unit_key(state_key: str, unit: str) -> str:
    """Return the key under which what is known of one monitor is saved."""
    return f"{state_key} {unit}" if unit else state_key


def unit_memory(state: StateFile, state_key: str, unit: str) -> dict[str, int]:
    """Return what is known of one monitor. Before 0.5.0, that was in its entry's record."""
    key = unit_key(state_key, unit)
    memory = dict(state.units.get(key, {}))
    of_this_entry = [other for other in state.units if other.partition(" ")[0] == state_key]
    if unit and of_this_entry[-1:] != [key]:
        # The entry's level is now another monitor's, so this one's code does not stand for it.
        memory.pop("code", None)
        memory.pop("stands_for", None)
    return memory


def has_answered(state: StateFile, state_key: str, unit: str) -> bool:
    """Whether this monitor has ever been read or written under this entry."""
    record = state.records.get(state_key)
    earlier = record.memory if record else {}
    return "code" in state.units.get(unit_key(state_key, unit), earlier)


def was_driven(record: Record | None) -> bool:
    """Whether a record's monitor has been driven in this boot."""
    return bool(record and _DRIVEN in record.memory)


def driven_monitors(state: StateFile) -> dict[str, int]:
    """Return the `max_brightness` of each monitor that has been driven in this boot, by name."""
    driven = (record for record in state.records.values() if was_driven(record))
    return {record.name: record.max_brightness for record in driven}


def defer_level(state: StateFile, name: str, level: int) -> None:
    """Save the level at which an unplugged monitor is to start, in place of any fade."""
    outdated = AUTOMATIC_LEVEL, _FADE_PREFIXES[LEVEL]
    for key, record in list(state.records.items()):
        if record.name == name and was_driven(record):
            memory = dict(record.memory)
            for stale in [each for each in memory if each.startswith(outdated)]:
                del memory[stale]
            state.remember(key, record._replace(level=level, memory=memory))


def lasting_fades(backlight: Backlight) -> dict[Part, Fade]:
    """Return the fades that go on after a restart.

    The sensor's are never saved, and a faded `off` is not, since a start is lit.
    """
    parts = []
    if not backlight.automatic or backlight.automatic.fraction is None:
        parts.append(LEVEL)
    if backlight.parts.on:
        parts.append(SWITCH)
    now = backlight.clock()
    fades = backlight.parts.fades.items()
    return {part: fade for part, fade in fades if part in parts and fade.ends > now and fade.slow}


def paused_level(backlight: Backlight) -> int | None:
    """Return the level that a slow fade has reached, to leave lit until the next start."""
    now = backlight.clock()
    reached = (levels.nearest(fade.at(now)) for fade in lasting_fades(backlight).values())
    return min(reached, default=None)


def _fade_memory(backlight: Backlight) -> dict[str, int]:
    memory = {}
    for part, fade in lasting_fades(backlight).items():
        starts_s, starts_ms = divmod(round(fade.starts * 1000), 1000)
        length_ms = round((fade.ends - fade.starts) * 1000)
        saved = _SavedFade(round(fade.origin), fade.target, starts_s, starts_ms, length_ms)
        for field, number in saved._asdict().items():
            memory[_FADE_PREFIXES[part] + field] = number
        if part == LEVEL and backlight.level_author is Author.SCHEDULE:
            memory[_SCHEDULED] = 1
    return memory


def _saved_fade(record: Record, part: Part, maximum: int, now: float) -> Fade | None:
    """Return this part's saved fade, if it is still running."""
    prefix = _FADE_PREFIXES[part]
    saved = _SavedFade(*(record.memory.get(prefix + field, 0) for field in _SavedFade._fields))
    starts = saved.starts_s + saved.starts_ms / 1000
    ends = starts + saved.length_ms / 1000
    running = starts <= now + 0.001 < ends
    if not running or max(saved.origin, saved.target) > record.max_brightness:
        return None
    origin = levels.rescaled(saved.origin, record.max_brightness, maximum)
    target = levels.rescaled(saved.target, record.max_brightness, maximum)
    return Fade(origin, target, starts, ends, going_out=part == SWITCH)


def _kept(backlight: Backlight) -> dict[str, int]:
    return {key + _KEPT: value for key, value in backlight.saved_state.items()}


def unit_memory_of(backlight: Backlight) -> dict[str, int]:
    """Return what is to be saved of a monitor.

    One that has never answered has no level, and so no record for its sources' state.
    """
    memory = {key: value for key, value in backlight.link.memory.items() if not _is_ours(key)}
    return memory | _kept(backlight) if backlight.undecided else memory


def resume(
    backlight: Backlight, record: Record | None, shown: Shown | None, of_unit: Mapping[str, int]
) -> None:
    """Before the first write: restore the sources' state, and any fade that a restart has cut."""
    settings = backlight.settings
    maximum = settings.max_brightness
    level = None
    rising_on = None
    memory = record.memory if record else of_unit
    kept = [key for key in memory if key.endswith(_KEPT)]
    backlight.saved_state |= {key.removesuffix(_KEPT): memory[key] for key in kept}
    if record:
        backlight.limiter.budget.full_at = record.memory.get(_SENSOR_BUDGET, 0)
        level = _saved_fade(record, LEVEL, maximum, backlight.clock())
        if _SCHEDULED in record.memory:
            backlight.level_author = Author.SCHEDULE
        rising_on = _saved_fade(record, SWITCH, maximum, backlight.clock())
    if not settings.features.sources():
        backlight.pause.end()
    backlight.pause.watch_clock()
    source = start_of(settings, record, shown, level).source
    if (
        source is start.StartReason.DEFAULT
    ):  # it counts as asked for, and so wins over a monitor's own
        backlight.level_serial = next_serial()
        backlight.record_move(Move.STARTED, backlight.chosen, backlight.chosen, Cause.DEFAULT)
    _take_up_fades(backlight, level if source is start.StartReason.FADE else None, rising_on)


def _take_up_fades(backlight: Backlight, level: Fade | None, rising_on: Fade | None) -> None:
    fades = backlight.parts.fades
    if level:
        if backlight.automatic:
            backlight.automatic.fraction = None
        fades[LEVEL] = level
        backlight.chosen = level.target
        backlight.undecided = False
    else:
        fades[LEVEL] = Fade(backlight.wanted_level, backlight.wanted_level)
    if rising_on:  # it may have been heading for an override, which has ended
        beneath = levels.nearest(fades[LEVEL].at(rising_on.ends))
        fades[SWITCH] = rising_on._replace(target=beneath)


def fit_automatic(
    make: Callable[[Backlight, bool, Points, float | None], AutomaticLevel],
    backlight: Backlight,
    record: Record | None,
    shown: Shown | None = None,
) -> None:
    """Give the backlight an automatic level or take it away, as its settings say."""
    automatic = backlight.automatic
    if automatic and not backlight.settings.has_automatic_level:
        backlight.automatic = None
        automatic.switch(False, None, Cause.RELOAD)
    if automatic or not backlight.settings.has_automatic_level:
        return
    record = record or Record(backlight.name, backlight.settings.chip, 0, 1, {})
    if not shown and AUTOMATIC_LEVEL in record.memory:
        shown = record.memory[AUTOMATIC_LEVEL], record.max_brightness
    fraction = None
    if shown and _is_lit(backlight.settings, shown):
        level, maximum = shown
        fraction = min(level / maximum, 1)
    backlight.automatic = make(backlight, record.automatic, record.choices, fraction)


def record_of(backlight: Backlight, earlier: Record | None, stopping: bool = False) -> Record:
    """Return what is to be saved of a backlight now."""
    settings = backlight.settings
    memory = _fade_memory(backlight)
    memory |= _kept(backlight)
    if not backlight.monitor:  # a monitor's is saved apart, even while its level is not known
        memory |= backlight.link.memory
    level = backlight.chosen
    maximum = settings.max_brightness
    if earlier and level < settings.lowest_lit_level:  # off is never saved
        level = earlier.level
        maximum = earlier.max_brightness
    if backlight.monitor:
        memory[_DRIVEN] = 1
    if settings.boots_at_default:
        memory[_STARTED] = 1
    if backlight.limiter.budget.full_at:
        memory[_SENSOR_BUDGET] = math.ceil(backlight.limiter.budget.full_at)
    automatic = backlight.automatic
    if automatic:
        if stopping and automatic.level is not None:
            memory[AUTOMATIC_LEVEL] = automatic.level
        learnt = automatic.enabled, automatic.choices
    elif earlier:  # kept for the day when `ambient` is set again
        learnt = earlier.automatic, earlier.choices
    else:
        learnt = True, ()
    return Record(settings.name, settings.chip, level, maximum, memory, *learnt)


def urgent(backlight: Backlight, earlier: Record, record: Record) -> bool:
    """Whether to save now, since a long fade has begun and a crash would lose that."""
    return backlight.fading_s > LONG_FADE_S and earlier.level != record.level
