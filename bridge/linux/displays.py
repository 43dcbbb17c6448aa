"""Pairs backlights with display connectors, and darkens a backlight while its display is blank."""

import asyncio
from collections.abc import Callable, Mapping, Sequence

from bridge.common.timer import Timer
from bridge.config.settings import Settings
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet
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
    """Return each backlight's connector, and the problems. `earlier` is the last result."""
    pairs = {settings.name: settings.connector for settings in backlights if settings.on_display}
    free = [connector for connector in present if connector.device not in pairs.values()]
    if built_in_is_taken:
        free = [connector for connector in free if not connector.built_in]
    chips = [settings for settings in backlights if not settings.on_display]
    leaders = [settings for settings in chips if not settings.follows]
    problems = []
    for settings in chips:
        if settings.names_connector:
            found = drm.named(settings.connector, present)
        elif settings.connector == "auto" and leaders == [settings]:
            found = _guess(free, earlier.get(settings.name))
        else:
            continue
        if len(found) == 1:
            pairs[settings.name] = found[0].device
        elif settings.names_connector:
            mistake = "is ambiguous" if found else "is not present"
            names = ", ".join(connector.device for connector in found or present)
            problems.append(
                f'backlight.{settings.name}: connector: "{settings.connector}" {mistake}; '
                f"there are: {names or 'none'}"
            )
    return pairs, problems


def _guess(free: Sequence[Connector], earlier: str | None) -> list[Connector]:
    """Guess the connector of a chip whose entry names none.

    A second display, plugged in later, does not undo the choice.
    """
    kept = [connector for connector in free if connector.device == earlier]
    return kept or [connector for connector in free if connector.connected]


class Displays:
    """Reads each paired connector's `dpms`, and tells its backlight."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        fleet: Fleet,
        earlier: dict[str, str],
        told: Callable[[], bool],
        on_wayland: Callable[[], bool],
        on_check: Callable[[], None],
    ) -> None:
        """Start with the pairs of an earlier run.

        `told` says whether a desktop reports blanking, so that we need not watch for its end.

        `on_wayland` is about the session in the foreground. `on_check` follows each `check`.
        """
        self._on_wayland = on_wayland
        self._on_check = on_check
        self.told = told
        self._loop = loop
        self._fleet = fleet
        self._pairs = earlier
        self._present: list[Connector] = []
        self._polled = True
        self._expects_blank = False  # what a desktop has just reported
        self._expects_until = 0.0
        self._timer = Timer(loop)

    def assign(self, backlights: Sequence[Settings], polled: bool) -> list[str]:
        """Pair these backlights, and return the problems. If `polled`, the poll calls `check`."""
        self._present = drm.connectors()
        taken = has_own_backlight({settings.name for settings in backlights})
        self._pairs, problems = pair(backlights, self._present, self._pairs, taken)
        self._polled = polled
        for backlight in list(self._fleet.backlights.values()):
            connector = self._pairs.get(backlight.name, "")
            if connector != backlight.connector and not backlight.absent:
                backlight.connector = connector
                backlight.changed()
        self.check()
        return problems

    def expect(self, blank: bool) -> None:
        """Take a desktop's report, which comes a little before or after `dpms` changes."""
        self._expects_blank = blank
        self._expects_until = self._loop.time() + AWAIT_S
        self.check()

    def check(self) -> None:
        """Read every display, and schedule the next check."""
        states = {self._read(backlight) for backlight in list(self._fleet.backlights.values())}
        states.discard(None)
        self._on_check()
        if self._expecting and states - {self._expects_blank}:
            self._timer.start(WHILE_AWAITING_S, self.check)
            return
        self._expects_until = 0
        if self._expects_blank and not self.told():  # the desktop that said so has gone
            self._expects_blank = False
        any_dark = any(backlight.blanked for backlight in self._fleet.backlights.values())
        if any_dark and not self.told():
            self._timer.start(WHILE_BLANK_S, self.check)
        elif states and not self._polled:
            self._timer.start(WITHOUT_POLL_S, self.check)
        else:
            self._timer.cancel()

    def refresh(self, backlight: Backlight) -> None:
        """Read one display now, just before a message to its monitor."""
        was_blanked = backlight.blanked
        self._read(backlight)
        if backlight.blanked != was_blanked:
            self._timer.start(WHILE_BLANK_S, self.check)

    def added(self, backlight: Backlight) -> None:
        settings = backlight.settings
        own = settings.connector if settings.on_display else ""
        backlight.connector = own or self._pairs.get(backlight.name, "")
        if backlight.blanked:
            self._timer.start(WHILE_BLANK_S, self.check)
        elif backlight.connector and not (self._timer.pending or self._polled):
            self._timer.start(WITHOUT_POLL_S, self.check)

    def changed(self, backlight: Backlight) -> None:
        """Do nothing, since a display does not depend on its backlight."""

    def removed(self, backlight: Backlight) -> None:
        """Do nothing, since each check reads the fleet anew."""

    @property
    def _expecting(self) -> bool:
        return self._loop.time() < self._expects_until

    def _read(self, backlight: Backlight) -> bool | None:
        """Tell a backlight whether its display is blank. Returns that, or None if it has none."""
        if backlight.leader and not backlight.has_own_display:
            return None
        settings = backlight.settings
        # A monitor is first read before it is paired.
        device = settings.connector if settings.on_display else backlight.connector
        if not device or not settings.off_with_display:
            backlight.set_blanked(False)
            return None
        blank = self._is_blank(Connector(device))
        if blank and settings.connector == "auto":  # the guess may be wrong
            blank = not any(connector.in_use for connector in self._present)
        backlight.set_blanked(blank, certain=blank and self._expecting and self._expects_blank)
        return blank

    def _is_blank(self, connector: Connector) -> bool:
        if not connector.reads_off:
            return False
        if connector.may_be_lit_unseen and not self._on_wayland():
            return self._expects_blank and self.told()  # only the desktop can know
        return connector.blank
