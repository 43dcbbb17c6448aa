"""The real service on a private bus, in a thread, so that tests can reach its simulated chips."""

import asyncio
import concurrent.futures
import os
import threading

from bridge.client.connection import Client, plain
from bridge.common import names
from bridge.config.live_config import LiveConfig
from bridge.dbus.logind import Session
from bridge.service import Service
from tests.support.waiting import until

FOUR_CHIPS = """
[backlight.panel]
chip = "isl97671"
bus = "sim"
max_brightness = 255

[backlight.dimmer]
chip = "isl6884"
bus = "sim"

[backlight.lamps]
chip = "ds3882"
bus = "sim"
address = 0x50

[backlight.old-laptop]
chip = "lt1786f"
bus = "sim"
address = 0x2c
"""


class Running:
    def __init__(self, folder, config, hardware=False):
        self.hardware = hardware
        self.folder = folder
        self.config_file = folder / "config.toml"
        self.config_file.write_text(config)
        started = concurrent.futures.Future()
        self._thread = threading.Thread(
            target=asyncio.run, args=[self._serve(started)], daemon=True
        )
        self._thread.start()
        started.result(30)
        self.client = Client()

    async def _serve(self, started):
        self.loop = asyncio.get_running_loop()
        config = LiveConfig(self.config_file, False, self.folder)
        self.service = Service(config, self.folder, hardware=self.hardware)
        try:
            async with self.service.running():
                started.set_result(None)
                await self.service.stop.wait()
        except Exception as error:
            started.set_exception(error)

    def stop(self):
        if self._thread.is_alive():
            self.loop.call_soon_threadsafe(self.service.stop.set)
            self._thread.join()
            self.client.connection.close()

    def bus(self, name="panel"):
        return self.service.fleet.backlights[name].link.worker.bus

    def chip(self, name="panel"):
        return self.bus(name).chips[self.service.fleet.backlights[name].settings.address]

    def facts(self, name="panel"):
        path = names.object_path(name)
        return plain(self.client.call(path, names.PROPERTIES, "GetAll", "s", names.BACKLIGHT))

    def set(self, level, name="panel", subsystem="backlight"):
        self.client.call(
            names.SESSION_PATH, names.SESSION, "SetBrightness", "ssu", subsystem, name, level
        )

    def sit_down(self):
        """As if logind had given our user the screen, so that our agents are heeded."""
        logind = self.service._server._logind
        until(logind.fresh.is_set)
        logind.seated = [Session("1", os.getuid(), "seat0", graphical=True)]

    def leave_idle(self, seconds):
        """As if so long had passed with no input. It returns before the service has acted."""

        def skip():
            for timer in self.service.idleness._timers.values():
                timer.used_at -= seconds
            self.service.idleness.take(None)

        self.loop.call_soon_threadsafe(skip)

    def reload(self, config):
        self.config_file.write_text(config)
        self.client.call(names.ROOT_PATH, names.BRIDGE, "Reload")
