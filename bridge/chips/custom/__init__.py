"""Any simple controller, described as data. docs/chips/custom.md has the language."""

from bridge.chips.custom.driver import Custom
from bridge.chips.custom.language import WIDEST_LEVEL, LevelField, Write

__all__ = ["WIDEST_LEVEL", "Custom", "LevelField", "Write"]
