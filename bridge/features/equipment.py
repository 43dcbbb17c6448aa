"""Makes the two parts of a backlight that come from features. Each is imported at first use."""

from collections.abc import Mapping

from bridge.common.curve_points import Points
from bridge.light.backlight import Backlight
from bridge.light.link_target import LinkTarget
from bridge.light.ports import AutomaticLevel
from bridge.writer.base_link import BaseLink
from bridge.writer.trace import Trace
from bridge.writer.worker import Worker


class FeatureEquipment:
    """Implements the fleet's `Equipment`."""

    def monitor_link(
        self, worker: Worker, target: LinkTarget, memory: Mapping[str, int], trace: Trace
    ) -> BaseLink:
        from bridge.features.monitors.link.monitor_link import MonitorLink

        return MonitorLink(worker, target, memory, trace)

    def automatic_level(
        self, backlight: Backlight, enabled: bool, choices: Points, fraction: float | None
    ) -> AutomaticLevel:
        from bridge.features.ambient.automatic import Automatic

        return Automatic(backlight, enabled, choices, fraction)
