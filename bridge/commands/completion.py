"""What the shells offer for the commands that edit the configuration."""

from pathlib import Path

from bridge.chips import driver_for
from bridge.commands.frame import device_names
from bridge.common import names
from bridge.config import config, settings, unlisted


def _configured() -> config.Config:
    return config.load(Path(names.CONFIG_FILE), optional=True)


def backlight_names() -> list[str]:
    """List the entries, and the backlights that have none."""
    return sorted({*_configured().entry_names, *device_names()})


def names_and_keys() -> list[str]:
    """List the backlights' names, and each key with its equals sign."""
    chips = {"monitor", *(entry.chip for entry in _configured().backlights.values())}
    options = [key for chip in sorted(chips) for key in driver_for(chip).OPTIONS]
    keys = dict.fromkeys([*config.PARSERS, *settings.PARSERS, *options])
    return [*backlight_names(), *(f"{key}=" for key in keys), f"{unlisted.TABLE}."]
