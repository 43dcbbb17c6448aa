"""The configuration key of standby."""

from dataclasses import dataclass
from typing import Annotated

from bridge.common import values
from bridge.config.declaration import ConfigKey
from bridge.config.feature_keys import FeatureKeys


@dataclass(frozen=True)
class StandbyKeys(FeatureKeys):
    """The key that docs/standby.md describes."""

    standby: Annotated[bool, ConfigKey(values.boolean, "standby")] = False
