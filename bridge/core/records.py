"""From a backlight to its record in the state file, and back."""

import asyncio
from collections.abc import Iterator

from bridge import levels
from bridge.chips.driver import THIS_BOOT
from bridge.core.configuration.settings import Settings
from bridge.core.light.backlight import Backlight
from bridge.core.light.fade import Fade
from bridge.core.light.rule import LEVEL, SWITCH, Part
from bridge.core.state import Record

# Written only when the service stops, so that a restart does not change an automatic light.
AUTOMATIC_LEVEL = f"{THIS_BOOT}automatic"
# A slow fade goes on after a restart. The state file holds whole numbers below 2**31.
_FADES = {LEVEL: f"{THIS_BOOT}fade.level.", SWITCH: f"{THIS_BOOT}fade.on."}
_FIELDS = "origin", "target", "starts_s", "starts_ms", "length_ms"
LONG_FADE_S = 60

Shown = tuple[int, int]  # a level and its maximum


def _follows_the_room(settings: Settings, record: Record | None) -> bool:
    return settings.ambient and bool(record and record.automatic)


def start_level(settings: Settings, record: Record | None, shown: Shown | None) -> int | None:
    """`shown` is newer than the record, but may be off, or an automatic level."""
    chosen = shown and (shown[0] or not settings.off_at_zero)
    if (not chosen or _follows_the_room(settings, record)) and record and settings.restore:
        shown = record.level, record.max_brightness
    return levels.rescaled(*shown, settings.max_brightness) if shown else None


def chip_memory(settings: Settings, record: Record | None) -> dict[str, int]:
    memory = record.memory if record and record.chip == settings.chip else {}
    ours = AUTOMATIC_LEVEL, *_FADES.values()
    return {key: value for key, value in memory.items() if not key.startswith(ours)}


def lasting_fades(backlight: Backlight) -> dict[Part, Fade]:
    """Not the sensor's, which are never saved, nor a faded `off`, since a start is lit."""
    now, automatic = backlight.clock(), backlight.automatic
    lasts = {LEVEL: not automatic or automatic.fraction is None, SWITCH: backlight.parts.on}
    fades = backlight.parts.fades.items()
    return {part: one for part, one in fades if lasts.get(part) and one.slow and one.ends > now}


def paused_level(backlight: Backlight) -> int | None:
    """Where to leave a fade that the next start will take up."""
    now = backlight.clock()
    reached = (levels.nearest(fade.at(now)) for fade in lasting_fades(backlight).values())
    return min(reached, default=None)


def _fade_memory(backlight: Backlight) -> dict[str, int]:
    memory: dict[str, int] = {}
    for part, fade in lasting_fades(backlight).items():
        starts = divmod(round(fade.starts * 1000), 1000)
        numbers = round(fade.origin), fade.target, *starts, round((fade.ends - fade.starts) * 1000)
        memory |= {_FADES[part] + key: one for key, one in zip(_FIELDS, numbers, strict=True)}
    return memory


def _saved_fades(record: Record, maximum: int, now: float) -> Iterator[tuple[Part, Fade]]:
    for part, prefix in _FADES.items():
        origin, target, seconds, ms, length = (record.memory.get(prefix + k, 0) for k in _FIELDS)
        starts, old = seconds + ms / 1000, record.max_brightness
        if starts <= now + 0.001 < starts + length / 1000 and max(origin, target) <= old:
            ends, out = starts + length / 1000, part == SWITCH
            origin, target = (levels.rescaled(one, old, maximum) for one in (origin, target))
            yield part, Fade(origin, target, starts, ends, going_out=out)


def resume(backlight: Backlight, record: Record | None, shown: Shown | None) -> None:
    """Before the first write: the automatic level, and any fade that a restart has cut."""
    parts, automatic = backlight.parts, backlight.automatic
    maximum = backlight.settings.max_brightness
    if automatic and automatic.level is not None:
        parts.fades[LEVEL] = Fade(automatic.level, automatic.level)
    for part, fade in _saved_fades(record, maximum, backlight.clock()) if record else ():
        newer = shown and levels.rescaled(*shown, maximum) != fade.target
        if part == LEVEL and (newer or (parts.zero_is_off and not fade.target)):
            continue
        parts.fades[part] = fade
        if part == LEVEL:
            backlight.chosen, backlight.undecided = fade.target, False
            if automatic:
                automatic.fraction = None
    if rising := parts.fades.get(SWITCH):  # it may have been heading for an override
        beneath = levels.nearest(parts.fades[LEVEL].at(rising.ends))
        parts.fades[SWITCH] = rising._replace(target=beneath)


def fit_automatic(
    loop: asyncio.AbstractEventLoop,
    backlight: Backlight,
    record: Record | None,
    shown: Shown | None = None,
) -> None:
    """Gives the backlight an automatic level or takes it away, as its settings say."""
    if not backlight.settings.ambient:
        automatic, backlight.automatic = backlight.automatic, None
        if automatic:
            automatic.switch(False)
    elif not backlight.automatic:
        from bridge.ambient.automatic import Automatic

        if not shown and record and AUTOMATIC_LEVEL in record.memory:
            shown = record.memory[AUTOMATIC_LEVEL], record.max_brightness
        lit = shown and (shown[0] or not backlight.settings.off_at_zero)
        fraction = min(shown[0] / shown[1], 1) if shown and lit else None
        taught = (record.automatic, record.choices) if record else (True, ())
        backlight.automatic = Automatic(loop, backlight, *taught, fraction)


def record_of(backlight: Backlight, earlier: Record | None, stopping: bool = False) -> Record:
    settings, automatic = backlight.settings, backlight.automatic
    memory = backlight.link.memory | _fade_memory(backlight)
    level, maximum = backlight.chosen, settings.max_brightness
    if settings.off_at_zero and not level and earlier:  # off is never saved
        level, maximum = earlier.level, earlier.max_brightness
    record = Record(settings.name, settings.chip, level, maximum, memory)
    if not automatic:
        return (
            record._replace(automatic=earlier.automatic, choices=earlier.choices)
            if earlier
            else record
        )
    if stopping and automatic.level is not None:
        memory = memory | {AUTOMATIC_LEVEL: automatic.level}
    return record._replace(memory=memory, automatic=automatic.enabled, choices=automatic.choices)


def urgent(backlight: Backlight, earlier: Record, record: Record) -> bool:
    """Whether a crash before the usual save would mislead the next start.

    It would take a long fade's target for the light, or a dim that a monitor holds for the user's.
    """
    if backlight.settings.driver.PACE and (backlight.temporary or not backlight.lit):
        return earlier.memory != record.memory
    return backlight.fading_s > LONG_FADE_S and earlier.level != record.level
