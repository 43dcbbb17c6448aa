"""Makes an I2C backlight controller that has no kernel driver an ordinary backlight.

`from bridge import Backlight` is the Python interface; docs/python.md describes it.
"""

TYPE_CHECKING = False  # importing typing for it would slow both programs' start
if TYPE_CHECKING:
    from bridge.client.backlight import Backlight
    from bridge.client.changes import Change
    from bridge.common.errors import BridgeError

__all__ = ["Backlight", "BridgeError", "Change", "__version__"]
__version__ = "0.6.0"

_HOMES = {
    "Backlight": "client.backlight",
    "Change": "client.changes",
    "BridgeError": "common.errors",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'bridge' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"bridge.{_HOMES[name]}"), name)
