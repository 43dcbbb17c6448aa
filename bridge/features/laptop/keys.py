"""The configuration key for following a laptop's panel."""

from dataclasses import dataclass
from typing import Annotated

from bridge.common import values
from bridge.config.declaration import ConfigKey
from bridge.config.feature_keys import SourceKeys


@dataclass(frozen=True)
class LaptopKeys(SourceKeys):
    """The one key, which docs/laptops.md describes."""

    KEY = "follow_built_in"
    LEARNS = True
    IMPLIES = {"type": "none"}  # a class device would compete with the panel's

    follow_built_in: Annotated[bool, ConfigKey(values.boolean, "panel")] = False
