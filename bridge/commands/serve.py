"""`backlight-bridge serve`."""

import asyncio
import logging
import os
import signal
from argparse import Namespace
from pathlib import Path

from bridge import names
from bridge.core.configuration.live_config import LiveConfig
from bridge.errors import BridgeError
from bridge.service import Service


class _JournalFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        priority = {logging.INFO: 6, logging.WARNING: 4}.get(record.levelno, 3)
        return f"<{priority}>{super().format(record)}"


async def _serve(arguments: Namespace) -> None:
    path = arguments.config or Path(names.CONFIG_FILE)
    if arguments.config and not path.exists():
        raise BridgeError(f"{path}: no such file")
    config = LiveConfig(path, arguments.config is None, arguments.state_dir)
    service = Service(config, arguments.state_dir, hardware=not arguments.no_hardware)
    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGTERM, service.stop.set)
    loop.add_signal_handler(signal.SIGINT, service.stop.set)
    loop.add_signal_handler(signal.SIGHUP, lambda: None)  # it would kill a starting service
    async with service.running():
        loop.add_signal_handler(signal.SIGHUP, service.reload)
        await service.stop.wait()


def run(arguments: Namespace) -> None:
    handler = logging.StreamHandler()
    if "JOURNAL_STREAM" in os.environ:
        handler.setFormatter(_JournalFormatter())
    logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[handler])
    asyncio.run(_serve(arguments))
