"""Pairs backlights with display connectors, and darkens a backlight while its display is blank."""

import asyncio
from collections.abc import Callable, Mapping, Sequence

from bridge.core.configuration.settings import Settings
from bridge.core.fleet import Fleet
from bridge.core.light.backlight import Backlight
from bridge.linux import drm
from bridge.linux.drm import Connector
from bridge.linux.other_backlights import has_own_backlight

# Blanking sends no event. A blank display is watched closely, a lit one at each poll.
WHILE_BLANK_S = 0.2
WITHOUT_POLL_S = 5.0
AWAIT_S = 5.0
WHILE_AWAITING_S = 0.1


def pair(
    backlights: Sequence[Settings],
    present: Sequence[Connector],
    earlier: Mapping[str, str],
    built_in_is_taken: bool = False,
) -> tuple[dict[str, str], list[str]]:
    """Each backlight's connector, and the problems."""
    pairs = {one.name: one.connector for one in backlights if one.on_display}
    free = [one for one in present if not (built_in_is_taken and one.built_in)]
    free = [one for one in free if one.device not in pairs.values()]
    leaders = [one for one in backlights if not (one.follows or one.on_display)]
    problems = []
    for settings in leaders:
        wanted = settings.connector.lower()
        if wanted == "none" or (wanted == "auto" and len(leaders) > 1):
            continue
        if wanted == "auto":  # a second display, plugged in later, does not undo the choice
            kept = [one for one in free if one.device == earlier.get(settings.name)]
            found = kept or [one for one in free if one.connected]
        else:
            found = drm.named(wanted, present)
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
        self.told: Callable[[], bool] = lambda: False  # whether a desktop tells us of blanking
        self._loop = loop
        self._fleet = fleet
        self._pairs = earlier
        self._present: list[Connector] = []
        self._polled = True
        self._awaited: tuple[bool, float] = False, 0  # what a desktop has said, and until when
        self._timer: asyncio.TimerHandle | None = None

    def assign(self, backlights: Sequence[Settings], polled: bool) -> list[str]:
        self._present = drm.connectors()
        taken = has_own_backlight({settings.name for settings in backlights})
        self._pairs, problems = pair(backlights, self._present, self._pairs, taken)
        self._polled = polled
        for backlight in list(self._fleet.backlights.values()):
            before = backlight.connector
            backlight.connector = self._pairs.get(backlight.name, "")
            if backlight.connector != before:
                backlight.changed()
        self.check()
        return problems

    def expect(self, blank: bool) -> None:
        """A desktop says so a little before or after the kernel does, which has the last word."""
        self._awaited = blank, self._loop.time() + AWAIT_S
        self.check()

    def check(self) -> None:
        awaited, deadline = self._awaited
        awaiting, states = self._loop.time() < deadline, set()
        for backlight in list(self._fleet.backlights.values()):
            if backlight.leader:
                continue
            blank = False
            if backlight.connector and backlight.settings.off_with_display:
                states.add(blank := self._blank(backlight))
            backlight.set_blanked(blank, certain=awaiting and awaited and blank)
        if awaiting and states - {awaited}:
            self._check_in(WHILE_AWAITING_S)
            return
        self._awaited = False, 0
        dark = any(backlight.blanked for backlight in self._fleet.backlights.values())
        if dark and not self.told():
            self._check_in(WHILE_BLANK_S)
        else:
            self._check_in(WITHOUT_POLL_S if states and not self._polled else None)

    def _blank(self, backlight: Backlight) -> bool:
        """A guessed connector may be the wrong one, so then no display at all may be in use."""
        guessed = backlight.settings.connector == "auto"
        return Connector(backlight.connector).blank and not (
            guessed and any(one.in_use for one in self._present)
        )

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
