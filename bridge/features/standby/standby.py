"""Keeps an `Output` for each backlight with `standby = true`, and joins those to the agents."""

from collections.abc import Mapping, Sequence
from functools import partial

from bridge.common import names
from bridge.common.notes import AnyNote, Note, NoteKind
from bridge.common.printable import printable
from bridge.config.config import Config
from bridge.features.source import Context, Source
from bridge.features.standby import protocol
from bridge.features.standby.agents import Agents
from bridge.features.standby.keys import StandbyKeys
from bridge.features.standby.output import Output, Phase
from bridge.light.backlight import Backlight

_NO_AGENT = f"no standby agent runs; start {names.STANDBY_UNIT} in the compositor's session"
_NO_CONNECTOR = "it has no display; set its connector"
_DROPPED = (
    "the display left its connector in standby; switch its automatic input search off, or on a "
    "Raspberry Pi boot with vc4.force_hotplug=1, and then reload"
)


class Standby(Source):
    """Observes the fleet, and tells the agents which outputs are to be off."""

    def __init__(self, context: Context) -> None:
        self._config = context.config
        self._outputs: dict[Backlight, Output] = {}
        self._dropped_under: dict[str, Config] = {}  # by backlight, so that a reload ends it
        self._agents = Agents(self._wanted, self._take_report, self.desktop_changed)
        context.fleet.absences.keepers.append(lambda backlight: backlight.in_standby)
        context.offer(self._agents.attach)
        for backlight in list(context.fleet.backlights.values()):
            self.changed(backlight)

    def changed(self, backlight: Backlight) -> None:
        output = self._outputs.get(backlight)
        if not output and backlight.settings.features.of(StandbyKeys).standby:
            output = Output(backlight, self._agents, partial(self._was_dropped, backlight))
            self._outputs[backlight] = output
            backlight.standby = output
        if output:
            output.review()

    def removed(self, backlight: Backlight) -> None:
        output = self._outputs.pop(backlight, None)
        if output:
            backlight.standby = None
            output.close()

    def displays_checked(self) -> None:
        for output in list(self._outputs.values()):
            output.check_signal()

    def desktop_changed(self) -> None:
        self.displays_checked()
        for backlight in list(self._outputs):
            backlight.changed()

    def notes(self, backlight: Backlight) -> list[AnyNote]:
        output = self._outputs.get(backlight)
        if not output or not output.is_configured:
            return []
        trouble = self._trouble(output)
        if trouble:
            return [Note(NoteKind.NO_STANDBY, f"standby does not work: {trouble}")]
        return ["its display is in standby"] if output.phase is Phase.OFF else []

    def _trouble(self, output: Output) -> str:
        if not output.backlight.connector:
            return _NO_CONNECTOR
        if self._was_dropped(output.backlight):
            return _DROPPED
        return output.trouble if output.agent else _NO_AGENT

    def _was_dropped(self, backlight: Backlight) -> bool:
        return self._dropped_under.get(backlight.name) is self._config()

    def _served_by(self, agent: str) -> list[Output]:
        return [output for output in self._outputs.values() if output.agent == agent]

    def _wanted(self, agent: str) -> list[str]:
        return sorted({output.name for output in self._served_by(agent) if output.is_held})

    def _take_report(
        self, agent: str, held_off: Sequence[str], failures: Mapping[str, str]
    ) -> None:
        for output in self._served_by(agent):
            failure = printable(failures.get(output.name, ""))
            if output.phase is Phase.RETURNING and failure == protocol.GONE:
                self._dropped_under[output.backlight.name] = self._config()
            output.take_report(output.name in held_off, failure)
