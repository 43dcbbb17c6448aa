"""`backlight-bridge standby-agent`: switches the compositor's outputs as the service asks."""

import contextlib
import fcntl
import os
import shutil
import signal
import sys
import time
from argparse import Namespace
from pathlib import Path

from bridge.client.connection import Client, ServiceError
from bridge.commands import frame
from bridge.common import names
from bridge.features.standby import protocol, wlopm

RECORD = "backlight-bridge-standby"

_QUICK_RETRIES_S = 30  # after any news, an output that is owed its signal is tried often
_QUICK_RETRY_S = 0.5
_SLOW_RETRY_S = 5


def _obstacle() -> str | None:
    if not shutil.which(wlopm.PROGRAM):
        return "wlopm is not installed; standby needs the package of that name"
    for variable in ("XDG_RUNTIME_DIR", "WAYLAND_DISPLAY"):
        if not os.environ.get(variable):
            return f"{variable} is not set; start this in the compositor's session"
    return None


def _ask_service(client: Client) -> list[str]:
    """Return the outputs that are to be off, which are none without the service."""
    try:
        return list(client.call(names.ROOT_PATH, names.BRIDGE, protocol.WANTED))
    except ServiceError:
        return []


def _serve(outputs: wlopm.Outputs) -> None:
    client = Client(start_service=False)
    client.subscribe(protocol.CHANGED)
    news_at = time.monotonic()
    while True:
        wanted = _ask_service(client)
        failures = outputs.keep_off(wanted)
        report = sorted(outputs.held_off), failures
        with contextlib.suppress(ServiceError):
            client.call(names.ROOT_PATH, names.BRIDGE, protocol.DONE, "asa{ss}", *report)
        wait_s = None
        if outputs.held_off.difference(wanted):
            is_recent = time.monotonic() - news_at < _QUICK_RETRIES_S
            wait_s = _QUICK_RETRY_S if is_recent else _SLOW_RETRY_S
        if client.news(wait_s):
            news_at = time.monotonic()


def run(arguments: Namespace) -> int | None:
    """Run until stopped, and then give every output its signal back."""
    obstacle = _obstacle()
    if obstacle:
        frame.note(f"backlight-bridge: {obstacle}")
        return os.EX_UNAVAILABLE  # at which its unit does not restart it
    record = Path(os.environ["XDG_RUNTIME_DIR"], RECORD)
    with record.with_suffix(".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            frame.note("backlight-bridge: a standby agent runs already")
            return os.EX_UNAVAILABLE
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda number, stack: sys.exit(0))
        outputs = wlopm.Outputs(record)
        try:
            _serve(outputs)
        finally:
            outputs.keep_off(())
    return None
