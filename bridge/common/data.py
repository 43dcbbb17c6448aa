"""Finds the system files: inside the wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "share" if (_PACKAGE / "share").is_dir() else _PACKAGE.parent
