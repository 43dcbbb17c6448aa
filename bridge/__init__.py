"""Makes an I2C backlight controller that has no kernel driver an ordinary backlight.

`from bridge import Backlight` is the Python interface; docs/python.md describes it.
"""

import sys

TYPE_CHECKING = False  # importing typing for it would slow both programs' start
if TYPE_CHECKING:
    from collections.abc import Callable
    from importlib.machinery import ModuleSpec

    from bridge.client.backlight import Backlight
    from bridge.client.changes import Change
    from bridge.errors import BridgeError

__all__ = ["Backlight", "BridgeError", "Change", "__version__"]
__version__ = "0.6.0"

_HOMES = {"Backlight": "client.backlight", "Change": "client.changes", "BridgeError": "errors"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'bridge' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"bridge.{_HOMES[name]}"), name)


class _OldPlaces:
    """Asked last, so that only a program that uses an old place loads their table."""

    @staticmethod
    def find_spec(module: str, path: object = None, target: object = None) -> "ModuleSpec | None":
        if not module.startswith("bridge."):
            return None
        from bridge.old_places import find_spec

        return find_spec(module)


def moved_from(module: str) -> "Callable[[str], object]":
    """The `__getattr__` of a module that has lost names, which `old_places` lists."""

    def lookup(name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        from bridge import old_places

        return old_places.lookup(module, name)

    return lookup


sys.meta_path.append(_OldPlaces)
