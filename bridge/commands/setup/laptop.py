"""What `add` does so that a laptop's own panel keeps its slider. docs/laptops.md has the rules."""

import sys
from argparse import Namespace
from collections.abc import Mapping

from bridge.commands.frame import confirm
from bridge.commands.setup import entries
from bridge.config.settings import Settings
from bridge.features.ambient.keys import AmbientKeys
from bridge.features.desktop import visibility
from bridge.features.laptop.keys import LaptopKeys

_OFFER = "Your desktop's slider and brightness keys move only the laptop's panel."
_WITH_OWN_SLIDER = "It gets a slider of its own at your next login."
_WITHOUT_SLIDER = (
    "The brightness keys and `backlightctl` move it. For a slider, set follow_built_in = true, "
    'or if it lights the built-in panel, connector = "eDP-1" and type = "raw".'
)


def following_keys(
    settings: Settings, given: Mapping[str, object], arguments: Namespace
) -> dict[str, object]:
    """Offer to follow the panel where that helps, and return the keys that it takes."""
    decided = (
        "follow_built_in" in given or "type" in given or settings.features.of(AmbientKeys).ambient
    )
    if decided or not visibility.better_without_class_device(settings):
        return {}
    if visibility.moves_both_screens(visibility.likely_desktop()):
        return {}
    if arguments.yes:
        print(f"{_OFFER} The monitor will follow that.")
    elif not (sys.stdin.isatty() and confirm(f"{_OFFER} Let the monitor follow it?", True)):
        return {}
    return {"follow_built_in": True}


def class_device_keys(settings: Settings, given: Mapping[str, object]) -> dict[str, object]:
    """Return the key that keeps a new entry off the panel's slider, and say what it gets then."""
    decided = (
        "type" in given
        or settings.features.of(LaptopKeys).follow_built_in
        or given.get("follow_built_in") is True
    )
    if decided or not visibility.better_without_class_device(settings):
        return {}
    has_slider = visibility.served(visibility.likely_desktop())
    print(entries.NO_CLASS_DEVICE, _WITH_OWN_SLIDER if has_slider else _WITHOUT_SLIDER, sep="\n")
    return {"type": "none"}
