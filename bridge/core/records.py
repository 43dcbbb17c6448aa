"""From a backlight to its record in the state file, and back."""

import asyncio

from bridge import levels
from bridge.chips.driver import THIS_BOOT
from bridge.core.configuration.settings import Settings
from bridge.core.light.backlight import Backlight
from bridge.core.state import Record

# Written only when the service stops, so that a restart does not change an automatic light.
AUTOMATIC_LEVEL = f"{THIS_BOOT}automatic"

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
    return {key: value for key, value in memory.items() if key != AUTOMATIC_LEVEL}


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
    elif backlight.automatic:
        backlight.automatic.reconsider()
    else:
        from bridge.ambient.automatic import Automatic

        if not shown and record and AUTOMATIC_LEVEL in record.memory:
            shown = record.memory[AUTOMATIC_LEVEL], record.max_brightness
        fraction = min(shown[0] / shown[1], 1) if shown and shown[0] else None
        taught = (record.automatic, record.choices) if record else (True, ())
        backlight.automatic = Automatic(loop, backlight, *taught, fraction)


def record_of(backlight: Backlight, earlier: Record | None, stopping: bool = False) -> Record:
    settings, automatic, memory = backlight.settings, backlight.automatic, backlight.link.memory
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
