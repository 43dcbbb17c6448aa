"""Lists the features that the configuration can switch on, and plugs them into the core.

Only a feature's keys are imported here. The rest of it loads once an entry uses it.
"""

from importlib import import_module
from typing import Any, NamedTuple

from bridge import chips
from bridge.config import config, settings
from bridge.config.feature_keys import FeatureKeys, GeneralKeys
from bridge.features.ambient.keys import AmbientKeys
from bridge.features.idleness.keys import GeneralIdleKeys, IdleKeys
from bridge.features.laptop.keys import LaptopKeys
from bridge.features.schedule.keys import GeneralScheduleKeys, ScheduleKeys
from bridge.features.standby.keys import StandbyKeys


class Feature(NamedTuple):
    """One row of the table."""

    keys: type[FeatureKeys]
    source: str = ""  # below bridge.features: what makes its `Source` from a `Context`
    general_keys: type[GeneralKeys] | None = None


# `check` prints their keys in this order, so a new row goes last.
FEATURES = (
    Feature(AmbientKeys, "ambient.room.Room"),
    Feature(IdleKeys, general_keys=GeneralIdleKeys),
    Feature(LaptopKeys, "laptop.built_in.start"),
    Feature(ScheduleKeys, "schedule.scheduling.start", GeneralScheduleKeys),
    Feature(StandbyKeys, "standby.standby.Standby"),
)


def load(path: str) -> Any:
    """Import a class or a function by its dotted path below bridge.features."""
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"bridge.features.{module}"), name)


def register() -> None:
    """Make the features' keys, and the monitor, known to the configuration's parser."""
    chips.register_device("monitor", lambda: load("monitors.ddc.driver.Monitor"))
    for feature in FEATURES:
        settings.KEYS.add(feature.keys)
        if feature.general_keys:
            config.KEYS.add(feature.general_keys)
