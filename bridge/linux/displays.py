"""Pairs backlights with display connectors, and darkens a backlight while its display is blank."""

import asyncio
from collections.abc import Mapping, Sequence

from bridge.core.backlight import Backlight
from bridge.core.fleet import Fleet
from bridge.core.settings import Settings
from bridge.linux import drm
from bridge.linux.drm import Connector

# Blanking sends no event. A blank display is watched closely, a lit one at each poll.
WHILE_BLANK_S = 0.2
WITHOUT_POLL_S = 5.0


def pair(
    backlights: Sequence[Settings], present: Sequence[Connector], earlier: Mapping[str, str]
) -> tuple[dict[str, str], list[str]]:
    """Each backlight's connector, and the problems."""
    leaders = [settings for settings in backlights if not settings.follows]
    pairs, problems = {}, []
    for settings in leaders:
        wanted = settings.connector.lower()
        if wanted == "none" or (wanted == "auto" and len(leaders) > 1):
            continue
        if wanted == "auto":  # a second display, plugged in later, does not undo the choice
            kept = [one for one in present if one.device == earlier.get(settings.name)]
            found = kept or [one for one in present if one.connected]
        else:
            found = [one for one in present if wanted in (one.name.lower(), one.device.lower())]
            found = [one for one in found if one.connected] or found
        if len(found) == 1:
            pairs[settings.name] = found[0].device
        elif wanted != "auto":
            names = ", ".join(one.device for one in found or present) or "none"
            problems.append(
                f'backlight.{settings.name}: connector: "{settings.connector}" '
                f"{'is ambiguous' if found else 'is not present'}; there are: {names}"
            )
    return pairs, problems


class Displays:
    def __init__(
        self, loop: asyncio.AbstractEventLoop, fleet: Fleet, earlier: dict[str, str]
    ) -> None:
        self._loop = loop
        self._fleet = fleet
        self._pairs = earlier
        self._polled = True
        self._timer: asyncio.TimerHandle | None = None

    def assign(self, backlights: Sequence[Settings], polled: bool) -> list[str]:
        self._pairs, problems = pair(backlights, drm.connectors(), self._pairs)
        self._polled = polled
        for backlight in list(self._fleet.backlights.values()):
            before = backlight.connector
            backlight.connector = self._pairs.get(backlight.name, "")
            if backlight.connector != before:
                backlight.changed()
        self.check()
        return problems

    def check(self) -> None:
        watching = any_blank = False
        for backlight in list(self._fleet.backlights.values()):
            if not backlight.leader:
                watched = bool(backlight.connector) and backlight.settings.off_with_display
                blank = watched and Connector(backlight.connector).blank
                backlight.set_blanked(blank)
                watching |= watched
                any_blank |= blank
        if any_blank:
            self._check_in(WHILE_BLANK_S)
        else:
            self._check_in(WITHOUT_POLL_S if watching and not self._polled else None)

    def _check_in(self, seconds: float | None) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None if seconds is None else self._loop.call_later(seconds, self.check)

    def added(self, backlight: Backlight) -> None:
        backlight.connector = self._pairs.get(backlight.name, "")
        if backlight.connector and not self._timer and not self._polled:
            self._check_in(WITHOUT_POLL_S)

    def changed(self, backlight: Backlight) -> None:
        """A display does not depend on its backlight."""

    def removed(self, backlight: Backlight) -> None:
        """The next check passes it over."""
