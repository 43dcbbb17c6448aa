"""`backlight-bridge demo`: the real service on a private bus, with four simulated chips."""

import asyncio
import contextlib
import logging
import os
import signal
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path

from bridge import names
from bridge.commands.client import Client
from bridge.commands.demo_screen import Board, live
from bridge.commands.private_bus import PrivateBus
from bridge.core.live_config import LiveConfig
from bridge.errors import BridgeError
from bridge.linux.service import Service

CONFIG = """poll_s = 0.5
backlight.isl6884 = { chip = "isl6884", bus = "sim" }
backlight.isl97671 = { chip = "isl97671", bus = "sim" }
backlight.ds3882 = { chip = "ds3882", bus = "sim", address = 0x50 }
backlight.lt1786f = { chip = "lt1786f", bus = "sim", address = 0x2d }
"""
FAULT_WAIT_S = 10


def _play(board: Board) -> None:
    """Runs beside the event loop, as any client would."""
    client = Client()

    def show(title: str) -> None:
        print(title, *board.table(), "", sep="\n")

    def set_all(level: int) -> None:
        for name in board.chips:
            client.call(
                names.SESSION_PATH, names.SESSION, "SetBrightness", "ssu", "backlight", name, level
            )

    show("At start")
    set_all(1000)
    show("SetBrightness to 1000, as logind takes it")
    set_all(0)
    show("SetBrightness to 0: the dimmest light, never off")
    for name in board.chips:
        client.light(name, "Step", "iu", 14, 100)
    client.light("lt1786f", "SetPower", "b", False)
    board.break_lamp()
    deadline = time.monotonic() + FAULT_WAIT_S
    while not any(light["Faults"] for light in client.backlights()):
        if time.monotonic() > deadline:
            raise BridgeError("the broken lamp was not reported")
        time.sleep(0.05)
    show("14 steps up with a fade; the LT1786F switched off; a DS3882 lamp broken")


async def _demonstrate(folder: Path, address: str) -> None:
    (folder / "config.toml").write_text(CONFIG)
    service = Service(LiveConfig(folder / "config.toml", False, folder), folder, hardware=False)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, service.stop.set)
    async with service.running():
        board = Board(service)
        if sys.stdin.isatty() and sys.stdout.isatty():
            await live(board, service.stop, address)
        else:
            await asyncio.to_thread(_play, board)


def run(arguments: Namespace) -> None:
    logging.disable(logging.WARNING)  # the table tells what the log would
    with (
        tempfile.TemporaryDirectory(prefix="backlight-demo-") as folder,
        contextlib.closing(PrivateBus(Path(folder))) as bus,
    ):
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = bus.address
        os.environ.pop("NOTIFY_SOCKET", None)
        asyncio.run(_demonstrate(Path(folder), bus.address))
