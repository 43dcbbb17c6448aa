"""One monitor on two cables is one backlight, on the cable that is in use."""

from collections.abc import Mapping, Sequence

from bridge.features.monitors.ddc.edid import same_unit
from bridge.features.monitors.discovery.bus_lookup import Display

Spares = Mapping[Display, Display]  # each idle cable's display -> the same monitor's in use


def _is_same_unit(first: Display, second: Display) -> bool:
    return same_unit(first.identity, second.identity) and first.is_same_monitor(second)


def spares(displays: Sequence[Display], earlier: Spares) -> dict[Display, Display]:
    """Map each idle cable of a monitor that has several to the cable in use.

    While the monitor is blank on all of them, the `earlier` result stays.
    """
    found = {}
    for display in displays:
        cables = [other for other in displays if _is_same_unit(display, other)]
        if len(cables) < 2:
            continue
        in_use = [cable for cable in cables if cable.connector.shows_picture]
        if not in_use and earlier.get(display) in cables:
            found[display] = earlier[display]
        elif len(in_use) == 1 and display not in in_use:
            found[display] = in_use[0]
    return found
