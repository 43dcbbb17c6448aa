"""One display's signal: when it is to be taken away, and what has become of that.

    LIT --(the light is out)--> GOING --(the agent reports)--> OFF
     ^                            |                             |
     +---------- RETURNING <------+--(light is wanted, or it has failed)

Outside LIT, a monitor is sent nothing, and `dpms` is not taken for somebody else's blanking.
After a failure, the monitor gets code 0 for the rest of that off.
"""

from collections.abc import Callable
from enum import Enum, auto

from bridge.common.timer import Timer
from bridge.features.standby import protocol
from bridge.features.standby.agents import Agents
from bridge.features.standby.keys import StandbyKeys
from bridge.light.backlight import Backlight
from bridge.linux import drm

ANSWER_S = 15  # the longest that the agent may take
_MOST_RETAKES = 3
_LONGEST_FAILURE = 200
_CAME_BACK = (
    "the signal came back by itself; stop other programs that switch displays on, such as "
    "swayidle, and switch the monitor's automatic input search off"
)


class Phase(Enum):
    """Where a display's signal stands."""

    LIT = auto()
    GOING = auto()
    OFF = auto()
    RETURNING = auto()


class Output:
    """Implements one backlight's `StandbyControl`."""

    def __init__(self, backlight: Backlight, agents: Agents, is_barred: Callable[[], bool]) -> None:
        """Start with the signal on.

        `is_barred` tells whether standby is given up on this display.
        """
        self.backlight = backlight
        self.phase = Phase.LIT
        self.trouble = ""  # why the last standby failed
        self._agents = agents
        self._is_barred = is_barred
        self._has_failed = False  # during the present off
        self._retakes = 0
        self._answer_timer = Timer(backlight.loop)
        self._fade_timer = Timer(backlight.loop)

    @property
    def name(self) -> str:
        """The output's name in the compositor, which is the kernel's."""
        return drm.Connector(self.backlight.connector).name

    @property
    def is_configured(self) -> bool:
        return self.backlight.settings.features.of(StandbyKeys).standby

    @property
    def agent(self) -> str | None:
        return self._agents.at(self.backlight.seat)

    @property
    def is_held(self) -> bool:
        """Whether the agent is to keep the signal off."""
        return self.phase in (Phase.GOING, Phase.OFF)

    @property
    def signal_off(self) -> bool:
        return self.phase is not Phase.LIT or self._is_due

    def review(self) -> None:
        """Begin or end the standby, as the light now requires."""
        backlight = self.backlight
        if not self._light_is_out:
            self._has_failed = False
            self._retakes = 0
        if backlight.going_off_s:
            self._fade_timer.start(backlight.going_off_s, backlight.push)
        if self._is_due and not self.is_held:
            self._ask_agent()
        elif self.is_held and not self._is_due:
            self.phase = Phase.RETURNING
            self._answer_timer.cancel()
            self._agents.wake()

    def take_report(self, held_off: bool, failure: str) -> None:
        """Handle the agent's report: whether it holds this output off, or why that has failed."""
        if self.is_held and failure and failure != protocol.GONE:
            self._fail(failure[:_LONGEST_FAILURE])
        elif self.phase is Phase.GOING and held_off:
            self.phase = Phase.OFF
            self.trouble = ""
            self._answer_timer.cancel()
            self.backlight.record("in standby", "its signal was taken away")
            self.backlight.changed()
        elif self.phase is Phase.RETURNING and (failure == protocol.GONE or not held_off):
            self._end()
        elif self.phase is Phase.RETURNING and failure:
            self.trouble = failure[:_LONGEST_FAILURE]
            self.backlight.changed()

    def check_signal(self) -> None:
        """Read the connector, since the signal may be back without the agent's doing."""
        if self.phase in (Phase.LIT, Phase.GOING):
            return
        connector = drm.Connector(self.backlight.connector)
        if self.phase is Phase.RETURNING:
            if not connector.blank and (connector.connected or not self.agent):
                self._end()
        elif connector.reads_off or not connector.connected:
            return
        elif not self.agent:
            self._end()
        elif self._retakes < _MOST_RETAKES:
            self._retakes += 1
            self._ask_agent()
        else:
            self._fail(_CAME_BACK)

    def close(self) -> None:
        """Stop the timers, and have the agent give the signal back."""
        self._answer_timer.cancel()
        self._fade_timer.cancel()
        if self.phase is not Phase.LIT:
            self.phase = Phase.LIT
            self._agents.wake()

    @property
    def _light_is_out(self) -> bool:
        backlight = self.backlight
        return backlight.dark_from_idleness or not backlight.parts.switched_on(backlight.clock())

    @property
    def _is_due(self) -> bool:
        backlight = self.backlight
        if self._has_failed or not (self._light_is_out and self.is_configured):
            return False
        if self.is_held:  # also while the agent restarts, or the monitor is off its connector
            return True
        is_reachable = bool(backlight.connector) and not (backlight.absent or backlight.display_off)
        return is_reachable and bool(self.agent) and not self._is_barred()

    def _ask_agent(self) -> None:
        self.phase = Phase.GOING
        self._answer_timer.start(ANSWER_S, self._time_out)
        self._agents.wake()

    def _time_out(self) -> None:
        self._fail("the agent does not answer; restart it")

    def _fail(self, trouble: str) -> None:
        self._has_failed = True
        self.trouble = trouble
        self.backlight.record("standby failed", trouble)
        self.review()
        self.check_signal()
        self.backlight.changed()

    def _end(self) -> None:
        self.phase = Phase.LIT
        if not self._has_failed:
            self.trouble = ""
        self.backlight.push()
