"""`backlight-bridge serve`."""

import asyncio
import signal
from argparse import Namespace
from pathlib import Path

from bridge.common import logs, names
from bridge.common.errors import BridgeError
from bridge.config.live_config import LiveConfig
from bridge.service import Service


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
    """Run the service until it is told to stop."""
    logs.start(debug=arguments.debug)
    asyncio.run(_serve(arguments))
