"""`backlight-bridge plasma-agent`: relays levels between KWin and the service, both ways."""

import contextlib
import time
from argparse import Namespace

from bridge.client.connection import Client
from bridge.common.errors import BridgeError
from bridge.features.desktop.kwin import KWin
from bridge.features.desktop.plasma import Agent

COMPOSITOR_WAIT_S = 30.0


def _connect(patience_s: float) -> KWin:
    deadline = time.monotonic() + patience_s
    while True:
        try:
            return KWin()
        except OSError as error:
            if time.monotonic() >= deadline:
                cause = error.strerror or "it hung up"
                raise BridgeError(
                    f"cannot reach a Wayland compositor: {cause}; run this inside Plasma"
                ) from None
            time.sleep(0.5)


def run(arguments: Namespace) -> None:
    """Run for as long as KWin takes external backlights, also over its restarts."""
    client = Client(start_service=False)
    client.subscribe()
    kwin = _connect(0)
    while kwin.takes_devices:
        with contextlib.suppress(OSError), kwin.wayland.socket:
            Agent(kwin, client).run()
        kwin = _connect(COMPOSITOR_WAIT_S)
