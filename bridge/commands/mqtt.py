"""`backlight-bridge mqtt`."""

import logging
import os
import sys
import sysconfig
from argparse import Namespace
from importlib import import_module
from pathlib import Path

from bridge.common import logs
from bridge.common.errors import BridgeError
from bridge.features.mqtt import identity, settings

log = logging.getLogger(__name__)


def _how_to_get_paho() -> str:
    """Return the command that suits the way in which we were installed."""
    libraries = Path(sysconfig.get_path("purelib"))
    private = (libraries / "paho").exists() and not os.access(libraries / "paho", os.R_OK | os.X_OK)
    if private:
        return f"it is private to root; run `sudo chmod -R a+rX {libraries}`"
    if Path(sys.prefix, "pipx_metadata.json").exists():
        return "run `sudo pipx inject --global backlight-bridge paho-mqtt`"
    if sys.prefix != sys.base_prefix:
        return f"run `sudo {sys.executable} -m pip install paho-mqtt`"
    return "install the package python3-paho-mqtt"


def run(arguments: Namespace) -> int:
    """Relay for ever. Exit status 1 is for a mistake, after which the unit does not restart."""
    found = settings.load(arguments.config)
    found.check_ca_file()
    try:
        import_module("paho.mqtt.enums")
    except (ImportError, OSError):
        raise BridgeError(f"paho-mqtt 2 cannot be imported; {_how_to_get_paho()}") from None
    from bridge.features.mqtt import session

    logs.start()
    try:
        session.run(found, identity.own_marks(arguments.config))
    except Exception:
        log.exception("internal error")
        return os.EX_SOFTWARE
