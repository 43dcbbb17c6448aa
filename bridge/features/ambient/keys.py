"""The configuration keys of the light sensor."""

from dataclasses import dataclass
from typing import Annotated

from bridge.common import curve_points, values
from bridge.config.declaration import ConfigKey
from bridge.config.feature_keys import SourceKeys

DEFAULT_CURVE: curve_points.Points = ((0, 10), (50, 35), (500, 70), (5000, 100))


@dataclass(frozen=True)
class AmbientKeys(SourceKeys):
    """The light sensor's keys, which docs/ambient.md describes."""

    KEY = "ambient"
    LEARNS = True
    KEEPS_USERS_LEVEL = True

    ambient: Annotated[bool, ConfigKey(values.boolean, "ambient")] = False
    ambient_curve: Annotated[
        curve_points.Points, ConfigKey(curve_points.parse, "ambient", may_darken=True)
    ] = DEFAULT_CURVE
