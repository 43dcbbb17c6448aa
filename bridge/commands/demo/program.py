"""`backlight-bridge demo`: the real service on a private bus, with simulated chips."""

import asyncio
import contextlib
import logging
import os
import signal
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from bridge.client.connection import Client, Facts
from bridge.commands.demo.private_bus import PrivateBus
from bridge.commands.demo.screen import Board, live
from bridge.common import names
from bridge.common.errors import BridgeError
from bridge.config.live_config import LiveConfig
from bridge.service import Service

CONFIG = """poll_s = 0.5
[backlight]
isl6884 = { chip = "isl6884", bus = "sim", idle_force = true, idle_dim_s = 10, idle_off_s = 20 }
isl97671 = { chip = "isl97671", bus = "sim", ambient = true }
ds3882 = { chip = "ds3882", bus = "sim", address = 0x50 }
lt1786f = { chip = "lt1786f", bus = "sim", address = 0x2d }
monitor = { chip = "monitor", bus = "sim" }
"""
FAULT_WAIT_S = 10


def _play(board: Board, config: Path) -> None:
    """Play a fixed script, where there is no terminal. It runs on a thread, as a client."""
    client = Client()

    def show(title: str) -> None:
        print(title, *board.table(), "", sep="\n")

    def set_all(level: int) -> None:
        for name in board.chips:
            client.call(
                names.SESSION_PATH, names.SESSION, "SetBrightness", "ssu", "backlight", name, level
            )

    def wait_for(what: str, seen: Callable[[Facts], object]) -> None:
        deadline = time.monotonic() + FAULT_WAIT_S
        while not any(map(seen, client.backlights())):
            if time.monotonic() > deadline:
                raise BridgeError(f"{what} went unnoticed")
            time.sleep(0.05)

    show("At start")
    board.sensor.shine(5000)
    wait_for("the sun", lambda light: light["ActualBrightness"] == 1000)
    show("The room brightens to 5000 lux, and the ISL97671 follows it")
    set_all(1000)
    show("SetBrightness to 1000, as logind takes it")
    set_all(0)
    show("SetBrightness to 0: the dimmest light, never off")
    for name in board.chips:
        client.light(name, "Step", "iu", 14, 100)
    client.light("lt1786f", "SetPower", "b", False)
    board.break_lamp()
    wait_for("the broken lamp", lambda light: light["Faults"])
    show("14 steps up with a fade; the LT1786F switched off; a DS3882 lamp broken")
    config.write_text(CONFIG.replace("_s = 10,", "_s = 1,"))
    client.call(names.ROOT_PATH, names.BRIDGE, "Reload")
    wait_for("idleness", lambda light: light["Idle"] and light["ActualBrightness"] == 200)
    show("Nobody uses the ISL6884's panel, so it dims")
    client.light("isl6884", "Wake", "")
    show("A motion sensor wakes it")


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
            await asyncio.to_thread(_play, board, folder / "config.toml")


def run(arguments: Namespace) -> None:
    """Run the demo in a temporary folder."""
    logging.disable(logging.WARNING)  # the table tells what the log would
    with (
        tempfile.TemporaryDirectory(prefix="backlight-demo-") as folder,
        contextlib.closing(PrivateBus(Path(folder))) as bus,
    ):
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = bus.address
        os.environ.pop("NOTIFY_SOCKET", None)
        asyncio.run(_demonstrate(Path(folder), bus.address))
